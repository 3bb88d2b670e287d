"""Runs the official MCP clients for Python and for TypeScript.

In a call's input, `PREVIOUS` stands for the structured result of the call before it, or for its
member "result" if it has one.
"""

import asyncio
import json
import shutil
import subprocess
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, Literal

import httpx2
from mcp import Client
from mcp.client.streamable_http import streamable_http_client

from harness import ROOT

NODE = ROOT / "target/tools/node"
PREVIOUS = "$previous"
CLIENTS = ["auto", "legacy", "typescript"]

Call = tuple[str, object]
Json = dict[str, Any]


def talk(
    client: str, url: str, key: str, calls: Sequence[Call] = ()
) -> tuple[dict[str, Json], list[Json]]:
    """Returns the tools by name, and the result of each call."""
    if client == "typescript":
        command: list[str | Path] = ["node", typescript_client(), url, key, json.dumps(calls)]
        tools, results = json.loads(subprocess.check_output(command)).values()
    else:
        mode: Literal["auto", "legacy"] = "auto" if client == "auto" else "legacy"
        tools, results = asyncio.run(talk_in_python(mode, url, key, calls))
    return {tool["name"]: tool for tool in tools}, results


async def talk_in_python(
    mode: Literal["auto", "legacy"], url: str, key: str, calls: Sequence[Call]
) -> tuple[list[Json], list[Json]]:
    headers = {"Authorization": f"Bearer {key}"}
    async with (
        httpx2.AsyncClient(headers=headers, trust_env=False) as http,
        Client(streamable_http_client(url, http_client=http), mode=mode) as client,
    ):
        if client.protocol_version != {"auto": "2026-07-28", "legacy": "2025-11-25"}[mode]:
            raise RuntimeError(f"the client chose the revision {client.protocol_version}")
        tools = [
            tool.model_dump(by_alias=True, exclude_unset=True)
            for tool in (await client.list_tools()).tools
        ]
        results, previous = [], None
        for name, template in calls:
            given = json.dumps(template).replace(json.dumps(PREVIOUS), json.dumps(previous))
            result = await client.call_tool(name, json.loads(given))
            previous = (result.structured_content or {}).get("result", result.structured_content)
            results.append(result.model_dump(by_alias=True, exclude_unset=True))
        return tools, results


@cache
def typescript_client() -> Path:
    source = shutil.copy(ROOT / "tests/interop/peers/mcp/client.mts", NODE)
    options = ["--strict", "--skipLibCheck", "--module", "node16", "--target", "es2022"]
    subprocess.run(["tsc", *options, source], cwd=NODE, check=True)
    return NODE / "client.mjs"
