"""An administrator's daily work in the console, and how long its login lasts."""

import csv
import json
import re

from console_driver import ODD, Console, oathtool
from playwright.sync_api import expect

from harness import EMAIL, PASSWORD, TARGET, call, eventually
from proxies import nginx

GRACE = "grace@example.org"


def roles_by_account(site):
    return {it["email"]: it["roles"] for it in json.loads(site.run("user", "list", "--json"))}


def test_someone_is_invited_enrols_gets_a_role_and_calls_a_service(console):
    page, server, site = console.page, console.server, console.site
    backend = """location / { default_type application/json; return 200 '{"response":"ok"}'; }"""
    with nginx(site.folder, backend) as orders:
        forward = f"forward = 'http://127.0.0.1:{orders.port}/'\nroles = ['ROLE_SALES']"
        (site.folder / "services/orders.toml").write_text(f"{forward}\n[operations.doList]")
        listing = call("orders", "doList", token=server.log_in())
        eventually("it is deployed", lambda: server.send(listing)[0] == 403)
        console.log_in(EMAIL)
        console.go("Accounts")
        console.click("Invite someone")
        page.get_by_role("dialog").get_by_label("Email or name").fill(GRACE)
        console.inspect("invite")
        console.answer("Create")
        expect(page.get_by_role("dialog", name="Password link")).to_be_visible()
        console.inspect("link")
        link = console.secret("Password link")

        grace = Console(page.context.browser.new_page(), site, server)
        grace.page.goto(link)
        grace.shows("Choose a password")
        grace.inspect("set-password")
        for field in grace.page.get_by_label("New password").all():
            field.fill(PASSWORD)
        grace.click("Set password")
        expect(grace.page.get_by_label("Email or name")).to_have_value(GRACE)
        assert "token" not in grace.page.url
        grace.log_in(GRACE)
        grace.click("Set up second factor")
        grace.answer("Continue", {"Current password": PASSWORD})
        grace.answer(
            "Turn on", {"Code": oathtool(grace.page.locator("dialog pre").inner_text())[0]}
        )
        expect(grace.page.get_by_role("dialog", name="Recovery codes")).to_be_visible()
        for _ in range(3):
            grace.page.keyboard.press("Escape")
            expect(grace.page.get_by_text("This cannot be shown again")).to_be_visible()
        with grace.page.expect_download() as download:
            grace.click("Download")
        assert download.value.path().read_text().split() == grace.secret("Recovery codes").split()

        console.shows(GRACE)
        console.click("Edit roles")
        console.tick("ROLE_SALES")
        console.inspect("edit-roles")
        console.answer("Save")

        with grace.page.expect_popup() as popup:
            grace.page.evaluate("window.open('swagger-ui?console#/orders/orders.doList')")
        popup.value.get_by_role("button", name="Try it out").click()
        with popup.value.expect_response(re.compile("services/orders")) as tried:
            popup.value.get_by_role("button", name="Execute").click()
        assert tried.value.json() == {"response": "ok"}

    page.get_by_role("link", name="All events").click()
    console.shows("Audit")
    rows = [row.locator("td").all_inner_texts() for row in page.locator("tbody tr").all()]
    assert [(event, by.split()[0], detail) for _, event, _, by, detail in reversed(rows)] == [
        ("account_created", EMAIL, "roles ROLE_USER"),
        ("password_link_created", EMAIL, ""),
        ("password_changed", GRACE, "with a password link"),
        ("login", GRACE, "password"),
        ("totp_begun", GRACE, ""),
        ("totp_enabled", GRACE, ""),
        ("account_updated", EMAIL, "added ROLE_SALES"),
    ]
    console.go("Roles")
    sales = page.get_by_role("row").filter(has_text="ROLE_SALES")
    sales.get_by_text("1 operation of orders").click()
    console.inspect("roles")
    sales.get_by_role("link", name="1 account").click()
    expect(page.locator("tbody a")).to_have_text([GRACE])


