"""Spring Security and Nimbus read Axle's tokens."""

import json
import subprocess

import java
from harness import BASE, EMAIL, ROOT, Request, call, free_port, running
from interop.test_jose import decryption_key


def test_a_resource_server_set_up_as_the_docs_say_accepts_its_own_jwt_alone(site):
    port = free_port()
    (site.folder / "services").mkdir()
    descriptor = f'forward = "http://127.0.0.1:{port}/who"\nidentity = "jwt"\n[operations.doIt]'
    for name in ("orders", "other"):
        (site.folder / f"services/{name}.toml").write_text(descriptor)
    docs = (ROOT / "docs/descriptors.md").read_text()
    properties = docs.split("```properties")[1].split("```")[0]

    with site.serve("--demo") as axle:
        properties = properties.replace(":8080/", f":{axle.port}/")
        listen = f"server.address=127.0.0.1\nserver.port={port}"
        (site.folder / "application.properties").write_text(properties + listen)
        with running([*java.spring(), "peer.ResourceServer"], port, site.folder):
            token = axle.log_in()
            caller = axle.json(call("orders", "doIt", token=token))
            status, fault = axle.send(call("other", "doIt", token=token))

    assert caller == {"name": EMAIL, "authorities": ["ROLE_USER"]}
    assert status == 502 and b"audience" in fault
    assert "refuses Axle's calls" in (site.folder / f"{axle.port}.log").read_text()


def test_nimbus_decrypts_a_jwe_and_verifies_what_is_inside(site):
    site.add_user()
    with site.serve(token__format="jwe") as axle:
        token, keys = axle.log_in(), axle.send(Request(f"{BASE}/.well-known/jwks.json"))[1]
    private = decryption_key(site)[1].export_private()

    claims = subprocess.check_output([*java.spring(), "peer.Decrypt", token, private, keys])

    assert json.loads(claims)["email"] == EMAIL
