"""Clients generated from the OpenAPI description call the real Axis2, with and without schemas."""

import importlib
import subprocess

import pytest

from harness import TARGET

NODE = TARGET / "tools/node"

TYPESCRIPT = """
import createClient from "openapi-fetch";
import type { paths } from "./api.js";

const headers = { Authorization: "Bearer TOKEN" };
const client = createClient<paths>({ baseUrl: "URL", headers });
const typed = await client.POST("/services/kinds/order", {
  body: { order: [{ arg0: { lines: [{ sku: "a", count: 2 }], tags: { t: [1] } } }] },
});
const count: number | undefined = typed.data?.response?.lines?.[0]?.count;
const untyped = await client.POST("/services/plain/lend", { body: { lend: [{ arg0: "Emma" }] } });
console.log(count, JSON.stringify(untyped.data));
"""


@pytest.fixture
def axle(start_axis2, site):
    axis2 = start_axis2("moshi")
    site.run("service", "import", str(axis2.war), "--backend", axis2.server.url)
    plain = f'forward = "{axis2.server.url}/services/Nameless"\n[operations.lend]'
    (site.folder / "services/plain.toml").write_text(plain)
    (site.folder / "api.json").write_text(site.run("openapi"))
    with site.serve("--demo") as server:
        yield server


def test_python(site, axle, monkeypatch):
    generate = ["openapi-python-client", "generate", "--path=api.json", "--meta=none"]
    subprocess.run(
        [*generate, "--output-path=made", "--fail-on-warning"], cwd=site.folder, check=True
    )
    monkeypatch.syspath_prepend(site.folder)
    made, models = importlib.import_module("made"), importlib.import_module("made.models")
    client = made.AuthenticatedClient(axle.url, axle.log_in(), httpx_args={"trust_env": False})

    def call(service, operation, body):
        module = importlib.import_module(f"made.api.{service}.{service}_{operation}")
        return module.sync(client=client, body=body)

    order = models.KindsOrder(lines=[models.KindsOrderLine(sku="<a>", count=2)])
    body = models.KindsOrderBody(order=[models.KindsOrderBodyOrderItem(arg0=order)])
    assert call("kinds", "order", body).response.lines[0].sku == "&lt;a&gt;"
    body = models.KindsSeveralBody.from_dict(
        {"several": [{"arg0": "a"}, {"arg1": 2}, {"arg2": True}]}
    )
    assert call("kinds", "several", body).response == "a!a!"
    body = models.PlainLendBody.from_dict({"lend": [{"arg0": "Emma"}]})
    assert call("plain", "lend", body) == {"response": "lent Emma"}


def test_typescript(site, axle):
    (site.folder / "node_modules").symlink_to(NODE / "node_modules")
    program = TYPESCRIPT.replace("TOKEN", axle.log_in()).replace("URL", axle.url)
    (site.folder / "main.mts").write_text(program)
    for command in (
        "openapi-typescript api.json --output api.d.ts",
        "tsc --strict --skipLibCheck --module nodenext --target es2022 main.mts",
    ):
        subprocess.run(f"node_modules/.bin/{command}".split(), cwd=site.folder, check=True)

    printed = subprocess.check_output(["node", "main.mjs"], cwd=site.folder, text=True)

    assert printed == '2 {"response":"lent Emma"}\n'
