// Given a URL, a key and calls as JSON, prints the tools' names and each call's result.
// The client checks a result against its tool's output schema.

import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";

const [url, key, asked] = process.argv.slice(2);
const calls: [string, Record<string, unknown>][] = JSON.parse(asked);
const client = new Client({ name: "check", version: "1" });
const requestInit = { headers: { Authorization: `Bearer ${key}` } };
await client.connect(new StreamableHTTPClientTransport(new URL(url), { requestInit }));

const { tools } = await client.listTools();
const results = [];
for (const [name, input] of calls) {
  results.push(await client.callTool({ name, arguments: input }));
}
await client.close();
console.log(JSON.stringify({ tools, results }));
