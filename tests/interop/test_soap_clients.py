"""A generated client and the MCP client call SOAP operations, knowing only JSON."""

import asyncio
import importlib
import json
import subprocess

import httpx2
from jsonschema import Draft202012Validator
from mcp import Client
from mcp.client.streamable_http import streamable_http_client
from openapi_spec_validator import validate

PARCEL = {"label": "a<b>&c", "count": 2, "tags": ["x"]}
JOB = {
    "id": 1,
    "title": "<brakes>",
    "part": [{"_type": "Tyre", "name": "tyre", "inches": 17}],
    "payment": {"cash": {"value": 1.5, "currency": "EUR"}},
}
# Each tool has its input and its structured result.
TOOL_CALLS = {
    "Fleet_route": ({"from": "<A>", "to": "C&D"}, {"result": "<A>|null|C&D"}),
    "Fleet_echoParcel": ({"value": PARCEL}, PARCEL),
    "Fleet_gaps": ({}, {"result": ["a", None, "c"]}),
    "Fleet_divide": ({"dividend": 0, "divisor": 0}, {"result": "NaN"}),
    "Fleet_echoDouble": ({"value": 0.25}, {"result": 0.25}),
    "Garage_echoJob": ({"job": JOB}, JOB),
    "Rates_divide": ({"dividend": 7, "divisor": 2}, {"quotient": 3, "remainder": 1}),
}


def test_the_description_is_valid(gateway, soap_urls):
    description = json.loads(gateway.site.run("openapi"))

    validate(description)
    assert set(soap_urls) <= {
        path.split("/")[2] for path in description["paths"] if path.count("/") == 3
    }


def test_a_generated_python_client(gateway, tmp_path, monkeypatch):
    (tmp_path / "api.json").write_text(gateway.site.run("openapi"))
    generate = ["openapi-python-client", "generate", "--path=api.json", "--meta=none"]
    subprocess.run(
        [*generate, "--output-path=soap_client", "--fail-on-warning"], cwd=tmp_path, check=True
    )
    monkeypatch.syspath_prepend(tmp_path)
    made = importlib.import_module("soap_client")
    models = importlib.import_module("soap_client.models")
    client = made.AuthenticatedClient(
        gateway.server.url, gateway.token, httpx_args={"trust_env": False}
    )

    def call(operation, body):
        module = importlib.import_module(f"soap_client.api.fleet.fleet_{operation}")
        return module.sync(client=client, body=body).response

    body = models.FleetRouteBody.from_dict({"route": {"from": "A", "to": "C"}})
    assert call("route", body) == "A|null|C"
    body = models.FleetEchoParcelBody.from_dict({"echoParcel": {"value": PARCEL}})
    parcel = call("echo_parcel", body)
    assert (parcel.label, parcel.count, parcel.tags) == ("a&lt;b&gt;&amp;c", 2, ["x"])


def test_the_mcp_client_gets_exact_text(gateway):
    async def talk():
        headers = {"Authorization": f"Bearer {gateway.token}"}
        async with (
            httpx2.AsyncClient(headers=headers, trust_env=False) as http,
            Client(streamable_http_client(f"{gateway.server.url}/mcp", http_client=http)) as client,
        ):
            tools = {tool.name: tool for tool in (await client.list_tools()).tools}
            results = {
                name: await client.call_tool(name, given) for name, (given, _) in TOOL_CALLS.items()
            }
            return tools, results, await client.call_tool("Fleet_crash", {"text": "<no>"})

    tools, results, failure = asyncio.run(talk())

    assert set(tools["Fleet_route"].input_schema["properties"]) == {"from", "via", "to", "_fields"}
    for name, (given, expected) in TOOL_CALLS.items():
        Draft202012Validator(tools[name].input_schema).validate(given)
        Draft202012Validator(tools[name].output_schema).validate(expected)
        assert results[name].structured_content == expected
        assert json.loads(results[name].content[0].text) == expected
    assert failure.is_error and "<no>" in failure.content[0].text
