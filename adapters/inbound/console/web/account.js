// The page on which an administrator views and changes one account.

import { linkedTo, stateBadge } from "./accounts.js";
import { call } from "./api.js";
import { eventTable } from "./audit.js";
import { chosenRoles, listRoles, roleChoices } from "./choices.js";
import { keysCard, loginsCard } from "./credentials.js";
import { askDialog } from "./dialog.js";
import {
  accountHref,
  badges,
  button,
  card,
  definitionList,
  field,
  h,
  heading,
  newPasswordField,
  pageHref,
  time,
  toast,
} from "./dom.js";
import { createPasswordLink, showPasswordLink } from "./invite.js";

/** @import { Child, PageContext } from "./dom.js" */

/** @param {PageContext} context */
export async function account({ me, subject, reload }) {
  const details = await call("adminService/doShowUser", { email: subject });
  const { user } = details;
  const { email } = user;
  /**
   * @param {string} operation
   * @param {object} [more]
   */
  const callAdmin = (operation, more) => call(`adminService/${operation}`, { email, ...more });
  const heldRoles = async () =>
    (await listRoles()).filter((role) => user.roles.includes(role.name));
  const operations = async () => {
    const held = await heldRoles();
    return [...new Set(held.flatMap((role) => role.operations))].sort();
  };
  const owner = {
    call: callAdmin,
    reload,
    roles: user.roles,
    operations,
    reauthenticationFields: () => [],
  };
  const [logins, keys, events] = await Promise.all([
    loginsCard(owner),
    keysCard(owner),
    // Searching a long audit trail may time out, and the rest of the page is useful without it.
    callAdmin("doListEvents", { limit: 10 }).then(
      (page) => eventTable(page.data),
      (error) => h("p", { class: "notice bad" }, error.message),
    ),
  ]);

  const ownWarning =
    email === me.email && h("p", { class: "notice bad" }, "This is your own account.");

  /**
   * Asks for confirmation, changes the account and reloads the page.
   * @param {string} action
   * @param {Child[]} body
   * @param {(values: Record<string, string>) => Promise<unknown>} act
   * @param {boolean} [isDestructive]
   */
  async function change(action, body, act, isDestructive = true) {
    const title = `${action}: ${email}`;
    if (!(await askDialog({ title, body: [...body, ownWarning], action, isDestructive }, act)))
      return;
    toast("The account has been changed.");
    await reload();
  }

  /** @param {Parameters<typeof change>} question */
  const changeButton = (...question) => button(question[0], () => change(...question));

  async function resetSecondFactor() {
    const isRequired = (await heldRoles()).some((role) => role.needsSecondFactor);
    const consequence = isRequired
      ? "This server requires a second factor for the account or for one of its roles, so its owner must set up a new one to get that access back."
      : "It can then log in with only its password.";
    await change("Reset second factor", [`This ends the account's logins. ${consequence}`], () =>
      callAdmin("doResetTotp"),
    );
  }

  // Only the differences are sent, so that someone else's concurrent change is not undone.
  async function editRoles() {
    const question = {
      title: `Edit roles: ${email}`,
      body: [ownWarning, ...(await roleChoices(user.roles))],
      action: "Save",
    };
    const isSaved = await askDialog(question, async (values) => {
      const chosen = ["ROLE_USER", ...chosenRoles(values)];
      const addRoles = chosen.filter((role) => !user.roles.includes(role));
      const removeRoles = user.roles.filter((/** @type {string} */ role) => !chosen.includes(role));
      if (addRoles.length + removeRoles.length === 0) return false;
      return callAdmin("doUpdateUser", { addRoles, removeRoles });
    });
    if (!isSaved) return;
    toast("The account has been changed.");
    await reload();
  }

  async function passwordLink() {
    const body = [
      "Whoever opens the link chooses this account's password, which ends its logins and revokes its API keys. Until then, nothing changes. An earlier link stops working.",
    ];
    const link = await askDialog({ title: `Password link: ${email}`, body, action: "Create" }, () =>
      createPasswordLink(email),
    );
    if (!link) return;
    await showPasswordLink(link);
    await reload();
  }

  async function rename() {
    const body = [
      "This ends the account's logins. It keeps its id, roles and API keys, and backends see the new name.",
      ownWarning,
      field("New email or name", {
        name: "newEmail",
        value: email,
        autocomplete: "off",
        required: true,
      }),
    ];
    const renamed = await askDialog(
      { title: `Rename: ${email}`, body, action: "Rename" },
      (values) => callAdmin("doUpdateUser", values),
    );
    if (renamed) location.replace(accountHref(renamed.user.email));
  }

  async function remove() {
    const body = [
      "This deletes the account with its API keys and second factor, and cannot be undone. Its events stay in the audit trail.",
      ownWarning,
      details.linkedTo &&
        "Its owner gets a new account at their next login. To keep them out, disable it instead.",
    ];
    const question = { title: `Delete: ${email}`, body, action: "Delete", isDestructive: true };
    if (await askDialog(question, () => callAdmin("doDeleteUser")))
      location.replace(pageHref("accounts", {}));
  }

  const isLocal = !details.linkedTo;
  const actions = [
    isLocal && button("Edit roles", editRoles),
    isLocal && button("Rename", rename),
    isLocal && user.enabled && button("Password link", passwordLink),
    isLocal &&
      changeButton(
        "Set password",
        [
          "This ends the account's logins and revokes its API keys at once. With a password link instead, only its owner would know the password.",
          newPasswordField("New password", "credentials"),
        ],
        (values) => callAdmin("doUpdateUser", values),
      ),
    details.hasTotp && button("Reset second factor", resetSecondFactor),
    user.enabled
      ? changeButton(
          "Disable",
          ["This ends the account's logins, and its API keys stop working."],
          () => callAdmin("doUpdateUser", { enabled: false }),
        )
      : changeButton(
          "Enable",
          ["The account can log in again, and its API keys work again."],
          () => callAdmin("doUpdateUser", { enabled: true }),
          false,
        ),
    button("Delete", remove, "danger"),
  ];
  const throttled =
    details.throttledUntil &&
    h(
      "div",
      { class: "notice bad bar" },
      h("span", {}, "Throttled after too many failures, until ", time(details.throttledUntil), "."),
      button("Unlock", () => callAdmin("doUnlockUser").then(reload)),
    );
  const summary = definitionList([
    ["State", stateBadge(user)],
    ["Linked to", linkedTo(details.linkedTo)],
    ["Roles", details.linkedTo?.[0] === "oidc" ? "Given by each token" : badges(user.roles)],
    ["Password", details.hasPassword ? "Set" : "None"],
    [
      "Password link",
      details.passwordLinkExpiresAt &&
        h("span", {}, "Unused, until ", time(details.passwordLinkExpiresAt)),
    ],
    ["Second factor", details.hasTotp ? "On" : "Off"],
    ["Last login", time(user.lastLoginAt, "Never")],
    ["Created", time(details.createdAt)],
    ["Imported id", user.importedId],
  ]);
  return [
    heading(email),
    throttled,
    card("Account", actions, summary),
    logins,
    keys,
    card(
      "Recent events",
      [h("a", { class: "button", href: pageHref("audit", { email }) }, "All events")],
      events,
    ),
  ];
}
