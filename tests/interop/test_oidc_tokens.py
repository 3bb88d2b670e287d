"""Tokens that Keycloak would not issue. jwcrypto signs them for a provider that the test runs."""

import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from jwcrypto import jwk, jws
from jwcrypto.common import base64url_encode

from harness import eventually, free_port
from identity_peers import to_toml, who

KEYS = {
    "rsa": jwk.JWK.generate(kty="RSA", size=2048, kid="rsa"),
    "ec": jwk.JWK.generate(kty="EC", crv="P-256", kid="ec"),
    "ed": jwk.JWK.generate(kty="OKP", crv="Ed25519", kid="ed"),
    "enc": jwk.JWK.generate(kty="RSA", size=2048, kid="enc"),
    "oct": jwk.JWK.generate(kty="oct", size=256, kid="oct"),
}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        provider = self.server
        document = {"issuer": provider.issuer, "jwks_uri": provider.jwks_uri}
        if self.path == "/keys":
            provider.fetches.append(time.monotonic())
            keys = [{**KEYS["enc"].export_public(True), "use": "enc"}, {"kty": "unknown"}]
            keys += [KEYS["oct"].export(as_dict=True)]
            document = {"keys": keys + [KEYS[id].export_public(True) for id in ["rsa", "ec", "ed"]]}
        self.send_response(200 if provider.is_up else 503)
        self.end_headers()
        self.wfile.write(json.dumps(document).encode())


class Provider(ThreadingHTTPServer):
    """Its issuer ends in a slash and is not where it is reached."""

    issuer, is_up = "https://login.invalid/", True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.origin, self.fetches = f"http://127.0.0.1:{self.server_port}", []
        self.jwks_uri = f"{self.origin}/keys"

    def token(self, key="rsa", alg="RS256", header=None, **changes):
        claims = {"iss": self.issuer, "aud": "api", "exp": time.time() + 600, "oid": "7"}
        claims = {**claims, "sub": "other", "scp": "mail read", **changes}
        signed = jws.JWS(json.dumps({name: it for name, it in claims.items() if it is not None}))
        signed.add_signature(KEYS[key], protected={"alg": alg, "kid": key, **(header or {})})
        return signed.serialize(compact=True)


@pytest.fixture
def provider(site):
    with Provider() as provider:
        threading.Thread(target=provider.serve_forever, daemon=True).start()
        settings = {"issuer": provider.issuer, "discovery_url": provider.origin}
        settings |= {"audiences": ["api"], "subject_claim": "oid", "roles_claim": "scp"}
        (site.folder / "axle.toml").write_text(to_toml("oidc", settings, {"ROLE_A": ["read"]}))
        yield provider
        provider.shutdown()


@pytest.mark.usefixtures("each_database")
def test_each_asymmetric_algorithm_works_and_parallel_first_calls_make_one_account(site, provider):
    tokens = [provider.token(), provider.token("rsa", "PS512", {"typ": "at+jwt"}, nonce="1")]
    tokens += [provider.token("ec", "ES256"), provider.token("ed", "EdDSA", aud=["x", "api"])]
    with site.serve() as first, site.serve() as second, ThreadPoolExecutor(8) as pool:
        callers = list(pool.map(who, [first] * 4 + [second] * 4, tokens * 2))
    assert callers == [callers[0]] * 8
    assert (callers[0]["email"], callers[0]["roles"]) == ("7", ["ROLE_A", "ROLE_USER"])


