"""The real binary under abuse: on loopback, under a memory cap, and bounded in time."""

import asyncio
import base64
import json
import os
import secrets
import socket
import sqlite3
import ssl
import time
from collections import Counter
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import pytest

from harness import BASE, Request, Server, call, free_port, login, make_certificate

CAPPED = ["prlimit", f"--data={512 << 20}"]


@pytest.fixture(autouse=True)
def account(site):
    site.add_user()


def who_am_i(token):
    return call("accountService", "doWhoAmI", token=token)


def head(request, framing):
    headers = "".join(f"{name}: {value}\r\n" for name, value in request.headers.items())
    return f"POST {request.path} HTTP/1.1\r\nHost: x\r\n{headers}{framing}\r\n\r\n".encode()


async def exchange(server, request):
    reader, writer = await asyncio.open_connection("127.0.0.1", server.port)
    writer.write(head(request, f"Connection: close\r\nContent-Length: {len(request.body)}"))
    writer.write(request.body)
    with closing(writer):
        return await asyncio.wait_for(reader.read(), 60)


def test_500_logins_at_once(site):
    async def storm(server, token):
        logins = asyncio.gather(*(exchange(server, login()) for _ in range(500)))
        calls = []
        while not logins.done():
            calls.append(await exchange(server, who_am_i(token)))
        return await logins, calls

    # As many hashes at once as the default allows on any machine.
    with site.serve(under=CAPPED, password__concurrency=4) as server:
        logins, calls = asyncio.run(storm(server, server.log_in()))
        peak = server.megabytes("VmHWM")

    granted = [answer for answer in logins if b'"status":"OK"' in answer]
    refused = [answer for answer in logins if b" 503 " in answer and b"retry-after" in answer]
    print(f"{len(granted)} granted, {len(refused)} refused, {len(calls)} calls, {peak:.0f} MB")
    assert len(granted) >= 128 and len(granted) + len(refused) == 500
    assert len(calls) > 10 and all(answer.startswith(b"HTTP/1.1 200") for answer in calls)
    assert peak < 150


def test_no_hash_starts_for_a_client_that_has_hung_up(site):
    guess = login("nobody@example.org")
    whole = head(guess, f"Content-Length: {len(guess.body)}") + guess.body
    with site.serve(under=CAPPED, password__concurrency=1, password__iterations=120) as server:
        with ExitStack() as clients:
            for _ in range(9):
                client = socket.create_connection(("127.0.0.1", server.port))
                clients.enter_context(client).sendall(whole)
            time.sleep(0.3)
        assert server.log_in()

    events = [event["event"] for event in json.loads(site.run("audit", "--json"))]
    assert events.count("login_failed") == 1, "only the one that was under way"


def test_invented_tokens_and_emails_grow_nothing_without_bound(site):
    def invented_jwt():
        header = json.dumps({"alg": "ES256", "kid": secrets.token_hex(16)}).encode()
        return base64.urlsafe_b64encode(header).decode().rstrip("=") + ".e30.AAAA"

    def flood(connection, rounds):
        for _ in range(rounds):
            for token in (secrets.token_hex(10), invented_jwt()):
                assert who_am_i(token).send(connection)[0] == 401
            yield login(f"{secrets.token_hex(8)}@example.org").send(connection)[0]

    metrics = free_port()
    with site.serve(under=CAPPED, metrics__listen=f"127.0.0.1:{metrics}") as server:
        connection = server.connect()
        assert Counter(flood(connection, 2000)) == {200: 100, 429: 1900}
        before = server.megabytes()
        assert set(flood(connection, 10_000)) == {429}
        assert server.megabytes() - before < 2
        scraped = Server(server.process, metrics).send(Request("/metrics"))[1]
        assert b"\naxle_token_cache_entries 0\n" in scraped

    with closing(sqlite3.connect(site.folder / "axle.db")) as database:
        axles_tables = "SELECT name FROM sqlite_schema WHERE type = 'table' AND name LIKE 'axle%'"
        tables = database.execute(axles_tables).fetchall()
        rows = [database.execute(f"SELECT COUNT(*) FROM {name}").fetchone() for (name,) in tables]
    assert sum(count for (count,) in rows) < 208


