"""The rows of the first table. Each starts a server, and says how it is loaded."""

import json
import subprocess
from collections.abc import Callable
from dataclasses import replace

import java
from bench.load import ON_BOTH_CORES, PINNED, Load
from bench.replies import REPLIES
from bench.stage import Stage, testws
from harness import (
    EMAIL,
    GUIDE,
    PASSWORD,
    TARGET,
    TESTWS_REPLY,
    Request,
    Server,
    Site,
    call,
    free_port,
    make_certificate,
    running,
)
from proxies import nginx

EXAMPLES = TARGET / "release/examples"
JAVA_TOKEN = "x" * 20


def axis2(stage: Stage) -> Load:
    server = stage.servers.enter_context(java.guide(stage.folder, JAVA_TOKEN, PINNED))
    # Its rate can rest for a while at half of what it reaches later.
    return warmed("Axis2", server, least_seconds=210)


def servlet(stage: Stage) -> Load:
    server = stage.servers.enter_context(java.servlet(stage.folder, PINNED))
    return warmed("The servlet", server, least_seconds=40)


def warmed(name: str, server: Server, least_seconds: int) -> Load:
    load = Load(server, testws(JAVA_TOKEN), TESTWS_REPLY, sleeps_between_turns=True)
    print(f"{name} was warm after {load.warm_until_steady(least_seconds)} s", flush=True)
    return load


def nginx_constant(stage: Stage) -> Load:
    text = TESTWS_REPLY.decode().replace("\\", "\\\\").replace("'", "\\'")
    location = f"location / {{ default_type application/json; return 200 '{text}'; }}"
    server = stage.servers.enter_context(nginx(stage.folder, location, under=PINNED))
    return Load(server, testws(stage.token), TESTWS_REPLY)


def poem_constant(stage: Stage) -> Load:
    port = free_port()
    command = [*PINNED, str(EXAMPLES / "ceiling"), f"127.0.0.1:{port}"]
    server = stage.servers.enter_context(running(command, port, stage.folder))
    return Load(server, testws(stage.token), TESTWS_REPLY)


def tls(stage: Stage) -> Load:
    site, request = stage.small, testws(stage.token)
    make_certificate(site.folder, "server")
    server = site.serve(under=PINNED, tls__cert="server.pem", tls__key="server.key")
    return Load(stage.servers.enter_context(server), request, TESTWS_REPLY, scheme="https")


def api_key(stage: Stage) -> Load:
    key = stage.small.run("apikey", "create", EMAIL, "--name", "benchmark").strip()
    return replace(stage.axle(), request=testws(key))


def unquoted(stage: Stage) -> Load:
    load = stage.axle()
    return replace(load, request=replace(load.request, body=(GUIDE / "test.dat").read_bytes()))


def many_tokens(stage: Stage) -> Load:
    """Tokens fall due for a new look-up while the others have their turns. Working those off
    first leaves the measured turn with the rate of look-ups that a steady load has."""
    site, tokens = stage.large
    load = replace(stage.axle(site), tokens=tokens, catch_up_seconds=6)
    load.warm_up(40)
    return load


def no_cache(stage: Stage) -> Load:
    site, tokens = stage.large
    return replace(stage.axle(site, token__cache=1), tokens=tokens)


def who_am_i(stage: Stage) -> Load:
    request = call("accountService", "doWhoAmI", token=stage.token)
    return Load(stage.axle().server, request, EMAIL.encode())


def pocketbase(stage: Stage) -> Load:
    """A user reading their own record with a token."""
    port, data, users = free_port(), "--dir=pocketbase", "/api/collections/users"
    # Without a superuser it would try to open its installer in a browser.
    superuser = ["pocketbase", "superuser", "upsert", "root@example.org", "benchmark-only", data]
    subprocess.run(superuser, cwd=stage.folder, check=True, capture_output=True)
    command = [*PINNED, "pocketbase", "serve", f"--http=127.0.0.1:{port}", data]
    server = stage.servers.enter_context(running(command, port, stage.folder))
    user = {"email": EMAIL, "password": PASSWORD, "passwordConfirm": PASSWORD}
    server.json(Request(f"{users}/records", json.dumps(user).encode()))
    identity = json.dumps({"identity": EMAIL, "password": PASSWORD}).encode()
    grant = server.json(Request(f"{users}/auth-with-password", identity))
    own_record = Request(f"{users}/records/{grant['record']['id']}", token=grant["token"])
    return Load(server, own_record, EMAIL.encode(), sleeps_between_turns=True)