def test_every_other_token_is_refused(site, provider):
    token, now = provider.token, time.time()
    unsigned = base64url_encode('{"alg":"none"}') + "." + token().split(".")[1] + "."
    refused = {
        "no signature": unsigned,
        "a symmetric key": token("oct", "HS256"),
        "an encryption key": token("enc"),
        "another key's id": token("enc", header={"kid": "rsa"}),
        "no issuer": token(iss=None),
        "an issuer without its slash": token(iss=provider.issuer[:-1]),
        "no audience": token(aud=None),
        "no expiry": token(exp=None),
        "an expiry in text": token(exp="9999999999"),
        "expired": token(exp=now - 1),
        "not valid yet": token(nbf=now + 600),
        "no subject": token(oid=None),
        "a subject with a NUL": token(oid="a\0"),
        "a name with a space": token(preferred_username="a b"),
        "an ID token": token(nonce="1"),
        "Cognito's ID token": token(token_use="id"),
        "Keycloak's logout token": token(typ="Logout"),
        "a logout token": token(events={}),
        "a typed logout token": token(header={"typ": "logout+jwt"}),
        "a bound token": token(cnf={"jkt": "x"}),
        "too many groups": token(scp=None, _claim_names={"scp": "src1"}),
    }
    with site.serve() as server:
        assert {name: who(server, it) for name, it in refused.items()} == dict.fromkeys(
            refused, 401
        )
        assert who(server, token(scp="reader")) == 403
        brief = token(exp=time.time() + 3)
        assert who(server, brief)["email"] == "7"
        eventually("the cached token expires", lambda: who(server, brief) == 401)


def test_unknown_keys_share_a_fetch(site, provider):
    tokens = [provider.token(header={"kid": str(number)}) for number in range(30)]
    with site.serve() as server, ThreadPoolExecutor(30) as pool:
        assert list(pool.map(lambda token: who(server, token), tokens)) == [401] * 30
    assert 2 <= len(provider.fetches) <= 5


def test_a_failed_first_discovery_is_retried_and_an_outage_keeps_the_keys(site, provider):
    provider.is_up = False
    with site.serve(oidc__recheck="1s") as server:
        assert who(server, provider.token()) == 503
        provider.is_up = True
        assert who(server, provider.token())["email"] == "7"
        provider.is_up = False
        assert who(server, provider.token(header={"kid": "new"})) == 503
        assert who(server, provider.token(jti="another"))["email"] == "7"


def test_the_check_explains_keys_that_are_advertised_at_an_unreachable_address(site, provider):
    provider.jwks_uri = f"http://127.0.0.1:{free_port()}/keys"
    output = site.attempt("oidc", "check").stdout
    assert provider.jwks_uri in output and "must advertise addresses" in output


@pytest.mark.usefixtures("each_database")
def test_removing_an_account_does_not_undo_its_logout(site, provider):
    old = provider.token(iat=time.time() - 5)
    with site.serve() as server:
        before = who(server, old)["id"]
    site.run("user", "logout", "7")
    site.run("user", "remove", "7")
    with site.serve() as server:
        assert who(server, old) == 401
        assert who(server, provider.token(iat=time.time() + 2))["id"] != before
        assert who(server, old) == 401


def test_a_reused_name_is_freed_by_a_rename_and_a_new_issuer_by_linking_again(site, provider):
    def lee(subject):
        return provider.token(oid=subject, preferred_username="lee", iat=time.time() + 2)

    with site.serve() as server:
        first = who(server, lee("1"))["id"]
        assert who(server, lee("2")) == 403
        assert "axle user rename" in site.attempt("user", "link", "lee", "--oidc", "2").stderr
        site.run("user", "rename", "lee", "lee2")
        second = who(server, lee("2"))["id"]
        assert who(server, lee("1"))["id"] == first != second

    provider.issuer = "https://moved.invalid/"
    settings = site.folder / "axle.toml"
    settings.write_text(settings.read_text().replace("login.invalid", "moved.invalid"))
    with site.serve() as server:
        assert who(server, lee("2")) == 403
        site.run("user", "unlink", "lee")
        site.run("user", "link", "lee", "--oidc", "2")
        assert who(server, lee("2"))["id"] == second


def test_an_issuer_needs_https_except_on_loopback(site):
    settings = {"issuer": "http://login.invalid", "audiences": ["api"], "roles_claim": "roles"}
    (site.folder / "axle.toml").write_text(to_toml("oidc", settings, {"ROLE_A": ["read"]}))
    assert "http is allowed only on loopback" in site.attempt("serve").stderr
