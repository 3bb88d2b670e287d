// The page on which an administrator searches and downloads the audit trail.

import { call } from "./api.js";
import {
  accountHref,
  pageHref,
  badge,
  button,
  field,
  form,
  h,
  heading,
  messageOf,
  table,
  time,
  toast,
} from "./dom.js";
import { MAX_DOWNLOADED_ROWS, downloadCsv } from "./download.js";

/** @import { PageContext } from "./dom.js" */
/** @typedef {{time: string, event: string, actor: string, detail: string, email?: string, address?: string, requestId?: string}} Entry */

const COLUMNS = /** @type {const} */ ([
  "time",
  "event",
  "email",
  "actor",
  "address",
  "requestId",
  "detail",
]);
const COMMON_KINDS = [
  "login",
  "login_failed",
  "code_failed",
  "throttled",
  "logout",
  "account_created",
  "account_updated",
  "password_link_created",
  "password_changed",
  "api_key_created",
];

/** @param {Entry[]} events */
export function eventTable(events) {
  const rows = events.map((entry) => [
    time(entry.time),
    badge(entry.event, /failed|throttled|reused/.test(entry.event) ? "bad" : ""),
    entry.email && h("a", { href: accountHref(entry.email) }, entry.email),
    h("div", {}, entry.actor, h("div", { class: "quiet" }, entry.address)),
    entry.detail,
  ]);
  return table(["Time", "Event", "Account", "By", "Detail"], rows, "No event matches.");
}

/** @param {PageContext} context */
export async function audit({ query }) {
  const [email, text, kind, since, until, before] = [
    "email",
    "search",
    "kind",
    "since",
    "until",
    "before",
  ].map((name) => query.get(name) || undefined);
  const search = { email, search: text, kind, since, until };
  // A failed search keeps its form, so that the filter can be corrected.
  const { data, next, error } = await call("adminService/doListEvents", {
    ...search,
    before: Number(before) || undefined,
  }).catch((cause) => ({ data: [], error: messageOf(cause) }));

  const kinds = new Set([
    ...COMMON_KINDS,
    ...data.map((/** @type {Entry} */ entry) => entry.event),
  ]);
  const filter = form(
    (values) =>
      location.assign(
        pageHref("audit", {
          email,
          ...values,
          since: toUtc(values.since),
          until: toUtc(values.until),
        }),
      ),
    field("Name contains", { name: "search", type: "search", value: text, autocomplete: "off" }),
    field("Kind", { name: "kind", value: kind, list: "kinds" }),
    h("datalist", { id: "kinds" }, ...[...kinds].map((value) => h("option", { value }))),
    field("From", { name: "since", type: "datetime-local", value: toLocal(since) }),
    field("To", { name: "until", type: "datetime-local", value: toLocal(until) }),
    h("button", {}, "Filter"),
  );
  const pager = h(
    "div",
    { class: "actions" },
    before && h("a", { class: "button", href: pageHref("audit", search) }, "Newest"),
    next &&
      h("a", { class: "button", href: pageHref("audit", { ...search, before: next }) }, "Older"),
  );
  return [
    heading(
      "Audit",
      button("Download CSV", () => download(search)),
    ),
    h("div", { class: "filter" }, filter),
    email &&
      h(
        "p",
        { class: "notice" },
        `Only the events of ${email} are shown. `,
        h("a", { href: pageHref("audit", { ...search, email: undefined }) }, "Show everyone's"),
      ),
    error
      ? h("p", { class: "notice bad", role: "alert" }, error)
      : h("div", { class: "card" }, eventTable(data), pager),
  ];
}

/** @param {string} local */
const toUtc = (local) => local && new Date(local).toISOString();

/** @param {string} [utc] */
function toLocal(utc) {
  const at = new Date(utc ?? NaN);
  if (Number.isNaN(at.getTime())) return undefined;
  return new Date(at.getTime() - at.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}

/** @param {object} search */
async function download(search) {
  /** @type {string[][]} */
  const rows = [[...COLUMNS]];
  /** @type {number | undefined} */
  let before;
  do {
    const page = await call("adminService/doListEvents", { ...search, before, limit: 1000 });
    rows.push(
      ...page.data.map((/** @type {Entry} */ entry) => COLUMNS.map((name) => entry[name] ?? "")),
    );
    before = page.next;
  } while (before && rows.length <= MAX_DOWNLOADED_ROWS);
  downloadCsv("axle-audit.csv", rows);
  if (before)
    toast(
      `The file holds only the latest ${MAX_DOWNLOADED_ROWS.toLocaleString()} events. Choose a shorter period to download the rest.`,
    );
}
