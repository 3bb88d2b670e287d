"""Records what a release promises, for tests/blackbox/operations/released.rs to check.

TEST_BINARY=FILE PYTHONPATH=tests tests/with-postgres python3 tests/compat/record.py FOLDER

Two things in FOLDER are written by hand: program.rs, and the descriptors in services/, which must
be there before this runs.
"""

import base64
import hmac
import json
import os
import re
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path
from typing import Any

from harness import BASE, EMAIL, PASSWORD, ROOT, Request, Server, Site, call, login

# Long enough that nothing in the databases expires or is purged.
LONG = "90years"
SPANS = (
    "token__ttl",
    "token__refresh_ttl",
    "audit__retention",
    "throttle__window",
    "throttle__familiar_for",
    "totp__window",
)


def import_ids(site: Site) -> dict[str, str]:
    """Imports accounts that had ids in their old table, and returns those ids by name."""
    ids = {"imported@example.org": "42", "plain.name": "ü-7"}
    rows = [f"{old_id},{name},{{noop}}{PASSWORD}\n" for name, old_id in ids.items()]
    table = site.folder / "with-ids.csv"
    table.write_text("id,username,password\n" + "".join(rows))
    site.run("user", "import", str(table))
    return ids


def create_api_keys(site: Site, server: Server) -> dict[str, str]:
    """Creates a key in each state, and returns the keys by name."""
    site.run("user", "add", "reports", "--no-password", "--role", "ROLE_ADMIN")
    confined = ["--only", "accountService/doWhoAmI", "--only", "adminService"]
    wanted = {
        "live": ["reports", "--expires", "never", "--role", "ROLE_ADMIN"],
        "without_roles": ["reports", "--expires", LONG],
        "confined": ["reports", "--expires", "never", "--role", "ROLE_ADMIN", *confined],
        "revoked": ["reports", "--expires", "never"],
        "expired": ["reports", "--expires", "1s"],
        "of_disabled": ["off@example.org", "--expires", "never"],
        "of_imported": ["imported@example.org", "--expires", "never"],
    }
    keys = {}
    for name, arguments in wanted.items():
        keys[name] = site.run("apikey", "create", "--name", name, *arguments).strip()
    for name in ("live", "revoked"):
        server.json(call("accountService", "doWhoAmI", token=keys[name]))
    listed = json.loads(site.run("apikey", "list", "--json"))
    site.run("apikey", "revoke", next(key["id"] for key in listed if key["name"] == "revoked"))
    return keys


def totp_code(secret: str) -> str:
    """Returns the current code of RFC 6238."""
    step = int(time.time()) // 30
    digest = hmac.digest(base64.b32decode(secret), step.to_bytes(8), "sha1")
    offset = digest[-1] & 0xF
    return f"{(int.from_bytes(digest[offset : offset + 4]) & 0x7FFFFFFF) % 10**6:06}"


def enrol_second_factors(site: Site, server: Server) -> dict[str, object]:
    """Leaves one second factor in use, one throttled by wrong codes, and one unconfirmed."""

    def begin(email: str) -> tuple[str, str]:
        site.run("user", "add", email, "--password-stdin", stdin=PASSWORD)
        token = server.log_in(email)
        request = call("accountService", "doBeginTotp", {"credentials": PASSWORD}, token=token)
        return token, server.json(request)["response"]["secret"]

    def enrol(email: str) -> tuple[str, list[str]]:
        token, secret = begin(email)
        request = call("accountService", "doConfirmTotp", {"code": totp_code(secret)}, token=token)
        return secret, server.json(request)["response"]["recoveryCodes"]

    def login_with(email: str, code: str) -> Request:
        asked = {"email": email, "credentials": PASSWORD, "code": code}
        return call("loginService", "doLogin", asked)

    email, throttled, unconfirmed = (f"{name}@example.org" for name in ("two", "guessed", "begun"))
    secret, (used, *unused) = enrol(email)
    server.json(login_with(email, used))
    _, codes = enrol(throttled)
    for _ in range(10):
        server.send(login_with(throttled, "a wrong guess"))
    begin(unconfirmed)
    return {
        "confirmed": {"email": email, "secret": secret, "used": used, "unused": unused},
        "throttled": {"email": throttled, "unused": codes},
        "unconfirmed": {"email": unconfirmed},
    }


