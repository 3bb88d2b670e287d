// The page that shows this node's last hour as four small charts.

import { call } from "./api.js";
import { button, card, h, heading } from "./dom.js";

/** @import { PageContext } from "./dom.js" */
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

/** @param {PageContext} context */
export async function overview({ reload }) {
  /** @type {Minute[]} */
  const minutes = (await call("adminService/doShowActivity")).data;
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
      ...chart(minutes, parts, format),
    );

  return [
    heading("Overview", button("Refresh", reload)),
    h("p", { class: "quiet" }, "This node in the last hour, by the minute."),
    h(
      "div",
      { class: "tiles" },
      tile("Calls", [count(sum("calls")), "in total"], (minute) => [minute.calls, 0], count),
      tile(
        "Faults",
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
  minutes.forEach((minute, index) => {
    const clock = new Date(minute.time).toLocaleTimeString([], { timeStyle: "short" });
    let y = HEIGHT;
    parts(minute).forEach((value, part) => {
      if (!value) return;
      const height = Math.max(1.5, (value / peak) * HEIGHT);
      y -= height;
      const bar = svg("rect", {
        x: index * 10 + 1,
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
    h("p", { class: "axis" }, ...["An hour ago", label, "Now"].map((text) => h("span", {}, text))),
  ];
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 */
function svg(tag, attributes) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, `${value}`);
  return element;
}
