// Draws a bar for each minute of the last hour, with a scale.

import { h } from "./dom.js";

const HEIGHT = 100;

/**
 * @template {{time: string}} Minute
 * @param {Minute[]} minutes
 * @param {(minute: Minute) => [number, number]} parts The values of a bar's plain and red segments
 * @param {(value: number) => string} format
 */
export function chart(minutes, parts, format) {
  const peak = Math.max(...minutes.map(parts).map(([plain, red]) => plain + red));
  const top = topOfScale(peak);
  const width = minutes.length * 10;
  const drawing = svg("svg", {
    viewBox: `0 0 ${width} ${HEIGHT}`,
    preserveAspectRatio: "none",
    role: "img",
    "aria-label": peak ? `Peak: ${format(peak)}` : "Nothing yet",
  });
  for (const y of [0, HEIGHT / 2]) drawing.append(svg("line", { x1: 0, x2: width, y1: y, y2: y }));
  minutes.forEach((minute, index) => {
    const clock = new Date(minute.time).toLocaleTimeString([], { timeStyle: "short" });
    let y = HEIGHT;
    parts(minute).forEach((value, part) => {
      if (!value) return;
      const height = Math.max(1.5, (value / top) * HEIGHT);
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
  /** @param {string} text */
  const label = (text) => h("span", {}, text);
  const scale = peak ? [top, top / 2, 0].map(format) : [];
  return h(
    "div",
    { class: "chart" },
    h("p", { class: "scale" }, ...scale.map(label)),
    drawing,
    h("p", { class: "axis" }, ...["An hour ago", "30 minutes ago", "Now"].map(label)),
  );
}

/**
 * Rounds up to a round number whose half is a whole number too.
 * @param {number} peak
 */
function topOfScale(peak) {
  const unit = 10 ** Math.floor(Math.log10(Math.max(1, peak)));
  return unit * ([2, 4, 6, 8].find((step) => step * unit >= peak) ?? 10);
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
