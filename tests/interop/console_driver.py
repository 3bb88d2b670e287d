"""Drives the console in headless Chromium. Screenshots go to target/screenshots."""

import re
import subprocess
from dataclasses import dataclass

from playwright.sync_api import Page, expect

from harness import PASSWORD, ROOT, TARGET, Server, Site, call

AXE = ROOT / "target/tools/node/node_modules/axe-core/axe.min.js"
ODD = "o'neil&sons@example.org"
MARKUP = "=1+1;@x <img src=x> &amp;"

# Returns the words in tables that a line break divides.
BROKEN_WORDS = """() => {
    const broken = [];
    for (const cell of document.querySelectorAll("td, th")) {
        const texts = document.createTreeWalker(cell, NodeFilter.SHOW_TEXT);
        for (let text; (text = texts.nextNode()); ) {
            for (const word of text.data.matchAll(/\\w+/g)) {
                const range = new Range();
                range.setStart(text, word.index);
                range.setEnd(text, word.index + word[0].length);
                if (range.getClientRects().length > 1) broken.push(word[0]);
            }
        }
    }
    return broken;
}"""


@dataclass
class Console:
    page: Page
    site: Site
    server: Server

    def log_in(self, name, password=PASSWORD):
        self.page.get_by_label("Email or name").fill(name)
        self.page.get_by_label("Password").fill(password)
        self.page.keyboard.press("Enter")

    def go(self, name):
        self.page.get_by_role("navigation").get_by_role("link", name=name).click()
        self.shows(name)

    def shows(self, title):
        expect(self.page.get_by_role("heading", level=1)).to_have_text(title)

    def card(self, title):
        return self.page.get_by_role("region", name=title, exact=True)

    def click(self, name, within=None):
        (within or self.page).get_by_role("button", name=name, exact=True).first.click()

    def answer(self, action, fields=None):
        """Fills in the open dialog, and waits for it to close."""
        dialog = self.page.get_by_role("dialog")
        for label, text in (fields or {}).items():
            dialog.get_by_label(re.compile(f"^{label}(?! again)")).fill(text)
        self.click(action, dialog)
        expect(dialog.get_by_role("button", name=action, exact=True)).to_have_count(0)

    def tick(self, label, is_ticked=True):
        self.page.get_by_role("dialog").get_by_role("checkbox", name=label).set_checked(is_ticked)

    def secret(self, title):
        """Reads what a dialog shows only once, and closes the dialog."""
        text = self.page.get_by_role("dialog", name=title).locator("pre").inner_text()
        self.answer("Done")
        return text

    def status_with(self, token):
        return self.server.send(call("accountService", "doWhoAmI", token=token))[0]

    def inspect(self, name):
        """Runs axe-core and takes a screenshot: light, dark and narrow."""
        page = self.page
        expect(page.locator("[aria-busy]")).to_have_count(0)
        page.evaluate(AXE.read_text())
        for look, scheme, width in [
            ("narrow", "light", 375),
            ("dark", "dark", 1280),
            ("light", "light", 1280),
        ]:
            page.emulate_media(color_scheme=scheme)
            page.set_viewport_size({"width": width, "height": 800})
            page.screenshot(path=TARGET / f"screenshots/console-{name}-{look}.png", full_page=True)
            found = page.evaluate("axe.run({preload: false}).then(it => it.violations)")
            assert found == [], (name, look)
            assert page.evaluate("document.documentElement.scrollWidth") <= width, name
        assert page.evaluate(BROKEN_WORDS) == [], name


def oathtool(secret):
    """The codes of this step and the next."""
    return subprocess.check_output(["oathtool", "--totp", "-b", "-w1", secret], text=True).split()
