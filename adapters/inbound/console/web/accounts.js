// Finds and creates accounts.

import { call } from "./api.js";
import { ask } from "./dialog.js";
import {
  accountAddress,
  address,
  badge,
  badges,
  button,
  field,
  form,
  h,
  heading,
  table,
  words,
} from "./dom.js";

/** @import { Visit } from "./dom.js" */
/** @typedef {{id: string, email: string, roles: string[], enabled: boolean, importedId?: string}} User */

/** @param {User} user */
export const state = (user) => (user.enabled ? badge("Enabled", "good") : badge("Disabled", "bad"));

/** @param {string[]} held */
export const rolesField = (held) =>
  field(
    "Roles",
    { name: "roles", value: held.filter((it) => it !== "ROLE_USER").join(", ") },
    "Besides ROLE_USER, such as ROLE_ADMIN",
  );

/**
 * @param {string} label
 * @param {string} name
 */
export const newPasswordField = (label, name) =>
  field(label, { name, type: "password", autocomplete: "new-password", required: true });

/** @param {Visit} visit */
export async function accounts({ query }) {
  const search = query.get("search") ?? "";
  const offset = Math.max(0, Math.trunc(Number(query.get("offset"))) || 0);
  const { data, pagination } = await call("adminService/doListUsers", { search, offset });

  const filter = form(
    (values) => location.assign(address("accounts", values)),
    field("Email or name contains", { name: "search", type: "search", value: search }),
    h("button", {}, "Search"),
  );
  const rows = data.map((/** @type {User} */ user) => [
    h("a", { href: accountAddress(user.email) }, user.email),
    badges(user.roles),
    state(user),
  ]);
  /**
   * @param {string} label
   * @param {number} to
   */
  const turn = (label, to) =>
    h("a", { class: "button", href: address("accounts", { search, offset: to }) }, label);
  const [first, last, all] = [offset + 1, offset + data.length, pagination.totalCount].map((it) =>
    it.toLocaleString(),
  );
  const pager = h(
    "div",
    { class: "bar" },
    h("span", { class: "quiet" }, data.length > 0 && `${first} to ${last} of ${all}`),
    h(
      "div",
      { class: "actions" },
      offset > 0 && turn("Previous", Math.max(0, offset - pagination.limit)),
      pagination.hasMore && turn("Next", offset + pagination.limit),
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
  const created = await ask({ title: "New account", body, action: "Create" }, (values) =>
    call("adminService/doCreateUser", { ...values, roles: words(values.roles) }),
  );
  if (created) location.assign(accountAddress(created.user.email));
}