def test_editing_roles_sends_only_the_change(console):
    page, site = console.page, console.site
    for role in ("ROLE_A", "ROLE_B", "ROLE_C"):
        site.run("user", "grant", ODD, role)
    console.log_in(EMAIL)
    console.go("Accounts")
    page.get_by_role("link", name=ODD).click()
    console.click("Edit roles")
    console.tick("ROLE_B", False)
    site.run("user", "revoke", ODD, "ROLE_A")

    console.answer("Save", {"New role": "ROLE_AUDITOR"})

    assert roles_by_account(site)[ODD] == ["ROLE_AUDITOR", "ROLE_C", "ROLE_USER"]


def test_idle_accounts_are_found_exported_and_changed_together(console):
    page, site = console.page, console.site
    site.run("user", "add", "=idle", "--no-password")
    console.log_in(EMAIL)
    console.go("Accounts")
    page.get_by_label("No login since").fill("2001-01-01")
    console.click("Filter")
    expect(page.locator("tbody a")).to_have_text(["=idle", ODD])
    with page.expect_download() as download:
        console.click("Download CSV")
    exported = download.value.path().read_text(encoding="utf-8-sig").splitlines()
    printed = site.run("user", "list", "--csv", "--last-login-before", "2001-01-01").splitlines()
    assert list(csv.reader(exported)) == list(csv.reader(printed))

    page.get_by_label("Select this page").check()
    console.click("Give role")
    page.get_by_role("dialog").get_by_label("Role").select_option("ROLE_ADMIN")
    console.answer("Give role")
    expect(page.locator("tbody").get_by_text("ROLE_ADMIN")).to_have_count(2)

    console.go("Accounts")
    expect(page.locator("tbody tr")).to_have_count(3)
    page.get_by_label("Select this page").check()
    console.click("Disable")
    console.click("Disable", page.get_by_role("dialog"))
    expect(page.get_by_role("dialog")).to_contain_text(
        re.compile(f"Changed 2 of 3.*{EMAIL}: This is the last enabled administrator", re.S)
    )
    console.answer("Cancel")
    expect(page.locator("tbody").get_by_text("Disabled")).to_have_count(2)


def test_a_program_gets_an_account_and_a_scoped_key_and_is_renamed_and_deleted(console):
    page, server = console.page, console.server
    console.log_in(EMAIL)
    console.go("Accounts")
    console.click("New program account")
    console.answer("Create", {"Email or name": "reports"})
    console.shows("reports")
    console.click("New key")
    page.get_by_role("dialog").get_by_text("testws", exact=True).click()
    console.tick("doEcho")
    console.inspect("new-key")
    console.answer("Create", {"Name": "nightly", "Expires after": "2d"})
    key = console.secret("API key")
    assert server.send(call("testws", "doEcho", {"messagein": "x"}, token=key))[0] == 200
    assert console.status_with(key) == 403

    console.click("Rename")
    console.answer("Rename", {"New email or name": "billing"})
    console.shows("billing")
    console.go("API keys")
    expect(page.locator("tbody tr")).to_have_text(re.compile("billingnightly.*testws/doEcho.*Soon"))
    console.inspect("keys")
    page.get_by_role("link", name="billing").click()
    console.click("Delete")
    console.answer("Delete")
    console.shows("Accounts")
    assert console.status_with(key) == 401


def test_the_login_lasts_while_it_is_used_and_is_shared_with_new_tabs(console):
    page, site = console.page, console.site
    with site.serve(token__ttl="3s", token__refresh_grace="1s") as server:
        page.goto(f"{server.url}/console")
        console.log_in(EMAIL)
        console.shows("Overview")
        with page.context.expect_page() as opened:
            page.get_by_role("link", name="Roles").click(modifiers=["Control"])
        second = Console(opened.value, site, server)
        second.shows("Roles")

        # Each tab refreshes in turn, after the token and the used refresh token have expired.
        for tab, name in [(console, "Accounts"), (second, "Audit"), (console, "Roles")]:
            page.wait_for_timeout(3100)
            tab.go(name)

        second.click("Log out")
        console.shows("Log in")
        assert site.run("user", "logins", EMAIL, "--json").strip() == "[]"
        assert "refresh_reused" not in site.run("audit")


