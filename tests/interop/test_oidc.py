"""Tokens, agents and the console's single sign-on, with the real Keycloak."""

import asyncio
import html
import json
import os
import re
import subprocess
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import httpx2
import pytest
from mcp import Client
from mcp.client.auth import OAuthClientProvider
from mcp.client.auth.extensions.client_credentials import ClientCredentialsOAuthProvider
from mcp.client.streamable_http import streamable_http_client
from mcp.shared.auth import (
    AuthorizationCodeResult,
    OAuthClientInformationFull,
    OAuthClientMetadata,
)
from playwright.sync_api import expect

import identity_peers
from harness import BASE, EMAIL, ROOT, Request, eventually
from identity_peers import PASSWORD, ask, to_toml, who

ROBOT = {"client_id": "robot", "client_secret": "robot-secret"}


@pytest.fixture(scope="module")
def keycloak(tmp_path_factory):
    with identity_peers.keycloak(tmp_path_factory.mktemp("keycloak")) as provider:
        yield provider


def configure(site, keycloak, **settings):
    defaults = {
        "issuer": keycloak.issuer,
        "audiences": ["axle.api"],
        "roles_claim": "/resource_access/axle.api/roles",
        "scopes": ["axle", "profile", "roles"],
        "client_id": "console",
    }
    roles = {"ROLE_ADMIN": ["admin"], "ROLE_USER": ["reader"]}
    (site.folder / "axle.toml").write_text(to_toml("oidc", {**defaults, **settings}, roles))


def token_of(keycloak, name):
    return keycloak.tokens_of(name)["access_token"]


def check(site, token):
    command = [site.binary, "oidc", "check", "--token-stdin"]
    return subprocess.run(command, cwd=site.folder, input=token, capture_output=True, text=True)


def test_people_and_service_accounts_call_with_the_providers_token(site, keycloak):
    configure(site, keycloak)
    ada = token_of(keycloak, "ada")
    robot = keycloak.tokens(grant_type="client_credentials", scope="axle", **ROBOT)["access_token"]
    with site.serve(totp__required=True) as server:
        caller = who(server, ada)
        assert (caller["email"], caller["roles"]) == ("ada", ["ROLE_ADMIN", "ROLE_USER"])
        assert who(server, robot)["email"] == "service-account-robot"
        assert ask(server, robot, "adminService.doListUsers")[0] == 403

        stored = ask(server, ada, "adminService.doShowUser", {"email": "ada"})[1]
        assert (stored["user"]["roles"], stored["linkedTo"]) == (["ROLE_USER"], ["oidc"])
        assert not stored["hasPassword"]
        key = {"email": "ada", "name": "nightly", "credentials": PASSWORD}
        assert ask(server, ada, "accountService.doCreateApiKey", key)[0] == 409
        assert ask(server, ada, "adminService.doCreateApiKey", key)[0] == 409
        assert ask(server, ada, "loginService.doLogout", {})[0] == 422
    assert re.search(r"ok +roles +ROLE_ADMIN,ROLE_USER", check(site, ada).stdout)


def test_the_manuals_service_account_gets_a_token(site, keycloak):
    def find(client):
        return keycloak.admin("GET", f"/clients?clientId={client}")[0]["id"]

    client = {"clientId": "reports", "serviceAccountsEnabled": True}
    scopes = {"defaultClientScopes": ["basic", "profile", "roles", "axle"]}
    keycloak.admin("POST", "/clients", {**client, **scopes})
    reports, api = find("reports"), find("axle.api")
    user = keycloak.admin("GET", f"/clients/{reports}/service-account-user")["id"]
    reader = keycloak.admin("GET", f"/clients/{api}/roles/reader")
    keycloak.admin("POST", f"/users/{user}/role-mappings/clients/{api}", [reader])
    secret = keycloak.admin("GET", f"/clients/{reports}/client-secret")["value"]
    script = re.search(r"```sh\n(.*?)```", (ROOT / "docs/oidc.md").read_text(), re.DOTALL)[1]
    script = script.replace("https://login.example.org", keycloak.origin)
    script = script.replace(" | jq -r .access_token", "") + 'printf %s "$TOKEN"'
    environment = {**os.environ, "CLIENT_SECRET": secret, "no_proxy": "127.0.0.1"}

    token = json.loads(subprocess.check_output(["sh", "-c", script], env=environment))[
        "access_token"
    ]

    configure(site, keycloak)
    result = check(site, token)
    assert result.returncode == 0, result.stdout
    assert re.search(r'service-account-reports\n.*\["reader"\]\n.*ROLE_USER\n$', result.stdout)


