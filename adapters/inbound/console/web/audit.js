// Searches the audit trail.

import { call } from "./api.js";
import { csv } from "./csv.js";
import {
  accountAddress,
  address,
  badge,
  button,
  field,
  form,
  h,
  heading,
  table,
  time,
  toast,
} from "./dom.js";

/** @import { Visit } from "./dom.js" */
/** @typedef {{time: string, event: string, actor: string, detail: string, email?: string, address?: string, requestId?: string}} Entry */

const MAX_DOWNLOADED = 100_000;
const COLUMNS = /** @type {const} */ ([
  "time",
  "event",
  "email",
  "actor",
  "address",
  "requestId",
  "detail",
]);
const USUAL_KINDS = [
  "login",
  "login_failed",
  "code_failed",
  "throttled",
  "logout",
  "account_created",
  "account_updated",
  "api_key_created",
];

/** @param {Entry[]} events */
export function eventTable(events) {
  const rows = events.map((it) => [
    time(it.time),
    badge(it.event, /failed|throttled|reused/.test(it.event) ? "bad" : ""),
    it.email && h("a", { href: accountAddress(it.email) }, it.email),
    h("div", {}, it.actor, h("div", { class: "quiet" }, it.address)),
    it.detail,
  ]);
  return table(["Time", "Event", "Account", "By", "Detail"], rows, "No event matches.");
}

/** @param {Visit} visit */
export async function audit({ query }) {
  const [email, kind, since, until, before] = ["email", "kind", "since", "until", "before"].map(
    (it) => query.get(it) || undefined,
  );
  const search = { email, kind, since, until };
  const { data, next } = await call("adminService/doListEvents", {
    ...search,
    before: Number(before) || undefined,
  });

  const kinds = new Set([...USUAL_KINDS, ...data.map((/** @type {Entry} */ it) => it.event)]);
  const filter = form(
    (it) =>
      location.assign(address("audit", { ...it, since: toUtc(it.since), until: toUtc(it.until) })),
    field("Account", { name: "email", value: email, autocomplete: "off" }),
    field("Kind", { name: "kind", value: kind, list: "kinds" }),
    h("datalist", { id: "kinds" }, ...[...kinds].map((value) => h("option", { value }))),
    field("From", { name: "since", type: "datetime-local", value: toLocal(since) }),
    field("To", { name: "until", type: "datetime-local", value: toLocal(until) }),
    h("button", {}, "Filter"),
  );
  const pager = h(
    "div",
    { class: "actions" },
    before && h("a", { class: "button", href: address("audit", search) }, "Newest"),
    next &&
      h("a", { class: "button", href: address("audit", { ...search, before: next }) }, "Older"),
  );
  return [
    heading(
      "Audit",
      button("Download CSV", () => download(search)),
    ),
    h("div", { class: "filter" }, filter),
    h("div", { class: "card" }, eventTable(data), pager),
  ];
}

/** @param {string} local */
const toUtc = (local) => local && new Date(local).toISOString();

/** @param {string} [utc] */
function toLocal(utc) {
  const at = new Date(utc ?? NaN);
  return utc && new Date(at.getTime() - at.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}

/** @param {object} search */
async function download(search) {
  /** @type {string[][]} */
  const rows = [[...COLUMNS]];
  /** @type {number | undefined} */
  let before;
  do {
    const page = await call("adminService/doListEvents", { ...search, before, limit: 1000 });
    rows.push(...page.data.map((/** @type {Entry} */ it) => COLUMNS.map((name) => it[name] ?? "")));
    before = page.next;
  } while (before && rows.length <= MAX_DOWNLOADED);
  const href = URL.createObjectURL(new Blob([csv(rows)], { type: "text/csv" }));
  h("a", { href, download: "axle-audit.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  if (before)
    toast(
      `The file holds only the latest ${MAX_DOWNLOADED.toLocaleString()} events. Narrow the time for the rest.`,
    );
}
