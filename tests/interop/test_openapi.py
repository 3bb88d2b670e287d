"""The OpenAPI description is valid, and the server keeps to it."""

import json
import subprocess

from openapi_spec_validator import validate
from openapi_spec_validator.readers import read_from_filename

from harness import BASE, PASSWORD, Request, call


def test_both_forms_are_valid_and_equal(site):
    (site.folder / "services").mkdir()
    descriptor = 'forward = "http://127.0.0.1:1"\n[operations.doPlace]\nroles = ["ROLE_A"]'
    (site.folder / "services/orders.toml").write_text(descriptor)
    with site.serve() as server:
        (site.folder / "api.yaml").write_bytes(server.send(Request(f"{BASE}/openapi.yaml"))[1])
    description = json.loads(site.run("openapi"))

    validate(description)
    assert read_from_filename(str(site.folder / "api.yaml"))[0] == description


def test_schemathesis_finds_no_5xx_and_nothing_undescribed(site):
    checks = (
        "not_a_server_error,status_code_conformance,content_type_conformance,"
        "response_headers_conformance,response_schema_conformance,ignored_auth"
    )
    # These end the login that all the others need, so each gets a run of its own.
    enders = (
        "accountService.doLogoutEverywhere",
        "accountService.doChangePassword",
        "accountService.doEndLogin",
        "adminService.doEndLogin",
        "adminService.doUpdateUser",
        "loginService.doLogout",
    )
    selections = [[f"--exclude-operation-id={name}" for name in enders]]
    selections += [[f"--include-operation-id={name}"] for name in enders]
    with site.serve(password__memory_kib=256, throttle__per_address=10_000) as server:
        for n, selection in enumerate(selections):
            # A run's wrong passwords throttle its account.
            email = f"admin{n}@example.org"
            site.run("user", "add", email, "--password-stdin", "--role=ROLE_ADMIN", stdin=PASSWORD)
            token = server.log_in(email)
            options = ["--seed=8259", "--max-examples=60", "--generation-database=none"]
            command = ["schemathesis", "run", f"{server.url}/openapi.json", f"--checks={checks}"]
            header = f"--header=Authorization: Bearer {token}"
            subprocess.run([*command, *options, *selection, header], cwd=site.folder, check=True)
            if selection is selections[0]:
                assert server.send(call("accountService", "doWhoAmI", token=token))[0] == 200
