// Writes CSV that a spreadsheet shows as text.

/** Matches the start of a formula, wherever some spreadsheet might begin a cell. */
const FORMULA = /(^|[,;\t\r\n])(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])/g;

/** @param {string[][]} rows */
export function csv(rows) {
  /** @param {string} text */
  const cell = (text) => `"${text.replace(FORMULA, "$1'").replaceAll('"', '""')}"`;
  // Excel reads the file as UTF-8 only if it starts with a byte order mark.
  return `\ufeff${rows.map((row) => `${row.map(cell).join(",")}\r\n`).join("")}`;
}
