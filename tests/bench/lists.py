"""Times the administrator's lists and filters on many accounts and as many events."""

import os
import sqlite3
import time
from contextlib import closing
from statistics import median

from bench.load import CLIENT_CORE, SERVER_CORE
from bench.report import figure, header, row
from bench.sizing import sql
from bench.stage import Stage
from harness import Site, call

RUNS, TARGET_MILLIS = 5, 500

# The accounts are made in SQL, because a million logins would take hours. One in three has an extra
# role, one in four a second factor, one in ten an API key, and nine in ten have logged in. Each has
# one event. The ids are spread as random ones would be.
FILL = """
CREATE TEMP TABLE people AS
WITH RECURSIVE numbers(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM numbers WHERE n + 1 < {count})
SELECT n, printf('%08x-0000-4000-8000-%012x', n * 2654435761 % 4294967296, n) AS id,
       'user' || (n * 7919 % 1000003) || '.' || (n / 1000003) || '@example.org' AS email,
       {now} - 86400000 - ({count} - n) * (5000000000 / {count}) AS at FROM numbers;
INSERT INTO axle_accounts
    (id, email, password_hash, roles, enabled, created_at, generation, version)
SELECT id, email, (SELECT MAX(password_hash) FROM axle_accounts),
       CASE WHEN n % 3 = 0 THEN 'ROLE_TEAM' || (n % 20) || ',' ELSE '' END || 'ROLE_USER',
       n % 50 <> 0, at, 0, 0 FROM people;
INSERT INTO axle_last_logins SELECT id, at FROM people WHERE n % 10 <> 0;
INSERT INTO axle_second_factors
    (account_id, secret, sealed, confirmed, used_steps, recovery_codes, failures, version)
SELECT id, 'JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP', 0, 1, '', '', '', 0 FROM people WHERE n % 4 = 0;
INSERT INTO axle_api_keys (id, account_id, name, digest, roles, targets, created_at, expires_at)
SELECT id, id, 'reports', printf('%064x', n), 'ROLE_USER', '', at, at + 7776000000
FROM people WHERE n % 10 = 1;
INSERT INTO axle_events (at, kind, noise, actor, address, request_id, email, detail)
SELECT at, 'login', 0, email, '192.0.2.1', id, email, 'password' FROM people;
"""


def queries(count: int) -> dict[str, tuple[str, *tuple[object, ...]]]:
    """A search that matches little is the slowest, since it reads everything."""
    month_ago = time.strftime("%Y-%m-%d", time.gmtime(time.time() - 30 * 86_400))
    combined = {"role": "ROLE_TEAM3", "enabled": True, "hasTotp": False, "search": "99"}
    return {
        "Accounts, first page": ("doListUsers", {}),
        "Accounts, last page": ("doListUsers", {"offset": count - 50}),
        "Accounts by part of a name": ("doListUsers", {"search": "user7919."}),
        "Administrators": ("doListUsers", {"role": "ROLE_ADMIN"}),
        "Accounts with a common role": ("doListUsers", {"role": "ROLE_TEAM3"}),
        "Disabled accounts": ("doListUsers", {"enabled": False}),
        "Accounts without a second factor": ("doListUsers", {"hasTotp": False}),
        "Accounts idle for a month": ("doListUsers", {"lastLoginBefore": month_ago}),
        "Accounts by every filter": ("doListUsers", {**combined, "lastLoginBefore": month_ago}),
        "Roles": ("doListRoles",),
        "API keys, first page": ("doListAllApiKeys", {}),
        "API keys, last page": ("doListAllApiKeys", {"offset": count // 10 - 50}),
        "Events, first page": ("doListEvents", {}),
        "Events of one account": ("doListEvents", {"email": "user0.0@example.org"}),
        "Events by part of a name": ("doListEvents", {"search": "user7919."}),
        "Events of a rare kind": ("doListEvents", {"kind": "account_created"}),
        "Events before a month ago": ("doListEvents", {"until": month_ago}),
        "Events since a minute ago": ("doListEvents", {"since": minute_ago()}),
    }


def minute_ago() -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(time.time() - 60))


def run(stage: Stage) -> None:
    os.sched_setaffinity(0, {SERVER_CORE, CLIENT_CORE})
    on_sqlite = Site(stage.folder / "lists", settings={"log__access": "false"})
    on_sqlite.folder.mkdir()
    on_sqlite.add_user("--role", "ROLE_ADMIN")
    with closing(sqlite3.connect(on_sqlite.folder / "axle.db")) as database:
        database.execute("PRAGMA cache_size = -1000000")
        database.executescript(FILL.format(count=stage.accounts, now=int(time.time() * 1000)))

    cluster = os.environ["TEST_POSTGRES_URL"]
    sql(f"{cluster}/postgres", "CREATE DATABASE lists")
    url = f"{cluster}/lists"
    on_sqlite.run("db", "copy", "--to", url)
    sql(url, "VACUUM ANALYZE")
    sql(url, "CHECKPOINT")
    on_postgres = Site(on_sqlite.folder, settings={**on_sqlite.settings, "database__url": url})

    columns = [measure(site, stage.accounts) for site in (on_sqlite, on_postgres)]
    os.sched_setaffinity(0, {CLIENT_CORE})
    header("List", "SQLite, ms", "PostgreSQL, ms", f"Under {TARGET_MILLIS} ms")
    for name in columns[0]:
        times = [column[name] for column in columns]
        row(name, *map(figure, times), "yes" if max(times) < TARGET_MILLIS else "no")


def measure(site: Site, count: int) -> dict[str, float]:
    """Returns the median milliseconds of each query."""
    medians = {}
    with site.serve() as server:
        token = server.log_in()
        for name, (operation, *arguments) in queries(count).items():
            times = []
            for _ in range(RUNS):
                began = time.perf_counter()
                reply = server.json(call("adminService", operation, *arguments, token=token))
                times.append((time.perf_counter() - began) * 1000)
                if not reply["response"]["data"]:
                    raise RuntimeError(f"{name} found nothing")
            medians[name] = median(times)
    return medians