def test_the_check_lists_the_claims_if_the_roles_claim_is_absent(site, keycloak):
    configure(site, keycloak, roles_claim="roles")
    output = check(site, token_of(keycloak, "ada")).stdout
    assert re.search("FAILED +roles claim .* absent", output)
    assert " /resource_access/axle.api/roles" in output


def test_other_tokens_are_refused_and_the_log_says_why(site, keycloak):
    # With these audiences, only its kind tells an ID token from an access token.
    configure(site, keycloak, audiences=["axle.api", "plain", "account"])
    ada = keycloak.tokens_of("ada")
    cases = [
        (ada["id_token"], 401, "its `typ` is"),
        (ada["refresh_token"], 401, "expected an asymmetric algorithm"),
        (keycloak.tokens_of("carol", "openid")["access_token"], 401, "are [], and oidc.audiences"),
        (token_of(keycloak, "bob"), 403, "has [] in oidc.roles_claim"),
        (ada["access_token"][:-9] + "A" * 9, 401, "does not verify it"),
    ]
    with site.serve() as server:
        assert [who(server, token) for token, _, _ in cases] == [case[1] for case in cases]
    log = (site.folder / f"{server.port}.log").read_text()
    for token, _, reason in cases:
        assert reason in log and token not in log
        assert reason in check(site, token).stdout
    assert site.run("user", "list", "--json").strip() == "[]"


def test_an_account_is_linked_by_its_subject_and_never_by_its_email_or_name(site, keycloak):
    configure(site, keycloak, name_claim="email")
    site.run("user", "add", "ada@acme.test", "--password-stdin", stdin="local password")
    site.run("apikey", "create", "ada@acme.test", "--name", "old")
    local = json.loads(site.run("user", "list", "--json"))[0]["id"]
    ada = token_of(keycloak, "ada")
    with site.serve() as server:
        status, text = ask(server, ada, "accountService.doWhoAmI")
        assert (status, "axle user link" in text) == (403, True)

        subject = re.search(r"ok +subject +(\S+)", check(site, ada).stdout)[1]
        site.run("user", "link", "ada@acme.test", "--oidc", subject)

        assert who(server, ada)["id"] == local
        assert site.run("apikey", "list", "--json").strip() == "[]"
        login = {"email": "ada@acme.test", "credentials": "local password"}
        assert ask(server, None, "loginService.doLogin", login)[1]["status"] == "LOGIN FAILED"


@pytest.mark.usefixtures("each_database")
def test_disabling_and_logging_out_stop_a_token_on_every_node(site, keycloak):
    configure(site, keycloak)
    ada = token_of(keycloak, "ada")
    with site.serve() as first, site.serve() as second:
        assert who(first, ada)["id"] == who(second, ada)["id"]
        site.run("user", "disable", "ada")
        eventually("both refuse it", lambda: who(first, ada) == who(second, ada) == 401)
        site.run("user", "enable", "ada")
        eventually("a new one works", lambda: who(first, token_of(keycloak, "ada")) != 401)
        assert who(first, ada) == 401
        ada = token_of(keycloak, "ada")

        assert ask(first, ada, "accountService.doLogoutEverywhere")[0] == 200
        eventually("both refuse it", lambda: who(first, ada) == who(second, ada) == 401)
        eventually("a new one works", lambda: who(first, token_of(keycloak, "ada")) != 401)
        later = token_of(keycloak, "ada")
        assert who(second, later) != 401
        site.run("user", "logout", "--all")
        eventually("that one is refused", lambda: who(second, later) == 401)


