"""An independent JOSE library reads our tokens, and we read its encryption."""

import json
import sqlite3
from contextlib import closing

import pytest
from cryptography.hazmat.primitives.serialization import load_der_private_key
from jwcrypto import jwe, jwk, jwt
from jwcrypto.common import base64url_decode

from harness import BASE, EMAIL, Request, call


def verified_claims(server, token):
    keys = jwk.JWKSet.from_json(server.send(Request(f"{BASE}/.well-known/jwks.json"))[1])
    assert not any(key.has_private for key in keys)
    expected = {"iss": "axle", "aud": "axle", "exp": None}
    return json.loads(jwt.JWT(jwt=token, key=keys, algs=["ES256"], check_claims=expected).claims)


def decryption_key(site):
    with closing(sqlite3.connect(site.folder / "axle.db")) as database:
        kid, material = database.execute("SELECT id, material FROM axle_keys").fetchone()
    key = load_der_private_key(base64url_decode(material.split(".")[1]), None)
    return kid, jwk.JWK.from_pyca(key)


def decrypted(token, key):
    message = jwe.JWE(algs=["ECDH-ES", "A256GCM"])
    message.deserialize(token, key)
    return message.payload.decode()


@pytest.fixture
def server(site, request):
    site.add_user()
    with site.serve(token__format=request.param) as server:
        yield server


@pytest.mark.parametrize("server", ["jwt"], indirect=True)
def test_a_jwt_verifies_from_the_jwks_alone(site, server):
    before = server.log_in()
    site.run("key", "rotate")
    for token in (before, server.log_in()):
        claims = verified_claims(server, token)
        assert (claims["email"], claims["roles"]) == (EMAIL, ["ROLE_USER"])


@pytest.mark.parametrize("server", ["jwe"], indirect=True)
def test_a_jwe_decrypts_to_a_signed_jwt(site, server):
    signed = decrypted(server.log_in(), decryption_key(site)[1])
    assert verified_claims(server, signed)["email"] == EMAIL


@pytest.mark.parametrize("server", ["jwe"], indirect=True)
def test_only_our_algorithms_around_our_signature_are_accepted(site, server):
    kid, key = decryption_key(site)
    signed = decrypted(server.log_in(), key)

    def status(payload, **changes):
        header = {"alg": "ECDH-ES", "enc": "A256GCM", "cty": "JWT", "kid": kid, **changes}
        message = jwe.JWE(payload.encode(), protected=header, recipient=key)
        token = message.serialize(compact=True)
        return server.send(call("accountService", "doWhoAmI", token=token))[0]

    assert status(signed) == 200
    assert status(signed, enc="A128GCM") == 401
    assert status(signed, alg="ECDH-ES+A256KW") == 401
    assert status(signed, zip="DEF") == 401
    assert status(json.dumps(verified_claims(server, signed))) == 401
