"""The keys and tokens for the scenarios in which someone other than Axle signs or verifies."""

import base64
import json
import subprocess
import time
from pathlib import Path

from harness import BASE, Request, Server

# The DER of a P-256 public key, up to its two coordinates.
P256_PREFIX = bytes.fromhex("3059301306072a8648ce3d020106082a8648ce3d03010703420004")


def base64url(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).rstrip(b"=").decode()


def public_key_pem(axle: Server) -> str:
    """Axle's signing key, in the form that HAProxy reads."""
    key = axle.json(Request(f"{BASE}/.well-known/jwks.json"))["keys"][0]
    point = b"".join(base64.urlsafe_b64decode(f"{key[name]}=") for name in "xy")
    body = base64.encodebytes(P256_PREFIX + point).decode()
    return f"-----BEGIN PUBLIC KEY-----\n{body}-----END PUBLIC KEY-----\n"


def publish_provider(folder: Path, issuer: str) -> str:
    """Writes a provider's documents into the folder that `issuer` serves, and returns a token."""

    def openssl(arguments: str, stdin: bytes = b"") -> bytes:
        return subprocess.check_output(["openssl", *arguments.split()], cwd=folder, input=stdin)

    openssl("genrsa -out provider.key 2048")
    modulus = openssl("rsa -in provider.key -noout -modulus").decode().split("=")[1]
    key = {"kty": "RSA", "kid": "1", "n": base64url(bytes.fromhex(modulus)), "e": "AQAB"}
    (folder / "keys.json").write_text(json.dumps({"keys": [key]}))
    (folder / ".well-known").mkdir()
    discovery = {"issuer": issuer, "jwks_uri": f"{issuer}/keys.json"}
    (folder / ".well-known/openid-configuration").write_text(json.dumps(discovery))

    now = int(time.time())
    claims = {"iss": issuer, "aud": "api", "sub": "7", "roles": ["user"], "iat": now}
    parts = [{"alg": "RS256", "kid": "1"}, {**claims, "exp": now + 3600}]
    signed = ".".join(base64url(json.dumps(part).encode()) for part in parts)
    return f"{signed}.{base64url(openssl('dgst -sha256 -sign provider.key', signed.encode()))}"
