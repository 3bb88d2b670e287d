"""The console's pages in headless Chromium."""

import csv
import re
import subprocess

import pytest
from console_driver import MARKUP, ODD, Console, oathtool
from playwright.sync_api import expect

from harness import EMAIL, PASSWORD, Request, call, eventually, free_port, login
from proxies import nginx


def test_an_account_holder_is_kept_out_and_looks_after_their_own_account(console):
    page, server = console.page, console.server
    other = server.log_in(ODD)
    console.log_in(ODD, "wrong")
    expect(page.get_by_role("alert")).to_have_text("The name or password is wrong.")
    console.inspect("login")
    console.log_in(ODD)
    console.shows("My account")
    expect(page.get_by_role("navigation").get_by_role("link")).to_have_text(["My account"])
    page.goto(f"{server.url}/console#/accounts")
    console.shows("For administrators only")
    console.go("My account")

    console.click("End", console.card("Logins").get_by_role("row").last)
    assert console.status_with(other) == 200
    console.answer("End")
    assert console.status_with(other) == 401

    console.click("Change password")
    new = "a longer passphrase"
    console.answer(
        "Change", {"Current password": PASSWORD, "New password": new, "New password again": new}
    )
    console.click("New key")
    console.answer("Create", {"Name": MARKUP, "Current password": new})
    key = page.locator("dialog pre").inner_text()
    console.answer("Done")
    assert console.status_with(key) == 200
    expect(console.card("API keys").get_by_role("cell").first).to_have_text(MARKUP)

    console.click("Set up second factor")
    console.answer("Continue", {"Current password": new})
    image = console.site.folder / "qr.png"
    page.get_by_role("img", name="QR code").screenshot(path=image)
    console.inspect("enrol")
    uri = subprocess.check_output(["zbarimg", "-q", "--raw", "--nodbus", image], text=True)
    first, second = oathtool(re.search("secret=([^&]+)", uri)[1])
    console.answer("Turn on", {"Code": first})
    recovery = page.locator("dialog pre").inner_text().split()
    console.answer("Done")
    expect(console.card("Account")).to_contain_text("Turn off second factor")
    console.inspect("me")

    console.click("Log out")
    console.log_in(ODD, new)
    page.get_by_label("Code").fill(second)
    page.keyboard.press("Enter")
    console.click("Revoke")
    console.answer("Revoke")
    assert console.status_with(key) == 401
    console.click("Turn off second factor")
    console.answer("Turn off", {"Current password": new, "Code": recovery[0]})
    assert server.json(login(ODD, new))["response"]["status"] == "OK"


def test_a_user_must_enrol_and_later_replaces_a_lost_device(console):
    page, site = console.page, console.site

    def enrol(button):
        console.click(button)
        console.answer("Continue", {"Current password": PASSWORD})
        code, _ = oathtool(page.locator("dialog pre").inner_text())
        console.answer("Turn on", {"Code": code})
        return recovery_codes()

    def recovery_codes():
        codes = page.get_by_role("dialog", name="Recovery codes").locator("pre").inner_text()
        console.answer("Done")
        return codes.split()

    with site.serve(totp__required="true") as server:
        page.goto(f"{server.url}/console#/accounts")
        console.log_in(EMAIL)
        expect(page.get_by_text("This server requires a second factor")).to_be_visible()
        console.inspect("must-enrol")
        enrol("Set up second factor")
        console.shows("Accounts")

        console.go("My account")
        console.click("New recovery codes")
        console.answer("Replace", {"Current password": PASSWORD})
        codes = recovery_codes()
        expect(page.locator("[aria-busy]")).to_have_count(0)
        console.go("Overview")
        console.click("Log out")
        console.log_in(EMAIL)
        page.get_by_label("Code").fill(codes[0])
        page.keyboard.press("Enter")
        expect(console.card("Account")).to_contain_text("9 recovery codes left")
        console.inspect("recovered")
        enrol("Set up a new device")
        expect(console.card("Account")).to_contain_text("10 recovery codes left")