def test_what_is_too_large_is_refused_before_it_has_all_come(site):
    with site.serve(under=CAPPED) as server:
        request = who_am_i(server.log_in())
        chunk, nested = b"10000\r\n" + b" " * 0x10000 + b"\r\n", b"[" * (1 << 20)
        for start, status in [
            (head(request, f"Content-Length: {1 << 40}"), b"413"),
            (head(request, "Transfer-Encoding: chunked") + chunk * 17, b"413"),
            (head(login(), "Transfer-Encoding: chunked") + chunk, b"413"),
            (b"POST / HTTP/1.1\r\nX: " + b"x" * (1 << 20), b"431"),
            (head(request, f"Content-Length: {len(nested)}") + nested, b"400"),
        ]:
            with socket.create_connection(("127.0.0.1", server.port), timeout=5) as client:
                client.sendall(start)
                assert client.recv(12) == b"HTTP/1.1 " + status
        assert server.send(request)[0] == 200


def test_clients_that_trickle_are_cut_off(site):
    async def seconds_until_cut_off(server, start, drip, tls=None):
        reader, writer = await asyncio.open_connection("127.0.0.1", server.port, ssl=tls)
        began, answer = time.monotonic(), asyncio.ensure_future(reader.read())
        writer.write(start)
        while not (await asyncio.wait([answer], timeout=0.7))[0]:
            assert time.monotonic() - began < 45
            writer.write(drip)
        with closing(writer), suppress(OSError):
            await answer
        return time.monotonic() - began

    async def trickle(plain, secure):
        h2 = ssl.create_default_context(cafile=site.folder / "cert.pem")
        h2.set_alpn_protocols(["h2"])
        settings, unfinished_headers = b"\0\0\0\4\0\0\0\0\0", b"\0\x10\0\1\4\0\0\0\1"
        preface = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + settings + unfinished_headers
        return await asyncio.gather(
            seconds_until_cut_off(plain, head(login(), "Content-Length: 999"), b" "),
            seconds_until_cut_off(plain, b"", b""),
            seconds_until_cut_off(plain, f"POST {BASE} HTTP/1.1\r\nX: ".encode(), b"x"),
            seconds_until_cut_off(secure, b"\x16\3\1\x10\0", b"\1"),
            seconds_until_cut_off(secure, preface, b"\x82", h2),
        )

    make_certificate(site.folder, "cert")
    tls = {"tls__cert": "cert.pem", "tls__key": "cert.key"}
    with site.serve(under=CAPPED) as plain, site.serve(under=CAPPED, **tls) as secure:
        body, *headers = asyncio.run(trickle(plain, secure))

    print(f"body {body:.1f} s, headers {[round(seconds, 1) for seconds in headers]} s")
    assert 29 < body < 35
    assert all(9 < seconds < 15 for seconds in headers)


def test_running_out_of_file_descriptors_neither_spins_nor_kills(site):
    def cpu_seconds(server):
        fields = Path(f"/proc/{server.process.pid}/stat").read_text().split()
        return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")

    with site.serve(under=[*CAPPED, "--nofile=64"]) as server:
        request, early = who_am_i(server.log_in()), server.connect()
        assert request.send(early)[0] == 200
        with ExitStack() as clients:
            for _ in range(200):
                clients.enter_context(socket.create_connection(("127.0.0.1", server.port)))
            before = cpu_seconds(server)
            time.sleep(6)
            assert cpu_seconds(server) - before < 0.6
            assert request.send(early)[0] == 200

        assert "cannot accept" in (site.folder / f"{server.port}.log").read_text()
        assert server.send(request)[0] == 200
        assert server.log_in()
