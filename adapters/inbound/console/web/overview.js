// The page that shows what is wrong on this node, and its last hour.

import { Fault, call } from "./api.js";
import { chart } from "./chart.js";
import { badge, card, checkbox, h, heading, messageOf, setChildren, table } from "./dom.js";
import { problems } from "./services.js";

/**
 * @typedef {Record<"calls" | "clientFaults" | "serverFaults" | "totalMicros" | "slowestMicros" |
 *   "logins" | "failedLogins", number> & {time: string}} Minute
 */

/**
 * @typedef {Record<"calls" | "clientFaults" | "serverFaults" | "p95Micros", number> &
 *   {service?: string, operation?: string}} OperationActivity
 */

const REFRESH_SECONDS = 10;

/** @param {number} value */
const count = (value) => value.toLocaleString();
/** @param {number} micros */
const millis = (micros) =>
  `${(micros / 1000).toLocaleString([], { maximumSignificantDigits: 3 })} ms`;

export async function overview() {
  const content = h("div", { class: "stack" }, ...(await load()));
  const failure = h("p", { class: "notice bad", role: "alert" });
  const autoRefresh = checkbox(`Refresh every ${REFRESH_SECONDS} seconds`, { checked: true });
  const autoRefreshBox = /** @type {HTMLInputElement} */ (autoRefresh.firstChild);

  async function refresh() {
    if (!content.isConnected) return;
    if (autoRefreshBox.checked && !document.hidden) {
      try {
        setChildren(content, await load());
        failure.textContent = "";
      } catch (error) {
        failure.textContent = `These figures are out of date. ${messageOf(error)}`;
        if (error instanceof Fault && error.status === 429) {
          autoRefreshBox.checked = false;
          failure.append(" Refreshing has been turned off.");
        }
      }
    }
    setTimeout(refresh, REFRESH_SECONDS * 1000);
  }
  setTimeout(refresh, REFRESH_SECONDS * 1000);
  return [heading("Overview", autoRefresh), failure, content];
}

async function load() {
  const [activity, services] = await Promise.all([
    call("adminService/doShowActivity"),
    call("adminService/doListServices"),
  ]);
  return [
    ...problems(services.data, services.broken),
    h("p", { class: "quiet" }, "This node in the last hour, without the console's own calls."),
    operationsCard(activity.operations),
    tiles(activity.data),
  ];
}

/**
 * Lists the operations with the most server errors first, and then the busiest.
 * @param {OperationActivity[]} operations
 */
function operationsCard(operations) {
  const rows = operations
    .toSorted((a, b) => b.serverFaults - a.serverFaults || b.calls - a.calls)
    .map(({ service, operation, calls, clientFaults, serverFaults, p95Micros }) => [
      service ?? h("span", { class: "quiet" }, "No valid token"),
      operation
        ? h("code", {}, operation)
        : h("span", { class: "quiet" }, service === "/mcp" ? "Not a tool call" : "Refused early"),
      count(calls),
      count(clientFaults),
      serverFaults ? badge(count(serverFaults), "bad") : "0",
      millis(p95Micros),
    ]);
  const headers = [
    "Service",
    "Operation",
    "Calls",
    "Client errors (4xx)",
    "Server errors (5xx)",
    "p95 latency",
  ];
  return card("Operations", [], table(headers, rows, "Nothing has been called in the last hour."));
}

/** @param {Minute[]} minutes */
function tiles(minutes) {
  /** @param {Exclude<keyof Minute, "time">} name */
  const sum = (name) => minutes.reduce((total, minute) => total + minute[name], 0);
  const slowest = Math.max(...minutes.map((minute) => minute.slowestMicros));

  /**
   * @param {string} title
   * @param {[string, string]} summary The main figure and its caption
   * @param {(minute: Minute) => [number, number]} parts The values of a bar's plain and red segments
   * @param {(value: number) => string} format
   */
  const tile = (title, [figure, caption], parts, format) =>
    card(
      title,
      [],
      h("p", { class: "figure" }, h("strong", {}, figure), h("span", {}, caption)),
      chart(minutes, parts, format),
    );

  return h(
    "div",
    { class: "tiles" },
    tile("Calls", [count(sum("calls")), "in total"], (minute) => [minute.calls, 0], count),
    tile(
      "Errors",
      [
        count(sum("clientFaults") + sum("serverFaults")),
        `of which server errors (5xx, red): ${count(sum("serverFaults"))}`,
      ],
      (minute) => [minute.clientFaults, minute.serverFaults],
      count,
    ),
    tile(
      "Latency",
      [
        millis(sum("totalMicros") / (sum("calls") || 1)),
        `on average, and ${millis(slowest)} at most`,
      ],
      (minute) => [minute.totalMicros / (minute.calls || 1), 0],
      millis,
    ),
    tile(
      "Logins",
      [count(sum("logins")), `and ${count(sum("failedLogins"))} failed (red)`],
      (minute) => [minute.logins, minute.failedLogins],
      count,
    ),
  );
}
