"""Checks of the release binary with other people's tools. `.ci/run` installs them."""

import json
import subprocess
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pytest

import java
from browser import chromium
from harness import GUIDE, TESTWS_REPLY, Server, Site


@dataclass
class Axis2:
    engine: str
    war: Path
    server: Server


@pytest.fixture(scope="session")
def start_axis2(tmp_path_factory):
    """Starts the real Axis2 under an engine, once."""
    with ExitStack() as servers:

        @cache
        def start(engine):
            folder = tmp_path_factory.mktemp(engine)
            war = java.build_war(engine, folder)
            return Axis2(engine, war, servers.enter_context(java.axis2(folder)))

        yield start


@pytest.fixture
def page():
    with chromium() as page:
        yield page


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


@pytest.fixture
def follow_the_guide():
    """Makes the guide's two calls with curl, and returns the version of HTTP that it used."""

    def curl(url, body, *flags):
        header = ["-H", "Content-Type: application/json", "-X", "POST"]
        command = ["curl", "-sS", "--noproxy", "*", "-w", "\n%{http_version}", *header, *flags]
        output = subprocess.check_output([*command, "--data", f"@{GUIDE / body}", url])
        return output.split(b"\n")

    def follow(base, *flags):
        login, _ = curl(f"{base}/services/loginService", "login.dat", *flags)
        bearer = f"Authorization: Bearer {json.loads(login)['response']['token']}"
        reply, version = curl(f"{base}/services/testws", "test.dat", "-H", bearer, *flags)
        assert reply == TESTWS_REPLY
        return version.decode()

    return follow
