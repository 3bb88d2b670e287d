// The page on which an administrator views and changes one account.

import { linkedTo, newPasswordField, rolesField, stateBadge } from "./accounts.js";
import { call } from "./api.js";
import { eventTable } from "./audit.js";
import { keysCard, loginsCard } from "./credentials.js";
import { askDialog } from "./dialog.js";
import {
  pageHref,
  badges,
  button,
  card,
  definitionList,
  h,
  heading,
  time,
  toast,
  splitNames,
} from "./dom.js";

/** @import { Child, PageContext } from "./dom.js" */

/** @param {PageContext} context */
export async function account({ subject, reload }) {
  const details = await call("adminService/doShowUser", { email: subject });
  const { user } = details;
  const { email } = user;
  /**
   * @param {string} operation
   * @param {object} [more]
   */
  const callAdmin = (operation, more) => call(`adminService/${operation}`, { email, ...more });
  const owner = { call: callAdmin, reload, roles: user.roles, reauthenticationFields: () => [] };
  const [logins, keys, events] = await Promise.all([
    loginsCard(owner),
    keysCard(owner),
    // Searching a long audit trail may time out, and the rest of the page is useful without it.
    callAdmin("doListEvents", { limit: 10 }).then(
      (page) => eventTable(page.data),
      (error) => h("p", { class: "notice bad" }, error.message),
    ),
  ]);

  /**
   * Returns a button that asks for confirmation, changes the account and reloads the page.
   * @param {string} action
   * @param {Child[]} body
   * @param {(values: Record<string, string>) => Promise<unknown>} act
   * @param {boolean} [isDestructive]
   */
  const changeButton = (action, body, act, isDestructive = true) =>
    button(action, async () => {
      if (!(await askDialog({ title: `${action}: ${email}`, body, action, isDestructive }, act)))
        return;
      toast("The account has been changed.");
      await reload();
    });
  const isLocal = !details.linkedTo;
  const actions = [
    isLocal &&
      changeButton(
        "Set roles",
        [rolesField(user.roles)],
        (values) => callAdmin("doUpdateUser", { roles: splitNames(values.roles) }),
        false,
      ),
    isLocal &&
      changeButton(
        "Reset password",
        [
          "This ends the account's logins and revokes its API keys.",
          newPasswordField("New password", "credentials"),
        ],
        (values) => callAdmin("doUpdateUser", values),
      ),
    details.hasTotp &&
      changeButton(
        "Reset second factor",
        ["This ends the account's logins. It can then log in with only its password."],
        () => callAdmin("doResetTotp"),
      ),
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
    ["Second factor", details.hasTotp ? "On" : "Off"],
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
