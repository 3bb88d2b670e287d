// The cards that list an account's logins and API keys, on both its owner's and an administrator's
// page.

import { askDialog, showSecrets } from "./dialog.js";
import { badge, badges, button, card, field, h, table, time, splitNames } from "./dom.js";

/** @import { Child } from "./dom.js" */
/**
 * @typedef {object} Owner The account that the cards show, and how to call operations on it
 * @property {(operation: string, argument?: object) => Promise<any>} call
 * @property {() => Promise<void>} reload
 * @property {string[]} roles
 * @property {() => Child[]} reauthenticationFields The extra fields that creating a key requires
 */
/** @typedef {{id: string, beganAt?: string, refreshedAt?: string, expiresAt: string, address?: string, current: boolean}} Login */
/** @typedef {{id: string, name: string, roles: string[], only: string[], expiresAt?: string, expired: boolean, lastUsedAt?: string}} Key */

/**
 * @param {Owner} owner
 * @param {[string, string, string]} wording The action, the question and the consequence
 * @param {string} operation
 * @param {string} id
 */
function revokeButton(owner, [action, title, consequence], operation, id) {
  const question = { title, body: [consequence], action, isDestructive: true };
  return button(
    action,
    async () => {
      const isRevoked = await askDialog(question, () => owner.call(operation, { id }));
      if (isRevoked) await owner.reload();
    },
    "danger",
  );
}

/** @param {Owner} owner */
export async function loginsCard(owner) {
  /** @type {Login[]} */
  const logins = (await owner.call("doListLogins")).data;
  const rows = logins.map((login) => [
    h("span", {}, time(login.beganAt), " ", login.current && badge("This one", "good")),
    login.address ?? "Unknown",
    time(login.refreshedAt, "Never"),
    time(login.expiresAt),
    revokeButton(
      owner,
      ["End", "End this login?", "Whoever uses it must log in again."],
      "doEndLogin",
      login.id,
    ),
  ]);
  return card(
    "Logins",
    [],
    table(["Began", "Address", "Refreshed", "Expires", ""], rows, "No one is logged in."),
  );
}

/** @param {Owner} owner */
export async function keysCard(owner) {
  /** @type {Key[]} */
  const keys = (await owner.call("doListApiKeys")).data;
  const rows = keys.map((key) => [
    key.name,
    badges(key.roles),
    key.only.join(", ") || "Anything",
    time(key.lastUsedAt, "Never"),
    key.expired ? badge("Expired", "bad") : time(key.expiresAt, "Never"),
    revokeButton(
      owner,
      ["Revoke", `Revoke ${key.name}?`, "Programs that use this key lose access at once."],
      "doRevokeApiKey",
      key.id,
    ),
  ]);
  const listed = table(
    ["Name", "Roles", "May call", "Last used", "Expires", ""],
    rows,
    "No API keys yet.",
  );
  return card("API keys", [button("New key", () => createKey(owner))], listed);
}

/** @param {Owner} owner */
async function createKey(owner) {
  const roles = owner.roles.filter((role) => role !== "ROLE_USER");
  const body = [
    field("Name", { name: "name", autocomplete: "off", required: true }),
    ...roles.map((role) =>
      h("label", { class: "check" }, h("input", { type: "checkbox", name: role }), role),
    ),
    field(
      "Only",
      { name: "only" },
      "Services or operations, such as orders or orders/doList. Leave it empty to allow all",
    ),
    field(
      "Expires after",
      { name: "expires", value: "90d", required: true },
      "Such as 12h, 90d or never",
    ),
    ...owner.reauthenticationFields(),
  ];
  const created = await askDialog({ title: "New API key", body, action: "Create" }, (values) => {
    const { name, expires, credentials } = values;
    const only = splitNames(values.only);
    const chosen = roles.filter((role) => values[role]);
    return owner.call("doCreateApiKey", {
      name,
      expires,
      credentials,
      roles: chosen,
      only: only.length ? only : undefined,
    });
  });
  if (!created) return;
  await showSecrets("The new API key", "Copy it now. It is not shown again.", [created.key]);
  await owner.reload();
}
