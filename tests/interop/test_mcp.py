"""The official clients call a Rust operation, and operations on the real Axis2."""

import json

import pytest
from jsonschema import Draft202012Validator

import java
from mcp_clients import CLIENTS, PREVIOUS, talk

ID = "1915883588174806058"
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


def agent_key(site):
    site.run("user", "add", "agent", "--no-password")
    return site.run("apikey", "create", "agent", "--name", "assistant").strip()


@pytest.mark.parametrize("client", CLIENTS)
def test_a_client_lists_and_calls_tools(site, start_axis2, client):
    axis2 = start_axis2("moshi")
    site.run("service", "import", str(axis2.war), "--backend", axis2.server.url)
    (site.folder / "services/testws.toml").write_text("mcp = true")
    key = agent_key(site)

    with site.serve() as server:
        tools, results = talk(client, f"{server.url}/mcp", key, CALLS)

    assert set(tools) == {"testws_doTestws", *(name for name, _ in CALLS)}
    assert tools["kinds_order"]["description"].startswith("Hands an order back\n")
    assert tools["kinds_order"]["annotations"] == {"readOnlyHint": True}
    assert tools["kinds_map"]["inputSchema"]["properties"]["k"] == {"type": "string"}
    arguments = tools["kinds_several"]["inputSchema"]["properties"]
    assert [arguments[f"arg{n}"]["title"] for n in range(3)] == ["text", "times", "loud"]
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


@pytest.fixture(scope="module", params=["json", "soap"])
def records(request, tmp_path_factory):
    """The protocol, the unpacked WAR and the server of an Axis2 that stores one record."""
    folder = tmp_path_factory.mktemp("records")
    peer, flag = {"json": ("axis2", "-parameters"), "soap": ("axis2-soap", "-g")}[request.param]
    app = java.build_one_service(folder, "records", peer, flag)
    with java.axis2(folder) as server:
        yield request.param, app, server


@pytest.mark.parametrize("client", CLIENTS)
def test_loading_and_saving_a_record_leaves_it_unchanged(site, records, client):
    protocol, app, axis2 = records
    site.run("service", "import", str(app), "--backend", axis2.url, "--mcp")
    is_soap = protocol == "soap"
    load = ("records_load", {"customerId" if is_soap else "arg0": PREVIOUS})
    save = ("records_save", {"customer": PREVIOUS} if is_soap else PREVIOUS)
    load_again = ("records_load", json.loads(json.dumps(load[1]).replace(PREVIOUS, ID)))
    calls = [("records_reset", {}), load, save, load_again, save, ("records_unchanged", {})]
    key = agent_key(site)

    with site.serve() as server:
        tools, results = talk(client, f"{server.url}/mcp", key, calls)

    reset, loaded, _, loaded_again, saves, unchanged = (it["structuredContent"] for it in results)
    name = 'Smith & Sons <Zoë> &amp; "O\'Neil"'
    assert reset == {"result": ID}
    assert loaded == loaded_again == {"id": ID, "name": name, "tags": ["a&b", None, "é"]}
    assert (saves, unchanged) == ({"result": 2}, {"result": True})
    Draft202012Validator(tools["records_load"]["inputSchema"]).validate(load_again[1])
    assert "customerId" in json.dumps(tools["records_load"]["inputSchema"])
    assert 'mcp_max_result = "256KiB"' in (site.folder / "services/records.toml").read_text()
