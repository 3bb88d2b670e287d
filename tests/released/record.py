"""Records what a release promises, for tests/blackbox/released.rs to hold every later one to.

TEST_BINARY=FILE PYTHONPATH=tests tests/with-postgres python3 tests/released/record.py FOLDER
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import PASSWORD, ROOT, Site, call, login

# Long enough that nothing in the databases expires or is purged.
SPANS = ("token__ttl", "token__refresh_ttl", "audit__retention", "throttle__window")


def fill(site: Site) -> dict[str, object]:
    """Puts rows into every table, and returns the tokens that are live or ended."""
    site.settings |= {**dict.fromkeys(SPANS, "90years"), "password__memory_kib": 256}
    for name, flags in (("ada", ["--role", "ROLE_ADMIN"]), ("zoë", []), ("off", [])):
        site.run("user", "add", f"{name}@example.org", "--password-stdin", *flags, stdin=PASSWORD)
    site.run("user", "import", str(ROOT / "tests/cases/spring-users.csv"))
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
    users, events = (
        json.loads(site.run(*line, "--json")) for line in (["user", "list"], ["audit"])
    )
    return {"live": live, "ended": ended, "refresh": refresh, "users": users, "events": events}


def commands(site: Site, words: list[str]) -> dict[str, list[str]]:
    """Each command's flags and positional arguments."""
    text = site.run(*words, "--help")
    found = {" ".join(words): re.findall(r"(?m)^ +(?:-\w, )?(--[\w-]+(?: <\w+>)?|<\w+>)", text)}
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

    save("sqlite.json", fill(Site(folder)))
    Site(folder).run("db", "backup", str(output / "sqlite.db"))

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
