"""Headless Chromium that reaches loopback alone."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager

from playwright.sync_api import Page, sync_playwright


@contextmanager
def chromium() -> Iterator[Page]:
    hosts = set()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            # Chromium has no sandbox for root.
            chromium_sandbox=os.geteuid() != 0,
            args=["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
        )
        page = browser.new_context(viewport={"width": 1200, "height": 900}).new_page()
        page.on("request", lambda request: hosts.add(request.url.split("/")[2].split(":")[0]))
        yield page
        browser.close()
    assert hosts == {"127.0.0.1"}