def test_an_administrator_finds_and_changes_accounts(console):
    page, server, site = console.page, console.server, console.site
    (site.folder / "users.csv").write_text(
        "login,pwd\n" + "".join(f"user{n:03},\n" for n in range(120))
    )
    site.run("user", "import", "users.csv", "--allow-no-password")
    console.log_in(EMAIL)
    console.go("Accounts")
    page.get_by_label("contains").fill("user")
    page.keyboard.press("Enter")
    expect(page.get_by_text("1 to 50 of 120")).to_be_visible()
    page.get_by_role("link", name="Next").click()
    page.reload()
    expect(page.get_by_role("cell").first).to_have_text("user050")
    page.goto(f"{server.url}/console#/accounts?search=e")
    expect(page.get_by_role("link", name=ODD)).to_be_visible()
    console.inspect("accounts")

    site.run("user", "add", "a#?/%&b", "--password-stdin", stdin=PASSWORD)
    page.goto(f"{server.url}/console#/accounts?search=%23")
    page.get_by_role("link", name="a#?/%&b").click()
    console.shows("a#?/%&b")
    for action, status in [("Disable", "FAILED"), ("Enable", "OK")]:
        console.click(action)
        console.answer(action)
        assert server.json(login("a#?/%&b"))["response"]["status"] == status

    token = server.log_in(ODD)
    begun = server.json(
        call("accountService", "doBeginTotp", {"credentials": PASSWORD}, token=token)
    )
    code = {"code": oathtool(begun["response"]["secret"])[0]}
    server.json(call("accountService", "doConfirmTotp", code, token=token))
    key = site.run("apikey", "create", ODD, "--name", "nightly").strip()
    eventually("it is throttled", lambda: server.send(login(ODD, "wrong"))[0] == 429)
    console.go("Accounts")
    page.get_by_role("link", name=ODD).click()
    console.shows(ODD)
    expect(console.card("Recent events")).to_contain_text("login_failed")
    console.inspect("account")
    console.click("Unlock")
    expect(page.get_by_text("Throttled after")).to_have_count(0)
    for action, credential in [("End", token), ("Revoke", key)]:
        console.click(action)
        console.answer(action)
        assert console.status_with(credential) == 401
    console.click("Reset second factor")
    console.answer("Reset second factor")
    console.click("Set password")
    console.answer("Set password", {"New password": "a longer passphrase"})
    assert server.json(login(ODD, "a longer passphrase"))["response"]["status"] == "OK"

    # The page must finish reloading first, or its own calls would notice the logout.
    expect(page.locator("[aria-busy]")).to_have_count(0)
    site.run("user", "logout", EMAIL)
    page.wait_for_timeout(1000)
    page.get_by_role("link", name="All events").click()
    expect(page.get_by_text("Your login has ended")).to_be_visible()
    console.log_in(EMAIL)
    console.shows("Audit")
    expect(page.get_by_text(f"Only the events of {ODD}")).to_be_visible()


