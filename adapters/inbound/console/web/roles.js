// The page that lists the roles in use.

import { listRoles } from "./choices.js";
import { badge, h, heading, pageHref, pluralize, table } from "./dom.js";

export async function roles() {
  const rows = (await listRoles()).map(({ name, holders, operations, needsSecondFactor }) => [
    h("code", {}, name),
    h("a", { href: pageHref("accounts", { role: name }) }, pluralize(holders, "account")),
    needsSecondFactor ? "Required" : "Optional",
    operations.length === 0
      ? badge("No operation requires it")
      : h(
          "details",
          {},
          h("summary", {}, summarize(operations)),
          h("ul", {}, ...operations.map((operation) => h("li", {}, operation))),
        ),
  ]);
  return [
    heading("Roles"),
    h(
      "p",
      { class: "quiet" },
      "A role exists as soon as an account holds it or an operation requires it. Every account holds ROLE_USER.",
    ),
    h("div", { class: "card" }, table(["Role", "Holders", "Second factor", "Opens"], rows, "")),
  ];
}

/** @param {string[]} operations */
function summarize(operations) {
  const services = new Set(operations.map((name) => name.split("/")[0]));
  return `${pluralize(operations.length, "operation")} of ${[...services].join(", ")}`;
}
