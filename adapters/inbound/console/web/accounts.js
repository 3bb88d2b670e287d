// The page on which an administrator finds, reviews and creates accounts.

import { call } from "./api.js";
import { selection } from "./bulk.js";
import { assignableRoles } from "./choices.js";
import {
  accountHref,
  badge,
  badges,
  button,
  field,
  form,
  h,
  heading,
  offsetOf,
  pageHref,
  pager,
  selectField,
  table,
  time,
  toast,
} from "./dom.js";
import { MAX_DOWNLOADED_ROWS, downloadCsv } from "./download.js";
import { createProgramAccount, invite } from "./invite.js";

/** @import { PageContext } from "./dom.js" */
/**
 * @typedef {object} User
 * @property {string} id
 * @property {string} email
 * @property {string[]} roles
 * @property {boolean} enabled
 * @property {boolean} hasPassword
 * @property {boolean} hasTotp
 * @property {string} createdAt
 * @property {string} [lastLoginAt]
 * @property {string[]} [linkedTo]
 * @property {string} [importedId]
 */

/** @param {User} user */
export const stateBadge = (user) =>
  user.enabled ? badge("Enabled", "good") : badge("Disabled", "bad");

/**
 * Names the systems that an account is linked to.
 * @param {string[]} [sources]
 */
export function linkedTo(sources) {
  return sources?.map((name) => (name === "ldap" ? "Directory" : "Identity provider")).join(", ");
}

/** @param {PageContext} context */
export async function accounts(context) {
  const { query } = context;
  /** @param {string} name */
  const flag = (name) => (query.get(name) ? query.get(name) === "true" : undefined);
  const filter = {
    search: query.get("search") ?? "",
    role: query.get("role") || undefined,
    enabled: flag("enabled"),
    hasTotp: flag("hasTotp"),
    lastLoginBefore: query.get("lastLoginBefore") || undefined,
  };
  const [page, roles] = await Promise.all([
    call("adminService/doListUsers", { ...filter, offset: offsetOf(query) }),
    assignableRoles(),
  ]);
  /** @type {User[]} */
  const users = page.data;

  const { boxes, bar } = selection(users, context);
  const rows = users.map((user, index) => [
    h(
      "div",
      { class: "check" },
      boxes[index],
      h("a", { href: accountHref(user.email) }, user.email),
    ),
    badges(user.roles),
    stateBadge(user),
    user.hasTotp ? "On" : "Off",
    time(user.lastLoginAt, "Never"),
    linkedTo(user.linkedTo) ?? (user.hasPassword ? "Local" : "Local, no password"),
  ]);
  return [
    heading(
      "Accounts",
      button("Download CSV", () => download(filter)),
      button("New program account", createProgramAccount),
      button("Invite someone", invite, "primary"),
    ),
    h("div", { class: "filter" }, filterForm(query, roles)),
    h(
      "div",
      { class: "card" },
      users.length > 0 && bar,
      table(
        ["Account", "Roles", "State", "Second factor", "Last login", "Source"],
        rows,
        "No account matches.",
      ),
      pager(page.pagination, (offset) =>
        pageHref("accounts", { ...Object.fromEntries(query), offset }),
      ),
    ),
  ];
}

/**
 * @param {URLSearchParams} query
 * @param {string[]} roles
 */
function filterForm(query, roles) {
  const any = ["", "Any"];
  const roleNames = [...new Set([...roles, ...query.getAll("role")])];
  return form(
    (values) => location.assign(pageHref("accounts", values)),
    field("Name contains", { name: "search", type: "search", value: query.get("search") ?? "" }),
    selectField("Role", "role", [any, ...roleNames.map((name) => [name, name])], query.get("role")),
    selectField(
      "State",
      "enabled",
      [any, ["true", "Enabled"], ["false", "Disabled"]],
      query.get("enabled"),
    ),
    selectField(
      "Second factor",
      "hasTotp",
      [any, ["true", "On"], ["false", "Off"]],
      query.get("hasTotp"),
    ),
    field("No login since", {
      name: "lastLoginBefore",
      type: "date",
      min: "1970-01-01",
      max: "9999-12-31",
      value: query.get("lastLoginBefore") ?? "",
    }),
    h("button", {}, "Filter"),
  );
}

/**
 * Saves the matching accounts, with the same columns as `axle user list --csv`.
 * @param {object} filter
 */
async function download(filter) {
  const rows = [
    ["email", "roles", "enabled", "hasTotp", "lastLoginAt", "source", "createdAt", "id"],
  ];
  let hasMore = true;
  for (let offset = 0; hasMore && offset < MAX_DOWNLOADED_ROWS; offset += 2000) {
    const page = await call("adminService/doListUsers", { ...filter, offset, limit: 2000 });
    for (const user of /** @type {User[]} */ (page.data)) {
      const source = user.linkedTo?.join(",") ?? "local";
      rows.push([
        user.email,
        user.roles.join(","),
        `${user.enabled}`,
        `${user.hasTotp}`,
        user.lastLoginAt ?? "",
        source,
        user.createdAt,
        user.id,
      ]);
    }
    hasMore = page.pagination.hasMore;
  }
  downloadCsv("axle-accounts.csv", rows);
  if (hasMore) {
    const count = MAX_DOWNLOADED_ROWS.toLocaleString();
    toast(
      `The file holds only the first ${count} accounts. The command "axle user list --csv" gives all of them.`,
    );
  }
}