def test_an_open_form_outlasts_the_token_but_an_idle_tab_is_logged_out(console):
    page = console.page
    page.clock.install()
    page.reload()
    console.log_in(EMAIL)
    console.go("Accounts")
    console.click("Invite someone")
    name = page.get_by_role("dialog").get_by_label("Email or name")
    for letter in "ab":
        with page.expect_response(re.compile("doRefresh")):
            page.clock.fast_forward("50:00")
        page.wait_for_timeout(300)
        name.press(letter)
    expect(name).to_have_value("ab")

    page.clock.fast_forward("01:01:00")

    expect(page.get_by_text("Your login has ended")).to_be_visible()


def test_an_administrator_is_told_that_the_role_needs_a_second_factor(console):
    with console.site.serve(totp__required_roles="ROLE_ADMIN,ROLE_ADMNI") as server:
        console.page.goto(f"{server.url}/console#/accounts")
        console.log_in(EMAIL)
        expect(
            console.page.get_by_text("You need a second factor to use ROLE_ADMIN")
        ).to_be_visible()
        console.inspect("withheld")
        log = (console.site.folder / f"{server.port}.log").read_text()
        assert "totp.required_roles: no operation requires ROLE_ADMNI" in log


def test_a_new_tab_gets_the_login_of_the_tab_that_was_clicked_in(console):
    console.log_in(EMAIL)
    console.shows("Overview")
    other = Console(console.page.context.new_page(), console.site, console.server)
    other.page.goto(f"{console.server.url}/console#/set-password")
    expect(other.page.get_by_text("This link is incomplete")).to_be_visible()
    other.page.evaluate("location.hash = '#/me'")
    other.log_in(ODD)
    other.shows("My account")

    for tab, name in [(console, EMAIL), (other, ODD)] * 3:
        with tab.page.context.expect_page() as opened:
            tab.page.get_by_role("link", name="My account").click(modifiers=["Control"])
        expect(opened.value.get_by_role("banner")).to_contain_text(name)
        opened.value.close()


def test_a_failed_refresh_keeps_the_login_and_the_open_form(console):
    page, site = console.page, console.site

    def lose_the_reply(route):
        route.fetch()
        route.abort()

    with site.serve(token__ttl="3s") as server:
        page.goto(f"{server.url}/console#/accounts")
        console.log_in(EMAIL)
        console.click("Invite someone")
        page.get_by_role("dialog").get_by_label("Email or name").fill(GRACE)
        page.route("**/doRefresh", lambda route: route.fulfill(status=503))
        page.wait_for_timeout(3100)
        console.click("Create")
        expect(page.get_by_role("dialog")).to_contain_text("answered 503")

        page.unroute("**/doRefresh")
        page.route("**/doRefresh", lose_the_reply, times=1)
        with page.expect_response(lambda reply: reply.url.endswith("doRefresh") and reply.ok):
            pass
        console.answer("Create")
        assert "token=" in console.secret("Password link")
    assert "refresh_reused" not in site.run("audit")


def test_a_change_to_several_accounts_does_not_trust_the_list(console):
    page, site = console.page, console.site
    site.run("user", "grant", EMAIL, "ROLE_A")
    site.run("user", "disable", ODD)
    console.log_in(EMAIL)
    console.go("Accounts")
    page.get_by_label(f"Select {ODD}").check()
    site.run("user", "enable", ODD)
    console.click("Disable")
    console.answer("Disable")
    expect(page.get_by_label(f"Select {ODD}")).not_to_be_checked()
    assert [it["enabled"] for it in json.loads(site.run("user", "list", "--json"))].count(
        False
    ) == 1

    page.get_by_label(f"Select {ODD}").check()
    site.run("user", "grant", ODD, "ROLE_A")
    console.click("Take role")
    page.get_by_role("dialog").get_by_label("Role").select_option("ROLE_A")
    console.answer("Take role")
    assert roles_by_account(site)[ODD] == ["ROLE_USER"]


