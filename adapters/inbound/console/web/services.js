// What this node offers, and what has gone wrong with it.

import { BASE, call } from "./api.js";
import { badge, card, h, heading, table, time } from "./dom.js";

/**
 * @typedef {object} Service
 * @property {string} name
 * @property {string} description
 * @property {string} [backend]
 * @property {{name: string, summary: string, callers: string}[]} operations
 * @property {{time: string, operation: string, status: number, cause?: string}[]} failures
 */

export async function services() {
  const ui = new URL("swagger-ui", BASE);
  const [{ data, broken }, probe] = await Promise.all([
    call("adminService/doListServices"),
    fetch(ui, { method: "HEAD" }),
  ]);
  const notices = broken.map((/** @type {{file: string, cause: string}} */ it) =>
    h(
      "div",
      { class: "notice bad" },
      h("strong", {}, `${it.file} failed to load`),
      h("p", {}, it.cause),
    ),
  );
  /** @type {Service[]} */
  const all = data;
  const backendsFirst = [...all.filter((it) => it.backend), ...all.filter((it) => !it.backend)];
  return [
    heading("Services"),
    ...notices,
    ...backendsFirst.map((it) => describe(it, probe.ok && ui)),
  ];
}

/**
 * @param {Service} service
 * @param {URL | false} ui
 */
function describe({ name, description, backend, operations, failures }, ui) {
  const rows = operations.map((it) => [
    h("code", {}, it.name),
    it.summary,
    it.callers,
    ui &&
      h(
        "a",
        {
          href: `${ui}#/${name}/${name}.${it.name}`,
          target: "_blank",
          "aria-label": `Try it: ${it.name}`,
        },
        "Try it",
      ),
  ]);
  const failed = failures.map((it) => [
    time(it.time),
    it.operation,
    badge(`${it.status}`, "bad"),
    it.cause ?? "The backend's own answer",
  ]);
  const listed = table(
    ["Operation", "What it does", "Who may call", ""],
    rows,
    "It has no operations.",
  );
  listed.classList.add("operations");
  return card(
    name,
    [badge(backend ?? "Compiled in")],
    description && h("p", { class: "quiet" }, description),
    listed,
    backend && h("h3", {}, "Recent failures"),
    backend &&
      table(["Time", "Operation", "Status", "Cause"], failed, "None since this node started."),
  );
}
