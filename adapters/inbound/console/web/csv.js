// Writes CSV that a spreadsheet shows as text.

/** What begins a formula, at the start or wherever some spreadsheet would begin a new cell. */
const FORMULA = /(^|[,;\t\r\n])(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])/g;

/** @param {string[][]} rows */
export function csv(rows) {
  /** @param {string} text */
  const cell = (text) => `"${text.replace(FORMULA, "$1'").replaceAll('"', '""')}"`;
  // Without the mark, Excel does not take the file for UTF-8.
  return `\ufeff${rows.map((row) => `${row.map(cell).join(",")}\r\n`).join("")}`;
}
