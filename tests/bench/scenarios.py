"""The rows of the first table. Each starts a server, and says how it is loaded."""

import json
from collections.abc import Callable
from dataclasses import replace

import java
from bench import tokens
from bench.load import PINNED, Load
from bench.replies import REPLIES, encoded
from bench.stage import Stage, testws
from harness import BASE, EMAIL, TARGET, TESTWS_REPLY, Request, call, free_port, make_certificate
from proxies import haproxy, nginx

EXAMPLES = TARGET / "release/examples"
JAVA_TOKEN = "x" * 20

# The reply has a schema, as an imported service's does, so a tool's result is checked against it.
ORDERS = """mcp = true
[operations.doList]
argument_schemas = [{ type = "object" }]
reply_schema = "reply.json"
"""
TYPES = {"id": "integer", "sku": "string", "name": "string", "price": "number"}
TYPES |= {"quantity": "integer", "inStock": "boolean", "updated": "string", "status": "string"}
MEMBERS = {name: {"type": kind} for name, kind in TYPES.items()}
DATA = {"type": "array", "items": {"type": "object", "properties": MEMBERS}}
REPLY_SCHEMA = {"type": "object", "properties": {**MEMBERS, "data": DATA}}


def axis2(stage: Stage) -> Load:
    server = stage.servers.enter_context(java.guide(stage.folder, JAVA_TOKEN, PINNED))
    # Its rate can rest for a while at half of what it reaches later.
    load = Load(server, testws(JAVA_TOKEN), TESTWS_REPLY, sleeps_between_turns=True)
    return warmed("Axis2", load, least_seconds=210)


def warmed(name: str, load: Load, least_seconds: int) -> Load:
    print(f"{name} was warm after {load.warm_until_steady(least_seconds)} s", flush=True)
    return load


def nginx_constant(stage: Stage) -> Load:
    text = TESTWS_REPLY.decode().replace("\\", "\\\\").replace("'", "\\'")
    location = f"location / {{ default_type application/json; return 200 '{text}'; }}"
    server = stage.servers.enter_context(nginx(stage.folder, location, under=PINNED))
    return Load(server, testws(stage.token), TESTWS_REPLY)


def tls(stage: Stage) -> Load:
    site, request = stage.small, testws(stage.token)
    make_certificate(site.folder, "server")
    server = site.serve(under=PINNED, tls__cert="server.pem", tls__key="server.key")
    return Load(stage.servers.enter_context(server), request, TESTWS_REPLY, scheme="https")


def api_key(stage: Stage) -> Load:
    key = stage.small.run("apikey", "create", EMAIL, "--name", "benchmark").strip()
    return replace(stage.axle(), request=testws(key))


def provider_token(stage: Stage) -> Load:
    issuer = f"http://127.0.0.1:{stage.backend.port}"
    token = tokens.publish_provider(stage.folder, issuer)
    site = stage.site("provider")
    settings = f"issuer = '{issuer}'\naudiences = ['api']\nroles_claim = 'roles'"
    (site.folder / "axle.toml").write_text(f"[oidc]\n{settings}\nroles.ROLE_USER = ['user']")
    return replace(stage.axle(site), request=testws(token))


def no_cache(stage: Stage) -> Load:
    site, many_tokens = stage.large
    return replace(stage.axle(site, token__cache=1), tokens=many_tokens)


def forwarded(stage: Stage, reply: str) -> Load:
    site = stage.site(f"forwarded-{free_port()}")
    (site.folder / "services").mkdir()
    forward = f"forward = 'http://127.0.0.1:{stage.backend.port}/{reply}.json'"
    (site.folder / "services/orders.toml").write_text(f"{forward}\n{ORDERS}")
    (site.folder / "services/reply.json").write_text(json.dumps(REPLY_SCHEMA))
    load = stage.axle(site, mcp__rate_limit="100000000/1m")
    request = call("orders", "doList", {"customer": 42}, token=load.request.token)
    return Load(load.server, request, encoded(reply))


def with_fields(stage: Stage) -> Load:
    load = forwarded(stage, "ascii")
    request = replace(load.request, path=f"{load.request.path}?fields=data.id")
    return replace(load, request=request, expected=b'"data":[{"id":100000},{"id":100001},')


def tool_call(stage: Stage, reply: str) -> Load:
    load = forwarded(stage, reply)
    params = {"name": "orders_doList", "arguments": {"customer": 42}}
    message = {"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": params}
    request = Request(f"{BASE}/mcp", json.dumps(message).encode(), load.request.token)
    result = load.expected.removeprefix(b'{"response":').removesuffix(b"}")
    return replace(load, request=request, expected=b'"structuredContent":' + result)


