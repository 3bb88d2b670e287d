// The page that lists this node's services and their recent failures.

import { call } from "./api.js";
import { badge, card, h, heading, table, time } from "./dom.js";
import { BASE } from "./tokens.js";

/** @import { Child } from "./dom.js" */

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
  /** @type {Service[]} */
  const all = data;
  const backendsFirst = [
    ...all.filter((service) => service.backend),
    ...all.filter((service) => !service.backend),
  ];
  return [
    heading("Services"),
    ...problems(all, broken),
    ...backendsFirst.map((service) => serviceCard(service, probe.ok && swaggerUi)),
  ];
}

/**
 * Returns a notice for each backend address that is down, and for each broken descriptor.
 * @param {Service[]} all
 * @param {{file: string, cause: string}[]} broken
 */
export function problems(all, broken) {
  /**
   * @param {string} title
   * @param {Child[]} details
   */
  const notice = (title, ...details) =>
    h("div", { class: "notice bad" }, h("strong", {}, title), h("p", {}, ...details));
  const down = all.flatMap(({ name, addresses }) => {
    const state = addresses.some((address) => address.up)
      ? "has an address that is down"
      : "is down";
    return addresses
      .filter((address) => !address.up)
      .map((address) =>
        notice(
          `The backend of ${name} ${state}`,
          `${address.url} last failed at `,
          time(address.lastFailure),
          `: ${address.lastFailureCause}`,
        ),
      );
  });
  return [...down, ...broken.map(({ file, cause }) => notice(`${file} failed to load`, cause))];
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
          href: `${swaggerUi}?console#/${name}/${name}.${operation.name}`,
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
