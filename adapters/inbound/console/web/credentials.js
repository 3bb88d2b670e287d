// The cards that list an account's logins and API keys, on both its owner's and an administrator's
// page.

import { chosenRoles, chosenScope, roleCheckboxes, scopeCheckboxes } from "./choices.js";
import { askDialog, showSecrets } from "./dialog.js";
import { badge, badges, button, card, field, h, table, time } from "./dom.js";

/** @import { Child } from "./dom.js" */
/**
 * @typedef {object} Owner The account that the cards show, and how to call operations on it
 * @property {(operation: string, argument?: object) => Promise<any>} call
 * @property {() => Promise<void>} reload
 * @property {string[]} roles
 * @property {() => Promise<string[]>} operations Lists what the account may call
 * @property {() => Child[]} reauthenticationFields The extra fields that creating a key requires
 */
/** @typedef {{id: string, beganAt?: string, refreshedAt?: string, expiresAt: string, address?: string, current: boolean}} Login */
/** @typedef {{id: string, email: string, name: string, roles: string[], only: string[], expiresAt?: string, expired: boolean, lastUsedAt?: string}} Key */

/**
 * @param {Pick<Owner, "call" | "reload">} owner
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

export const KEY_HEADERS = ["Name", "Roles", "May call", "Last used", "Expires", ""];

/** A key that expires within this time is marked. */
const EXPIRES_SOON_MS = 14 * 24 * 60 * 60_000;

/**
 * @param {Key} key
 * @param {Pick<Owner, "call" | "reload">} owner
 */
export function keyRow(key, owner) {
  const expiresSoon = Date.parse(key.expiresAt ?? "") - Date.now() < EXPIRES_SOON_MS;
  return [
    key.name,
    badges(key.roles),
    key.only.join(", ") || "Anything",
    time(key.lastUsedAt, "Never"),
    key.expired
      ? badge("Expired", "bad")
      : h("span", {}, time(key.expiresAt, "Never"), " ", expiresSoon && badge("Soon", "bad")),
    revokeButton(
      owner,
      ["Revoke", `Revoke ${key.name}?`, "Programs that use this key lose access at once."],
      "doRevokeApiKey",
      key.id,
    ),
  ];
}

/** @param {Owner} owner */
export async function keysCard(owner) {
  /** @type {Key[]} */
  const keys = (await owner.call("doListApiKeys")).data;
  const listed = table(
    KEY_HEADERS,
    keys.map((key) => keyRow(key, owner)),
    "No API keys yet.",
  );
  return card("API keys", [button("New key", () => createKey(owner))], listed);
}

/** @param {Owner} owner */
async function createKey(owner) {
  const roles = owner.roles.filter((role) => role !== "ROLE_USER");
  const body = [
    field("Name", { name: "name", autocomplete: "off", required: true }),
    roleCheckboxes(roles),
    scopeCheckboxes(await owner.operations()),
    field(
      "Expires after",
      { name: "expires", value: "90d", required: true },
      "Such as 12h, 90d or never",
    ),
    ...owner.reauthenticationFields(),
  ];
  const created = await askDialog({ title: "New API key", body, action: "Create" }, (values) => {
    const { name, expires, credentials } = values;
    const only = chosenScope(values);
    return owner.call("doCreateApiKey", {
      name,
      expires,
      credentials,
      roles: chosenRoles(values),
      only: only.length ? only : undefined,
    });
  });
  if (!created) return;
  const warnings = (created.warnings ?? []).map(
    (/** @type {string} */ text) => `Warning: ${text}.`,
  );
  await showSecrets("API key", "Copy it now. It is not shown again.", [created.key], warnings);
  await owner.reload();
}