def forwarded(stage: Stage, reply: str, encoding: str = "true") -> Load:
    folder = stage.folder / f"services-{free_port()}"
    folder.mkdir()
    forward = f"forward = 'http://127.0.0.1:{stage.backend.port}/{reply}.json'"
    descriptor = f"{forward}\nencode_output = {encoding}\n[operations.doList]"
    (folder / "orders.toml").write_text(descriptor)
    server = stage.axle(services__dir=folder).server
    return Load(server, list_orders(stage), REPLIES[reply].replace(b"&", b"&amp;"))


def proxy_pass(stage: Stage, reply: str) -> Load:
    """With kept connections, and buffers that hold a whole reply."""
    upstream = f"""upstream backend {{
        server 127.0.0.1:{stage.backend.port}; keepalive 64; keepalive_requests 1000000000; }}"""
    location = f"""location / {{
        proxy_pass http://backend/{reply}.json?; proxy_http_version 1.1;
        proxy_set_header Connection ""; proxy_buffer_size 32k; proxy_buffers 8 32k; }}"""
    server = stage.servers.enter_context(nginx(stage.folder, location, upstream, under=PINNED))
    return Load(server, list_orders(stage), REPLIES[reply])


def list_orders(stage: Stage) -> Request:
    return call("orders", "doList", {"customer": 42}, token=stage.token)


def typed_rows(stage: Stage) -> Load:
    site = Site(stage.small.folder, EXAMPLES / "rows", stage.small.settings)
    server = stage.axle(site).server
    return Load(server, list_orders(stage), b'"name":"Fish &amp; chips"', connections=4)


def poem_rows(stage: Stage) -> Load:
    port = free_port()
    command = [*PINNED, str(EXAMPLES / "rows"), "poem", f"127.0.0.1:{port}"]
    server = stage.servers.enter_context(running(command, port, stage.folder))
    return Load(server, list_orders(stage), b'"name":"Fish & chips"', connections=4)


# Those that are compared stand close together, since the machine's speed drifts.
SCENARIOS: dict[str, Callable[[Stage], Load]] = {
    "Axis2": axis2,
    "Bare servlet": servlet,
    "Bare poem": poem_constant,
    "nginx, constant": nginx_constant,
    "Under a rate limit": lambda stage: stage.axle(services__rate_limit="100000000/1m"),
    "JWT": lambda stage: stage.axle(),
    "API key": api_key,
    "JWE": lambda stage: stage.axle(token__format="jwe"),
    "Opaque": lambda stage: stage.axle(token__format="opaque"),
    "Unquoted body": unquoted,
    "Access log on": lambda stage: stage.axle(log__access="true"),
    "TLS": tls,
    "Both cores": lambda stage: stage.axle(under=ON_BOTH_CORES),
    "Many accounts and tokens": many_tokens,
    "No token in the cache": no_cache,
    "doWhoAmI": who_am_i,
    "PocketBase": pocketbase,
    "Forwarded, 100 B": lambda stage: forwarded(stage, "small"),
    "nginx, 100 B": lambda stage: proxy_pass(stage, "small"),
    "Forwarded, 100 kB": lambda stage: forwarded(stage, "rows"),
    "nginx, 100 kB": lambda stage: proxy_pass(stage, "rows"),
    "Forwarded, 100 kB, once": lambda stage: forwarded(stage, "rows", "'once'"),
    "Typed, 1 MB": typed_rows,
    "poem-openapi, 1 MB": poem_rows,
}