def fill(site: Site) -> dict[str, object]:
    """Puts rows into every table, and returns the credentials and what the commands list."""
    site.settings |= {**dict.fromkeys(SPANS, LONG), "password__memory_kib": 256}
    for name, flags in (("ada", ["--role", "ROLE_ADMIN"]), ("zoë", []), ("off", [])):
        site.run("user", "add", f"{name}@example.org", "--password-stdin", *flags, stdin=PASSWORD)
    site.run("user", "import", str(ROOT / "tests/cases/spring-users.csv"))
    imported_ids = import_ids(site)
    with site.serve() as server:
        api_keys = create_api_keys(site, server)
        second_factors = enrol_second_factors(site, server)
        server.json(Request("/health/ready"))
    live, ended, refresh = [], [], []
    for kind in ("jwt", "jwe", "opaque"):
        with site.serve(token__format=kind) as server:
            asked = {"email": "ada@example.org", "credentials": PASSWORD, "refresh": True}
            used = server.json(call("loginService", "doLogin", asked))["response"]
            renewed = server.json(call("loginService", "doRefresh", used))["response"]
            live += [used["token"], renewed["token"]]
            refresh.append({"used": used["refreshToken"], "unused": renewed["refreshToken"]})
            ended += [server.log_in("ada@example.org"), server.log_in("off@example.org")]
            server.json(call("loginService", "doLogout", {"token": ended[-2]}))
            for _ in range(10 if kind == "opaque" else 0):
                server.json(login("zoë@example.org", "a wrong guess"))
        site.run("key", "rotate")
    site.run("user", "disable", "off@example.org")
    return {
        "live": live,
        "ended": ended,
        "refresh": refresh,
        "imported_ids": imported_ids,
        "api_keys": api_keys,
        "second_factors": second_factors,
        "users": json.loads(site.run("user", "list", "--json")),
        "listed_api_keys": json.loads(site.run("apikey", "list", "--json")),
        "events": json.loads(site.run("audit", "--json")),
    }


def check_no_table_is_empty(database: Path) -> None:
    with closing(sqlite3.connect(f"file:{database}?immutable=1", uri=True)) as connection:
        tables = connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
        for (table,) in tables.fetchall():
            if not connection.execute(f"SELECT 1 FROM {table}").fetchone():
                raise RuntimeError(f"{table} has no rows; make fill() put some there")


def descriptors(site: Site, services: Path) -> dict[str, object]:
    """Returns what the descriptors change in the description, and the tools that they offer."""

    def differing(old: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in new.items() if old.get(name) != value}

    without = json.loads(site.run("openapi"))
    site.settings["services__dir"] = services
    described = json.loads(site.run("openapi"))
    site.add_user("--role", "ROLE_ADMIN")
    with site.serve() as server, closing(server.connect()) as connection:
        body = json.dumps({"jsonrpc": "2.0", "id": 1, "method": "tools/list"}).encode()
        request = Request(f"{BASE}/mcp", body, server.log_in(EMAIL))
        accept = {"Accept": "application/json, text/event-stream"}
        version = {"MCP-Protocol-Version": "2025-11-25"}
        connection.request("POST", request.path, body, request.headers | accept | version)
        tools = json.load(connection.getresponse())["result"]["tools"]
    schemas = differing(without["components"]["schemas"], described["components"]["schemas"])
    paths = differing(without["paths"], described["paths"])
    return {
        "openapi": {"paths": paths, "components": {"schemas": schemas}},
        "removed_paths": sorted(without["paths"].keys() - described["paths"].keys()),
        "tools": tools,
    }


def commands(site: Site, words: list[str]) -> dict[str, list[str]]:
    """Each command's flags and positional arguments."""
    text = site.run(*words, "--help")
    flag_or_argument = r"(?m)^ +(?:-\w, )?(--[\w-]+(?: <\w+>)?|<\w+>|\[[A-Z_]+\])"
    found = {" ".join(words): re.findall(flag_or_argument, text)}
    listed = text.partition("Commands:\n")[2].partition("\n\n")[0]
    for name in re.findall(r"(?m)^  (?!help )(\S+)", listed):
        found |= commands(site, [*words, name])
    return found


def main(output: Path, folder: Path) -> None:
    def save(name: str, value: object) -> None:
        (output / name).write_text(json.dumps(value, indent=1, ensure_ascii=False) + "\n")

    (output / "openapi.json").write_text(Site(folder).run("openapi"))
    (output / "defaults.toml").write_text(Site(folder).run("config"))
    packaged = (ROOT / "packaging/axle.toml").read_text()
    every = re.findall(r"(?m)^#?(\[\w+\]|\w+ = .*)$", packaged)
    (output / "settings.toml").write_text("\n".join(every) + "\n")
    save("commands.json", commands(Site(folder), []))
    with tempfile.TemporaryDirectory() as other:
        save("services.json", descriptors(Site(Path(other)), output / "services"))

    save("sqlite.json", fill(Site(folder)))
    Site(folder).run("db", "backup", str(output / "sqlite.db"))
    check_no_table_is_empty(output / "sqlite.db")

    url, secret = f"{os.environ['TEST_POSTGRES_URL']}/postgres", output / "key-secret"
    secret.write_text("seals the keys of a test\n")
    settings: dict[str, object] = {"database__url": url, "token__key_secret_file": secret}
    save("postgres.json", fill(Site(folder, settings=settings)))
    dump = subprocess.check_output(["pg_dump", "--inserts", "--no-owner", url], text=True)
    (output / "postgres.sql").write_text(re.sub(r"(?m)^(--|\\|$).*\n", "", dump))


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]).resolve(), Path(scratch))
