// This node's last hour, as four small charts.

import { call } from "./api.js";
import { button, card, h, heading } from "./dom.js";

/** @import { Visit } from "./dom.js" */
/**
 * @typedef {Record<"calls" | "clientFaults" | "serverFaults" | "totalMicros" | "slowestMicros" |
 *   "logins" | "failedLogins", number> & {time: string}} Minute
 */

const HEIGHT = 100;

/** @param {number} value */
const count = (value) => value.toLocaleString();
/** @param {number} micros */
const millis = (micros) =>
  `${(micros / 1000).toLocaleString([], { maximumSignificantDigits: 3 })} ms`;

/** @param {Visit} visit */
export async function overview({ reload }) {
  /** @type {Minute[]} */
  const minutes = (await call("adminService/doShowActivity")).data;
  /** @param {Exclude<keyof Minute, "time">} name */
  const sum = (name) => minutes.reduce((total, minute) => total + minute[name], 0);
  const slowest = Math.max(...minutes.map((minute) => minute.slowestMicros));

  /**
   * @param {string} title
   * @param {[string, string]} summary The figure, and a remark on it
   * @param {(minute: Minute) => [number, number]} parts A bar's plain part and its red one
   * @param {(value: number) => string} format
   */
  const tile = (title, [figure, remark], parts, format) =>
    card(
      title,
      [],
      h("p", { class: "figure" }, h("strong", {}, figure), h("span", {}, remark)),
      ...chart(minutes, parts, format),
    );

  return [
    heading("Overview", button("Refresh", reload)),
    h("p", { class: "quiet" }, "This node in the last hour, by the minute."),
    h(
      "div",
      { class: "tiles" },
      tile("Calls", [count(sum("calls")), "in all"], (it) => [it.calls, 0], count),
      tile(
        "Faults",
        [
          count(sum("clientFaults") + sum("serverFaults")),
          `${count(sum("serverFaults"))} the server's own, in red`,
        ],
        (it) => [it.clientFaults, it.serverFaults],
        count,
      ),
      tile(
        "Latency",
        [
          millis(sum("totalMicros") / (sum("calls") || 1)),
          `on average, and ${millis(slowest)} at most`,
        ],
        (it) => [it.totalMicros / (it.calls || 1), 0],
        millis,
      ),
      tile(
        "Logins",
        [count(sum("logins")), `and ${count(sum("failedLogins"))} failed, in red`],
        (it) => [it.logins, it.failedLogins],
        count,
      ),
    ),
  ];
}

/**
 * @param {Minute[]} minutes
 * @param {(minute: Minute) => [number, number]} parts
 * @param {(value: number) => string} format
 */
function chart(minutes, parts, format) {
  const peak = Math.max(...minutes.map(parts).map(([plain, red]) => plain + red));
  const label = peak ? `Peak: ${format(peak)}` : "Nothing yet";
  const box = `0 0 ${minutes.length * 10} ${HEIGHT}`;
  const drawing = svg("svg", {
    viewBox: box,
    preserveAspectRatio: "none",
    role: "img",
    "aria-label": label,
  });
  minutes.forEach((minute, at) => {
    const clock = new Date(minute.time).toLocaleTimeString([], { timeStyle: "short" });
    let y = HEIGHT;
    parts(minute).forEach((value, part) => {
      if (!value) return;
      const height = Math.max(1.5, (value / peak) * HEIGHT);
      y -= height;
      const bar = svg("rect", {
        x: at * 10 + 1,
        y,
        width: 8,
        height,
        class: part ? "red" : "plain",
      });
      bar.appendChild(svg("title", {})).textContent = `${clock}: ${format(value)}`;
      drawing.append(bar);
    });
  });
  return [
    drawing,
    h("p", { class: "axis" }, ...["An hour ago", label, "Now"].map((it) => h("span", {}, it))),
  ];
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 */
function svg(tag, attributes) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => element.setAttribute(name, `${value}`));
  return element;
}
