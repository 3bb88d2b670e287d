// The page that lists everyone's API keys.

import { call } from "./api.js";
import { KEY_HEADERS, keyRow } from "./credentials.js";
import { accountHref, h, heading, offsetOf, pageHref, pager, table } from "./dom.js";

/** @import { Key } from "./credentials.js" */
/** @import { PageContext } from "./dom.js" */

/** @param {PageContext} context */
export async function apiKeys({ query, reload }) {
  /**
   * @param {string} operation
   * @param {object} [argument]
   */
  const callAdmin = (operation, argument) => call(`adminService/${operation}`, argument);
  const { data, pagination } = await callAdmin("doListAllApiKeys", { offset: offsetOf(query) });
  const rows = data.map((/** @type {Key} */ key) => [
    h("a", { href: accountHref(key.email) }, key.email),
    ...keyRow(key, { call: callAdmin, reload }),
  ]);
  return [
    heading("API keys"),
    h(
      "p",
      { class: "quiet" },
      "The keys that expire soonest come first. A key is created on its account's page.",
    ),
    h(
      "div",
      { class: "card" },
      table(["Account", ...KEY_HEADERS], rows, "No API keys yet."),
      pager(pagination, (offset) => pageHref("keys", { offset })),
    ),
  ];
}
