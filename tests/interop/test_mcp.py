"""The official clients call a Rust operation, and operations on the real Axis2."""

import asyncio
import json
import shutil
import subprocess

import httpx2
import pytest
from jsonschema import Draft202012Validator
from mcp import Client
from mcp.client.streamable_http import streamable_http_client

from harness import ROOT

NODE = ROOT / "target/tools/node"
ORDER = {
    "id": 7,
    "urgent": True,
    "weight": 1.5,
    "state": "OPEN",
    "lines": [{"sku": "a&b", "count": 2}],
    "parent": {"id": 1},
}
CALLS = [
    ("testws_doEcho", {"messagein": "<b>"}),
    ("kinds_order", ORDER),
    ("kinds_several", {"arg0": "a<", "arg1": 2, "arg2": False}),
    ("kinds_map", {"k": "v"}),
    ("kinds_fail", {"arg0": "<no>"}),
]


def python_client(mode, url, key):
    async def talk():
        headers = {"Authorization": f"Bearer {key}"}
        async with (
            httpx2.AsyncClient(headers=headers, trust_env=False) as http,
            Client(streamable_http_client(url, http_client=http), mode=mode) as client,
        ):
            assert client.protocol_version == {"auto": "2026-07-28", "legacy": "2025-11-25"}[mode]
            return (await client.list_tools()).tools, [
                await client.call_tool(*call) for call in CALLS
            ]

    return [
        [it.model_dump(by_alias=True, exclude_none=True) for it in part]
        for part in asyncio.run(talk())
    ]


def typescript_client(url, key):
    source = shutil.copy(ROOT / "tests/interop/peers/mcp/client.mts", NODE)
    options = ["--strict", "--skipLibCheck", "--module", "node16", "--target", "es2022"]
    subprocess.run(["tsc", *options, source], cwd=NODE, check=True)
    output = subprocess.check_output(["node", NODE / "client.mjs", url, key, json.dumps(CALLS)])
    return json.loads(output).values()


@pytest.mark.parametrize("client", ["auto", "legacy", "typescript"])
def test_a_client_lists_and_calls_tools(site, start_axis2, client):
    axis2 = start_axis2("moshi")
    site.run("service", "import", str(axis2.war), "--backend", axis2.server.url)
    (site.folder / "services/testws.toml").write_text("mcp = true")
    site.run("user", "add", "agent", "--no-password")
    key = site.run("apikey", "create", "agent", "--name", "assistant").strip()

    with site.serve() as server:
        url = f"{server.url}/mcp"
        tools, results = (
            typescript_client(url, key)
            if client == "typescript"
            else python_client(client, url, key)
        )

    tools = {tool["name"]: tool for tool in tools}
    assert set(tools) == {"testws_doTestws", *(name for name, _ in CALLS)}
    assert tools["kinds_order"]["description"].startswith("Hands an order back\n")
    assert tools["kinds_order"]["annotations"] == {"readOnlyHint": True}
    assert tools["kinds_map"]["inputSchema"]["properties"] == {"k": {"type": "string"}}
    for (name, given), result in zip(CALLS, results, strict=True):
        for schema, value in [
            ("inputSchema", given),
            ("outputSchema", result.get("structuredContent")),
        ]:
            Draft202012Validator.check_schema(tools[name][schema])
            if value is not None:
                Draft202012Validator(tools[name][schema]).validate(value)
    # The import writes mcp_plain_text, which the descriptor of testws lacks.
    echo, order, several, mapped, failure = results
    assert echo["structuredContent"] == {"status": "OK", "messageout": "&lt;b&gt;"}
    assert order["structuredContent"]["lines"] == [{"sku": "a&b", "count": 2}]
    assert several["structuredContent"] == {"result": "a<a<"}
    assert mapped["structuredContent"] == {"k": "v"}
    assert failure["isError"] and "<no>" in failure["content"][0]["text"]
