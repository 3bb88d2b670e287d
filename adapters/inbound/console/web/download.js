// Saves text and tables as files.

import { h } from "./dom.js";

/** A download holds at most this many rows, because the tab keeps all of them in memory. */
export const MAX_DOWNLOADED_ROWS = 100_000;

/** Matches the start of a formula, wherever some spreadsheet might begin a cell. */
const FORMULA = /(^|[,;\t\r\n])(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])/g;

/**
 * @param {string} name
 * @param {string} text
 */
export function downloadText(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * Saves CSV that a spreadsheet shows as text.
 * @param {string} name
 * @param {string[][]} rows
 */
export function downloadCsv(name, rows) {
  /** @param {string} text */
  const cell = (text) => `"${text.replace(FORMULA, "$1'").replaceAll('"', '""')}"`;
  // Excel reads the file as UTF-8 only if it starts with a byte order mark.
  downloadText(name, `\ufeff${rows.map((row) => `${row.map(cell).join(",")}\r\n`).join("")}`);
}