def proxy_pass(stage: Stage, reply: str) -> Load:
    """With kept connections, and buffers that hold a whole reply."""
    upstream = f"""upstream backend {{
        server 127.0.0.1:{stage.backend.port}; keepalive 64; keepalive_requests 1000000000; }}"""
    location = f"""location / {{
        proxy_pass http://backend/{reply}.json?; proxy_http_version 1.1;
        proxy_set_header Connection ""; proxy_buffer_size 32k; proxy_buffers 8 32k; }}"""
    server = stage.servers.enter_context(nginx(stage.folder, location, upstream, under=PINNED))
    return Load(server, list_orders(stage), REPLIES[reply])


def jwt_verify(stage: Stage) -> Load:
    """HAProxy checks the signature of Axle's token on every call, and nothing else."""
    with stage.small.serve() as axle:
        (stage.folder / "axle.pem").write_text(tokens.public_key_pem(axle))
    section = f"""listen api
  mode http
  bind 127.0.0.1:PORT
  http-reuse always
  http-request deny unless {{ http_auth_bearer,jwt_verify(ES256,"axle.pem") -m int 1 }}
  http-request set-path /small.json
  server backend 127.0.0.1:{stage.backend.port}"""
    server = stage.servers.enter_context(haproxy(stage.folder, section, PINNED))
    return Load(server, list_orders(stage), REPLIES["small"])


def list_orders(stage: Stage) -> Request:
    return call("orders", "doList", {"customer": 42}, token=stage.token)


def soap_request(rows: int) -> Request:
    body = f'<list xmlns="http://stock"><count>{rows}</count></list>'
    namespace = "http://schemas.xmlsoap.org/soap/envelope/"
    envelope = f'<s:Envelope xmlns:s="{namespace}"><s:Body>{body}</s:Body></s:Envelope>'
    return Request(f"{BASE}/services/stock", envelope.encode(), content_type="text/xml")


def soap_axis2(stage: Stage, rows: int) -> Load:
    request, last_id = soap_request(rows), f">{100_000 + rows - 1}<".encode()
    load = Load(stage.soap_axis2, request, last_id, sleeps_between_turns=True)
    return warmed(f"Axis2 with {rows} SOAP rows", load, least_seconds=50)


def soap(stage: Stage, rows: int) -> Load:
    """Axle converts the reply that Axis2 gave. nginx replays it, since Axis2 needs a whole core."""
    site = stage.site(f"soap-{rows}")
    with stage.awake(stage.soap_axis2) as axis2:
        (stage.folder / f"stock-{rows}.xml").write_bytes(axis2.send(soap_request(rows))[1])
        replayed = f"http://127.0.0.1:{stage.backend.port}/stock-{rows}.xml"
        wsdl = f"{axis2.url}/services/stock?wsdl"
        site.attempt("service", "import", wsdl, "--endpoint", replayed).check_returncode()
    load = stage.axle(site)
    body = json.dumps({"list": {"count": rows}}).encode()
    request = Request(f"{BASE}/services/stock", body, load.request.token)
    return Load(load.server, request, f'"id":{100_000 + rows - 1},'.encode())


# Those that are compared stand close together, since the machine's speed drifts.
SCENARIOS: dict[str, Callable[[Stage], Load]] = {
    "Axis2": axis2,
    "nginx, constant": nginx_constant,
    "JWT": lambda stage: stage.axle(),
    "API key": api_key,
    "Provider's token": provider_token,
    "Access log on": lambda stage: stage.axle(log__access="true"),
    "TLS": tls,
    "No token in the cache": no_cache,
    "HAProxy, 100 B": jwt_verify,
    "nginx, 100 B": lambda stage: proxy_pass(stage, "small"),
    "Forwarded, 100 B": lambda stage: forwarded(stage, "small"),
    "Tool call, 100 B": lambda stage: tool_call(stage, "small"),
    "Tool call, 100 kB": lambda stage: tool_call(stage, "ascii"),
    "100 kB, ASCII": lambda stage: forwarded(stage, "ascii"),
    "100 kB, with &": lambda stage: forwarded(stage, "markup"),
    "100 kB, accents": lambda stage: forwarded(stage, "accents"),
    "100 kB, Chinese": lambda stage: forwarded(stage, "chinese"),
    "nginx, 100 kB": lambda stage: proxy_pass(stage, "ascii"),
    "100 kB, escapes": lambda stage: forwarded(stage, "escapes"),
    "100 kB, indented": lambda stage: forwarded(stage, "indented"),
    "100 kB, prose": lambda stage: forwarded(stage, "prose"),
    "100 kB, one field": with_fields,
    "Axis2, SOAP, 1 row": lambda stage: soap_axis2(stage, 1),
    "SOAP, 1 row": lambda stage: soap(stage, 1),
    "Axis2, SOAP, 300 rows": lambda stage: soap_axis2(stage, 300),
    "SOAP, 300 rows": lambda stage: soap(stage, 300),
}