def test_the_overview_stops_at_a_rate_limit_and_a_key_can_still_be_revoked(console):
    page, site = console.page, console.site
    key = site.run("apikey", "create", ODD, "--name", "nightly").strip()
    page.clock.install()
    with site.serve(services__rate_limit="5/1h") as server:
        page.goto(f"{server.url}/console")
        console.log_in(EMAIL)
        console.shows("Overview")
        refresh = page.get_by_label("Refresh every")

        def has_stopped():
            page.clock.fast_forward("00:10")
            return not refresh.is_checked()

        eventually("the page stops refreshing", has_stopped)
        expect(page.get_by_text("Refreshing has been turned off")).to_be_visible()
        console.go("API keys")
        console.click("Revoke")
        console.answer("Revoke")
        assert server.send(call("accountService", "doWhoAmI", token=key))[0] == 401


def test_a_key_without_the_role_for_its_scope_gets_a_warning_that_outlasts_going_back(console):
    page = console.page
    console.log_in(EMAIL)
    console.go("My account")
    console.click("New key")
    page.get_by_role("dialog").get_by_text("adminService", exact=True).click()
    console.tick("doListUsers")
    console.answer("Create", {"Name": "review", "Current password": PASSWORD})
    warning = page.get_by_text("cannot call adminService/doListUsers, which needs ROLE_ADMIN")
    expect(warning).to_be_visible()
    console.inspect("key-warning")

    page.go_back()

    expect(page.get_by_text("This cannot be shown again")).to_be_visible()
    assert console.secret("API key").startswith("axle_")


def test_a_change_to_ones_own_account_gets_a_warning_and_going_back_cancels_it(console):
    page = console.page
    console.log_in(EMAIL)
    console.go("Accounts")
    for action in ("Disable", "Edit roles", "Delete"):
        page.get_by_role("link", name=EMAIL).click()
        console.shows(EMAIL)
        console.click(action)
        expect(page.get_by_role("dialog")).to_contain_text("This is your own account")

        page.go_back()

        expect(page.locator("dialog")).to_have_count(0)
        console.shows("Accounts")


def test_removing_a_required_second_factor_does_not_promise_a_login_by_password(console):
    page = console.page
    with console.site.serve(totp__required="true") as server:
        page.goto(f"{server.url}/console#/me")
        console.log_in(EMAIL)
        console.click("Set up second factor")
        console.answer("Continue", {"Current password": PASSWORD})
        console.answer("Turn on", {"Code": oathtool(page.locator("dialog pre").inner_text())[0]})
        console.secret("Recovery codes")

        for path, action in [
            ("me", "Turn off second factor"),
            (f"accounts/{EMAIL}", "Reset second factor"),
        ]:
            page.goto(f"{server.url}/console#/{path}")
            console.click(action)
            expect(page.get_by_role("dialog")).to_contain_text("server requires a second factor")
            console.answer("Cancel")


def test_a_long_name_leaves_room_for_an_events_detail(console):
    page, site = console.page, console.site
    name = "alexandria.featherstonehaugh@engineering.example.org"
    site.run("user", "add", name, "--password-stdin", stdin=PASSWORD)
    site.run("user", "rename", name, f"x{name}")
    console.server.log_in(f"x{name}")
    page.set_viewport_size({"width": 1280, "height": 800})
    console.log_in(EMAIL)
    console.go("Audit")
    page.screenshot(path=TARGET / "screenshots/console-audit-long-names.png")

    assert page.locator(".card").evaluate("card => card.scrollWidth <= card.clientWidth")
