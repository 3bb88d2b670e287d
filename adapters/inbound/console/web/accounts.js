// The page on which an administrator finds and creates accounts.

import { call } from "./api.js";
import { askDialog } from "./dialog.js";
import {
  accountHref,
  pageHref,
  badge,
  badges,
  button,
  field,
  form,
  h,
  heading,
  table,
  splitNames,
} from "./dom.js";

/** @import { PageContext } from "./dom.js" */
/** @typedef {{id: string, email: string, roles: string[], enabled: boolean, importedId?: string}} User */

/** @param {User} user */
export const stateBadge = (user) =>
  user.enabled ? badge("Enabled", "good") : badge("Disabled", "bad");

/** @param {string[]} roles */
export const rolesField = (roles) =>
  field(
    "Roles",
    { name: "roles", value: roles.filter((role) => role !== "ROLE_USER").join(", ") },
    "In addition to ROLE_USER, such as ROLE_ADMIN",
  );

/**
 * @param {string} label
 * @param {string} name
 */
export const newPasswordField = (label, name) =>
  field(label, { name, type: "password", autocomplete: "new-password", required: true });

/** @param {PageContext} context */
export async function accounts({ query }) {
  const search = query.get("search") ?? "";
  const offset = Math.max(0, Math.trunc(Number(query.get("offset"))) || 0);
  const { data, pagination } = await call("adminService/doListUsers", { search, offset });

  const filter = form(
    (values) => location.assign(pageHref("accounts", values)),
    field("Email or name contains", { name: "search", type: "search", value: search }),
    h("button", {}, "Search"),
  );
  const rows = data.map((/** @type {User} */ user) => [
    h("a", { href: accountHref(user.email) }, user.email),
    badges(user.roles),
    stateBadge(user),
  ]);
  /**
   * @param {string} label
   * @param {number} to
   */
  const pageLink = (label, to) =>
    h("a", { class: "button", href: pageHref("accounts", { search, offset: to }) }, label);
  const first = (offset + 1).toLocaleString();
  const last = (offset + data.length).toLocaleString();
  const total = pagination.totalCount.toLocaleString();
  const pager = h(
    "div",
    { class: "bar" },
    h("span", { class: "quiet" }, data.length > 0 && `${first} to ${last} of ${total}`),
    h(
      "div",
      { class: "actions" },
      offset > 0 && pageLink("Previous", Math.max(0, offset - pagination.limit)),
      pagination.hasMore && pageLink("Next", offset + pagination.limit),
    ),
  );
  return [
    heading("Accounts", button("New account", create, "primary")),
    h("div", { class: "filter" }, filter),
    h(
      "div",
      { class: "card" },
      table(["Account", "Roles", "State"], rows, "No account matches."),
      pager,
    ),
  ];
}

async function create() {
  const name = field("Email or name", { name: "email", autocomplete: "off", required: true });
  const body = [name, newPasswordField("Password", "credentials"), rolesField([])];
  const created = await askDialog({ title: "New account", body, action: "Create" }, (values) =>
    call("adminService/doCreateUser", { ...values, roles: splitNames(values.roles) }),
  );
  if (created) location.assign(accountHref(created.user.email));
}

/**
 * Names the systems that an account is linked to.
 * @param {string[]} [sources]
 */
export function linkedTo(sources) {
  return sources?.map((name) => (name === "ldap" ? "Directory" : "Identity provider")).join(", ");
}
