"""PostgreSQL as it is really reached: through HAProxy and PgBouncer, by TLS, and by its socket."""

import os
import shutil
import socket
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from harness import Request, call, eventually, free_port, login, make_certificate
from proxies import haproxy, tell_haproxy

# Neither PostgreSQL nor PgBouncer runs as root.
AS_OWNER = (
    ["setpriv", "--reuid=postgres", "--regid=postgres", "--clear-groups"]
    if os.geteuid() == 0
    else []
)
READY = Request("/health/ready")


@pytest.fixture
def url(site, new_postgres_url):
    site.settings |= {"database__url": new_postgres_url, "password__memory_kib": 256}
    site.add_user()
    return new_postgres_url


@pytest.fixture
def folder():
    with tempfile.TemporaryDirectory() as path:
        if AS_OWNER:
            shutil.chown(path, "postgres")
        yield Path(path)


def through(url, port):
    return url.replace(f":{urlsplit(url).port}/", f":{port}/")


@contextmanager
def listening(command, port, folder):
    def is_open():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    process = subprocess.Popen([*AS_OWNER, *command], cwd=folder)
    try:
        eventually(f"{command[0]} listens", is_open)
        yield
    finally:
        process.terminate()
        process.wait(20)


def pgbouncer(url, folder, port, settings):
    parts = urlsplit(url)
    (folder / "users").write_text(f'"axle" "{parts.password}"\n')
    (folder / "pgbouncer.ini").write_text(
        f"[databases]\n* = host=127.0.0.1 port={parts.port}\n[pgbouncer]\nlisten_addr = 127.0.0.1\n"
        f"listen_port = {port}\nunix_socket_dir =\nauth_type = plain\nauth_file = users\n"
        f"{settings}\n"
    )
    return listening(["pgbouncer", "-q", "pgbouncer.ini"], port, folder)


def test_after_a_spell_on_a_standby_logins_return_at_once(site, url, folder):
    tools, port = Path(os.environ["TEST_POSTGRES_BIN"]), free_port()
    copy = [
        tools / "pg_basebackup",
        "-d",
        url,
        "-D",
        "standby",
        "-R",
        "--checkpoint=fast",
        "--no-sync",
    ]
    subprocess.run([*AS_OWNER, *copy], cwd=folder, check=True)
    section = f"""listen db
      bind 127.0.0.1:PORT
      server primary 127.0.0.1:{urlsplit(url).port}
      server standby 127.0.0.1:{port} backup"""
    standby = [tools / "postgres", "-D", "standby", "-p", str(port), "-k", ""]

    with listening(standby, port, folder), haproxy(folder, section) as proxy:
        site.settings["database__url"] = through(url, proxy.port)
        with site.serve() as server:
            server.log_in()
            tell_haproxy(folder, "disable server db/primary; shutdown sessions server db/primary")
            eventually("readiness fails", lambda: server.send(READY)[0] == 503)
            assert [server.send(request)[0] for request in (login(), READY) * 2] == [503] * 4
            eventually(
                "the cause is named", lambda: "standby" in site.attempt("user", "list").stderr
            )

            tell_haproxy(folder, "enable server db/primary")
            eventually("readiness returns", lambda: server.send(READY)[0] == 200, seconds=10)
            assert [server.send(login())[0] for _ in range(10)] == [200] * 10


def test_pgbouncer_works_in_session_mode(site, url, folder):
    port = free_port()
    site.settings["database__url"] = through(url, port)
    with (
        pgbouncer(url, folder, port, "ignore_startup_parameters = extra_float_digits"),
        site.serve() as server,
    ):

        def log_in_and_call(_):
            return server.send(call("accountService", "doWhoAmI", token=server.log_in()))[0]

        with ThreadPoolExecutor(16) as pool:
            assert list(pool.map(log_in_and_call, range(160))) == [200] * 160


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ("", "ignore_startup_parameters = extra_float_digits"),
        (
            "pool_mode = transaction\nignore_startup_parameters = extra_float_digits",
            "pool_mode = session",
        ),
    ],
)
def test_pgbouncer_in_any_other_way_stops_the_start_and_is_explained(
    site, url, folder, settings, advice
):
    port = free_port()
    site.settings["database__url"] = through(url, port)
    with pgbouncer(url, folder, port, settings):
        for _ in range(2):
            assert advice in site.attempt("user", "list").stderr


def test_a_command_gives_up_when_pgbouncer_has_too_few_connections(site, url, folder):
    port = free_port()
    site.settings["database__url"] = through(url, port)
    settings = "ignore_startup_parameters = extra_float_digits\ndefault_pool_size = 1"
    with pgbouncer(url, folder, port, settings):
        assert "run out of connections" in site.attempt("user", "list").stderr

        psql = ["psql", "--no-psqlrc", "--tuples-only", through(url, port)]
        with subprocess.Popen(psql, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
            holder.stdin.write(b"SELECT 1;\n")
            holder.stdin.flush()
            assert holder.stdout.readline().strip() == b"1"
            assert "run out of connections" in site.attempt("user", "list").stderr


def test_pgbouncers_refusal_of_options_is_explained(site, url, folder):
    port = free_port()
    site.settings["database__url"] = through(url, port) + "?options=-csearch_path=axle"
    with pgbouncer(url, folder, port, "ignore_startup_parameters = extra_float_digits"):
        assert "ALTER ROLE" in site.attempt("user", "list").stderr


@pytest.mark.parametrize("mode", ["require", "verify-ca", "verify-full"])
def test_a_certificate_is_accepted_exactly_when_psql_accepts_it(site, url, mode):
    right = f"{os.environ['TEST_POSTGRES_DIR']}/ca.pem"
    make_certificate(site.folder, "wrong")
    # The true authority is among the system's, as a cloud's would be.
    env = {**site.environment({}), "SSL_CERT_FILE": right}
    for host in ("127.0.0.1", "localhost"):
        for root in (right, site.folder / "wrong.pem"):
            tried = f"{url}?sslmode={mode}&sslrootcert={root}".replace("127.0.0.1", host)
            psql = subprocess.run(["psql", tried, "-c", ""], capture_output=True)
            axle = subprocess.run(
                [site.binary, "user", "list"], env={**env, "AXLE_DATABASE__URL": tried}
            )
            assert (axle.returncode == 0) == (psql.returncode == 0), (host, root)
            assert root == right or axle.returncode == 1


def test_a_socket_needs_no_host(site, url):
    parts, directory = urlsplit(url), os.environ["TEST_POSTGRES_DIR"]
    query = f"host={directory}&port={parts.port}&target_session_attrs=read-write"
    site.settings["database__url"] = f"postgres://axle:{parts.password}@{parts.path}?{query}"

    assert "java-dev" in site.run("user", "list")
    assert parts.password not in site.run("config")


@pytest.mark.parametrize(
    ("suffix", "advice"),
    [("_absent", "CREATE DATABASE"), ("?options=-csearch_path=absent", "CREATE SCHEMA")],
)
def test_a_missing_database_or_schema_says_how_to_create_it(site, new_postgres_url, suffix, advice):
    site.settings["database__url"] = new_postgres_url + suffix

    refused = site.attempt("user", "add", "robot", "--no-password")

    assert refused.returncode == 1
    assert advice in refused.stderr
    assert "at line" not in refused.stderr