def test_an_administrator_sees_activity_services_and_the_trail(console):
    page, server, site = console.page, console.server, console.site
    descriptor = f"description = '{MARKUP}'\nforward = 'http://127.0.0.1:{free_port()}/orders'\n"
    (site.folder / "services/orders.toml").write_text(descriptor + "[operations.doPlace]")
    (site.folder / "services/broken.toml").write_text("forwrad = 1")
    site.run("apikey", "create", ODD, "--name", MARKUP)
    token = server.log_in()
    eventually(
        "it is deployed", lambda: server.send(call("orders", "doPlace", token=token))[0] == 502
    )
    server.send(login("-2+3@example.org", "wrong"))

    console.log_in(EMAIL)
    expect(console.card("Logins")).to_contain_text("and 1 failed")
    expect(console.card("Errors")).to_contain_text("server errors (5xx, red): 1")
    expect(console.card("Calls").locator("rect")).not_to_have_count(0)
    notices = page.locator("main .notice strong")
    expect(notices).to_have_text(
        ["The backend of orders is down", re.compile("broken.toml failed")]
    )
    worst = console.card("Operations").locator("tbody tr").first.get_by_role("cell")
    expect(worst).to_have_text(["orders", "doPlace", "1", "0", "1", re.compile("ms")])
    expect(console.card("Operations")).not_to_contain_text("adminService")
    console.inspect("overview")
    server.send(call("orders", "doPlace", token=token))
    expect(worst.nth(2)).to_have_text("2", timeout=15_000)

    console.go("Services")
    expect(page.locator(".notice").last).to_contain_text(
        re.compile("broken.toml failed to load.*forwrad")
    )
    for text in (MARKUP, "any account", "127.0.0.1", "502", "refused"):
        expect(console.card("orders")).to_contain_text(text)
    console.inspect("services")
    with page.expect_popup() as popup:
        page.get_by_role("link", name="Try it: doPlace").click()
    expect(popup.value.locator(".opblock.is-open")).to_contain_text("doPlace")
    popup.value.get_by_role("button", name="Try it out").click()
    with popup.value.expect_response(re.compile("services/orders")) as tried:
        popup.value.get_by_role("button", name="Execute").click()
    assert tried.value.status == 502
    (site.folder / "services/broken.toml").unlink()
    listing = call("adminService", "doListServices", token=token)
    eventually("it is fixed", lambda: server.json(listing)["response"]["broken"] == [])

    console.go("Audit")
    console.inspect("audit")
    with page.expect_download() as download:
        console.click("Download CSV")
    with download.value.path().open(encoding="utf-8-sig", newline="") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert {ODD, "'-2+3@example.org"} <= set(cells)
    assert not any(re.search(r"(^|;)[=+@-]", cell) for cell in cells)
    for label, text, rows in [
        ("Kind", "account_created", 2),
        ("Name contains", "Zoë Smith", 0),
        ("Name contains", "NEIL", 1),
        ("To", "2001-01-01T00:00", 0),
    ]:
        page.get_by_label(label, exact=True).fill(text)
        console.click("Filter")
        expect(page.locator("tbody tr")).to_have_count(rows)
    expect(page.get_by_text("No event matches.")).to_be_visible()

    server.process.kill()
    page.get_by_role("link", name="Overview").click()
    expect(page.get_by_role("alert")).to_have_text("The server cannot be reached.")
    console.click("Log out")
    expect(page.get_by_text("the server may not have ended it")).to_be_visible()
    assert "token" not in "".join(page.evaluate("Object.values(sessionStorage)"))


@pytest.mark.parametrize("base", ["/", "/one/two"])
def test_the_demos_administrator_logs_in_behind_a_prefix(site, page, base):
    with site.serve("--demo", server__base_path=base) as server:
        log = site.folder / f"{server.port}.log"
        eventually("the login is printed", lambda: "Log in as:" in log.read_text())
        name, password = re.search(
            r"Log in as: +(\S+) with the password (\S+)", log.read_text()
        ).groups()
        inner, port = f"http://127.0.0.1:{server.port}{base.rstrip('/')}", free_port()
        assert f"{inner}/console" in log.read_text()
        with nginx(site.folder, f"location /outer/ {{ proxy_pass {inner}/; }}", port=port):
            policy = page.goto(f"http://127.0.0.1:{port}/outer/console/").headers[
                "content-security-policy"
            ]
            assert "default-src 'none'" in policy and "unsafe" not in policy
            console = Console(page, site, server)
            console.log_in(name, password)
            console.shows("Overview")


def test_it_can_be_turned_off(site):
    with site.serve(console__enabled="false", server__base_path="/") as server:
        assert [server.send(Request(path))[0] for path in ("/console", "/console/app.js")] == [
            405,
            405,
        ]


def test_its_address_works_without_the_base_path(console):
    console.page.goto(f"http://127.0.0.1:{console.server.port}/console#/me")
    console.shows("Log in")
    assert console.page.url == f"{console.server.url}/console#/me"
