// Given a URL, a key and calls as JSON, prints the tools and each call's result. The client checks a
// result against its tool's output schema. In a call, the string "$previous" stands for the
// structured result of the call before it, or for its member "result" if it has one.

import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";

const [url, key, asked] = process.argv.slice(2);
const calls: [string, unknown][] = JSON.parse(asked);
const client = new Client({ name: "check", version: "1" });
const requestInit = { headers: { Authorization: `Bearer ${key}` } };
await client.connect(new StreamableHTTPClientTransport(new URL(url), { requestInit }));

const { tools } = await client.listTools();
const results = [];
let previous: unknown;
for (const [name, template] of calls) {
  const input = JSON.parse(JSON.stringify(template), (_key, value) =>
    value === "$previous" ? previous : value,
  );
  const result = await client.callTool({ name, arguments: input });
  const structured = result.structuredContent as Record<string, unknown> | undefined;
  previous = structured?.result ?? structured;
  results.push(result);
}
await client.close();
console.log(JSON.stringify({ tools, results }));
