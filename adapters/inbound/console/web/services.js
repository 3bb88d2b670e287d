// The page that lists this node's services and their recent failures.

import { BASE, call } from "./api.js";
import { badge, card, h, heading, table, time } from "./dom.js";

/**
 * @typedef {object} Address
 * @property {string} url
 * @property {boolean} up
 * @property {string} [lastSuccess]
 * @property {string} [lastFailure]
 * @property {string} [lastFailureCause]
 */

/**
 * @typedef {object} Service
 * @property {string} name
 * @property {string} description
 * @property {string} [backend]
 * @property {Address[]} addresses
 * @property {{name: string, summary: string, callers: string, tool?: string}[]} operations
 * @property {{time: string, operation: string, status: number, cause?: string}[]} failures
 */

export async function services() {
  const swaggerUi = new URL("swagger-ui", BASE);
  const [{ data, broken }, probe] = await Promise.all([
    call("adminService/doListServices"),
    fetch(swaggerUi, { method: "HEAD" }),
  ]);
  const notices = broken.map((/** @type {{file: string, cause: string}} */ descriptor) =>
    h(
      "div",
      { class: "notice bad" },
      h("strong", {}, `${descriptor.file} failed to load`),
      h("p", {}, descriptor.cause),
    ),
  );
  /** @type {Service[]} */
  const all = data;
  const backendsFirst = [
    ...all.filter((service) => service.backend),
    ...all.filter((service) => !service.backend),
  ];
  return [
    heading("Services"),
    ...notices,
    ...backendsFirst.map((service) => serviceCard(service, probe.ok && swaggerUi)),
  ];
}

/**
 * @param {Service} service
 * @param {URL | false} swaggerUi
 */
function serviceCard({ name, description, backend, addresses, operations, failures }, swaggerUi) {
  const rows = operations.map((operation) => [
    h("code", {}, operation.name),
    operation.summary,
    operation.callers,
    operation.tool ? h("code", {}, operation.tool) : "No",
    swaggerUi &&
      h(
        "a",
        {
          href: `${swaggerUi}#/${name}/${name}.${operation.name}`,
          target: "_blank",
          "aria-label": `Try it: ${operation.name}`,
        },
        "Try it",
      ),
  ]);
  const failed = failures.map((failure) => [
    time(failure.time),
    failure.operation,
    badge(`${failure.status}`, "bad"),
    failure.cause ?? "The backend returned this status",
  ]);
  const listed = table(
    ["Operation", "What it does", "Who may call", "MCP tool", ""],
    rows,
    "It has no operations.",
  );
  listed.classList.add("operations");
  return card(
    name,
    backend ? [] : [badge("Compiled in")],
    description && h("p", { class: "quiet" }, description),
    listed,
    backend && h("h3", {}, "Addresses"),
    backend &&
      table(["Address", "State", "Last success", "Last failure"], addresses.map(addressRow), ""),
    backend && h("h3", {}, "Recent failures"),
    backend &&
      table(["Time", "Operation", "Status", "Cause"], failed, "None since this node started."),
  );
}

/** @param {Address} address */
function addressRow({ url, up, lastSuccess, lastFailure, lastFailureCause }) {
  const state = up ? badge("Up", "good") : badge("Down", "bad");
  return [
    url,
    lastSuccess || lastFailure ? state : badge("Not called yet"),
    lastSuccess ? time(lastSuccess) : "Never",
    lastFailure ? h("span", {}, time(lastFailure), `: ${lastFailureCause}`) : "Never",
  ];
}
