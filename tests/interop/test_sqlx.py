"""sqlx-cli and the server share one ledger of migrations."""

import os
import subprocess
import uuid

import pytest

from harness import ROOT


def sqlx(url, *arguments):
    env = {**os.environ, "DATABASE_URL": url, "NO_COLOR": "1"}
    return subprocess.check_output(["sqlx", *arguments], cwd=ROOT, env=env, text=True)


@pytest.fixture(params=["sqlite", "postgres"])
def migrate(site, request):
    """Gives the site an empty database, and returns `sqlx migrate run` for it."""
    url, source = f"sqlite://{site.folder}/axle.db?mode=rwc", []
    if request.param == "postgres":
        url = f"{os.environ['TEST_POSTGRES_URL']}/t{uuid.uuid4().hex}"
        source = ["--source", "migrations/postgres"]
        sqlx(url, "database", "create")
    site.settings["database__url"] = url
    return lambda: sqlx(url, "migrate", "run", *source)


def test_the_server_uses_a_database_that_sqlx_prepared(site, migrate, follow_the_guide):
    assert "Applied 1/" in migrate()
    site.add_user()
    with site.serve() as server:
        follow_the_guide(server.url)
    assert all(file.stat().st_mode & 0o777 == 0o600 for file in site.folder.glob("axle.db*"))


def test_sqlx_finds_nothing_to_do_after_the_server(site, migrate):
    with site.serve() as server:
        site.add_user()
        assert migrate() == ""
        assert server.log_in()