def test_a_backend_never_gets_the_token(site, keycloak):
    class Backend(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            headers = {name.lower(): value for name, value in self.headers.items()}
            body = json.dumps({"response": headers}).encode()
            self.send_response(200)
            self.send_header("Content-Type", "application/json")
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    configure(site, keycloak)
    with HTTPServer(("127.0.0.1", 0), Backend) as backend:
        threading.Thread(target=backend.serve_forever, daemon=True).start()
        (site.folder / "services").mkdir()
        descriptor = f"forward = 'http://127.0.0.1:{backend.server_port}/x'\n[operations.doShow]"
        (site.folder / "services/headers.toml").write_text(descriptor)
        with site.serve() as server:
            seen = ask(server, token_of(keycloak, "ada"), "headers.doShow")[1]
        backend.shutdown()
    assert "authorization" not in seen and "ada" in seen.values()


def test_a_new_key_works_at_once_and_a_withdrawn_one_stops(site, keycloak):
    configure(site, keycloak, recheck="1s")
    before = token_of(keycloak, "ada")
    with site.serve() as server, site.serve(oidc__recheck="1h") as idle:
        assert who(server, before) == who(idle, before)
        key = {"providerId": "ecdsa-generated", "providerType": "org.keycloak.keys.KeyProvider"}
        keycloak.admin("POST", "/components", {**key, "name": "next"})
        keycloak.admin("PUT", "", {"defaultSignatureAlgorithm": "ES256"})
        rotated = token_of(keycloak, "ada")
        assert who(server, rotated)["email"] == who(idle, rotated)["email"] == "ada"

        keycloak.admin("PUT", "", {"defaultSignatureAlgorithm": "RS256"})
        keycloak.admin(
            "DELETE", f"/components/{keycloak.admin('GET', '/components?name=next')[0]['id']}"
        )
        eventually("the token is refused", lambda: who(server, rotated) == 401)
        assert who(server, before)["email"] == "ada"


def test_an_issuer_that_differs_is_named_and_local_accounts_still_work(site, keycloak):
    inside = keycloak.issuer.replace("127.0.0.1", "localhost")
    configure(site, keycloak, discovery_url=f"{inside}/.well-known/openid-configuration")
    site.add_user()
    assert f'names the issuer "{inside}"' in site.attempt("oidc", "check").stdout
    with site.serve() as server:
        assert who(server, token_of(keycloak, "ada")) == 503
        assert who(server, server.log_in())["email"] == EMAIL


class Storage:
    def __init__(self, client=None):
        self.client, self.tokens = client, None

    async def get_tokens(self):
        return self.tokens

    async def set_tokens(self, tokens):
        self.tokens = tokens

    async def get_client_info(self):
        return self.client

    async def set_client_info(self, client):
        self.client = client


def for_a_person(url):
    """Returns the code flow, in which a script fills in Keycloak's form."""
    answers = []

    async def visit(address):
        with httpx2.Client(trust_env=False) as browser:
            page = browser.get(address)
            action = html.unescape(re.search(r'action="([^"]+)"', page.text)[1])
            cookies = "; ".join(it.split(";")[0] for it in page.headers.get_list("set-cookie"))
            form = {"username": "ada", "password": PASSWORD}
            reply = browser.post(action, data=form, headers={"Cookie": cookies})
        answers.append(dict(parse_qsl(urlsplit(reply.headers["location"]).query)))

    async def answer():
        return AuthorizationCodeResult(**answers.pop())

    metadata = {"redirect_uris": ["http://127.0.0.1/done"], "token_endpoint_auth_method": "none"}
    storage = Storage(OAuthClientInformationFull(client_id="agent", **metadata))
    return OAuthClientProvider(url, OAuthClientMetadata(**metadata), storage, visit, answer)


@pytest.mark.parametrize("name", ["ada", "service-account-robot"])
def test_pythons_mcp_client_logs_in_by_oauth(site, keycloak, name):
    async def call_tool(url):
        if name == "ada":
            auth = for_a_person(url)
        else:
            auth = ClientCredentialsOAuthProvider(url, Storage(), issuer=keycloak.issuer, **ROBOT)
        async with (
            httpx2.AsyncClient(auth=auth, trust_env=False) as http,
            Client(streamable_http_client(url, http_client=http)) as client,
        ):
            return await client.call_tool("testws_doEcho", {"messagein": "hello"})

    configure(site, keycloak)
    (site.folder / "services").mkdir()
    (site.folder / "services/testws.toml").write_text("mcp = true")
    with site.serve() as server:
        result = asyncio.run(call_tool(f"{server.url}/mcp"))
        metadata = server.json(Request(f"/.well-known/oauth-protected-resource{BASE}/mcp"))
        assert metadata["resource"] == f"{server.url}/mcp"
    assert result.structured_content["messageout"] == "hello"
    last = json.loads(site.run("audit", "--json"))[-1]
    assert (last["event"], last["actor"]) == ("tool_called", name)


def sign_on(page, name):
    page.get_by_role("button", name="Use single sign-on").click()
    page.locator("#username").fill(name)
    page.locator("#password").fill(PASSWORD)
    page.keyboard.press("Enter")


@pytest.mark.parametrize("is_confidential", [False, True])
def test_chromium_signs_on_across_two_nodes(site, keycloak, page, is_confidential):
    settings = {}
    if is_confidential:
        client = {"clientId": "private", "secret": "a b:+c", "redirectUris": ["http://127.0.0.1/*"]}
        keycloak.admin("POST", "/clients", client)
        (site.folder / "secret").write_text("a b:+c\n")
        settings = {"client_id": "private", "client_secret_file": "secret"}
    configure(site, keycloak, **settings)
    title = page.get_by_role("heading", level=1)
    with site.serve() as first, site.serve() as second:

        def to_second_node(route):
            url = route.request.url.replace(f":{first.port}/", f":{second.port}/")
            route.fulfill(response=route.fetch(url=url))

        page.route(re.compile("do(Finish|Refresh)SignOn"), to_second_node)
        page.clock.install()
        page.goto(f"{first.url}/console#/accounts")
        sign_on(page, "ada")
        expect(title).to_have_text("Accounts", timeout=30_000)
        assert page.url == f"{first.url}/console#/accounts"

        page.clock.set_system_time(time.time() + 280)
        with page.expect_response(re.compile("doRefreshSignOn")) as refreshed:
            page.get_by_role("link", name="My account").click()
        assert refreshed.value.status == 200
        expect(page.get_by_role("main")).to_contain_text("Identity provider")

        page.get_by_role("button", name="Log out").click()
        page.locator("#kc-logout").click()
        sign_on(page, "bob")
        # Only the public client gives the audience to someone who has no role.
        refusal = "token is not accepted" if is_confidential else "no role that this server accepts"
        expect(page.get_by_role("main")).to_contain_text(refusal, timeout=30_000)
    assert "doFinishSignOn" in (site.folder / f"{second.port}.log").read_text()


def test_the_console_ignores_a_code_that_it_did_not_ask_for(site, keycloak, page):
    configure(site, keycloak)
    with site.serve() as server:
        page.goto(f"{server.url}/console?state=forged&code=stolen")
        expect(page.get_by_role("main")).to_contain_text("was not begun in this tab")
    assert "doFinishSignOn" not in (site.folder / f"{server.port}.log").read_text()


def test_the_manuals_settings_load(site):
    settings = re.search(r"```toml\n(.*?)```", (ROOT / "docs/oidc.md").read_text(), re.DOTALL)
    (site.folder / "axle.toml").write_text(settings[1])
    assert "[oidc.roles]" in site.run("config")
