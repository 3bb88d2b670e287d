// One account, as an administrator sees it.

import { newPasswordField, rolesField, state } from "./accounts.js";
import { call } from "./api.js";
import { eventTable } from "./audit.js";
import { keysCard, loginsCard } from "./credentials.js";
import { ask } from "./dialog.js";
import { address, badges, button, card, facts, h, heading, time, toast, words } from "./dom.js";

/** @import { Child, Visit } from "./dom.js" */

/** @param {Visit} visit */
export async function account({ subject, reload }) {
  const details = await call("adminService/doShowUser", { email: subject });
  const { user } = details;
  const { email } = user;
  /**
   * @param {string} operation
   * @param {object} [more]
   */
  const administer = (operation, more) => call(`adminService/${operation}`, { email, ...more });
  const owner = { call: administer, reload, roles: user.roles, proof: () => [] };
  const [logins, keys, events] = await Promise.all([
    loginsCard(owner),
    keysCard(owner),
    // A long trail takes a while to search, and the rest of the page is of use without it.
    administer("doListEvents", { limit: 10 }).then(
      (page) => eventTable(page.data),
      (error) => h("p", { class: "notice bad" }, error.message),
    ),
  ]);

  /**
   * A button that asks first, and then shows the account as it has become.
   * @param {string} action
   * @param {Child[]} body
   * @param {(values: Record<string, string>) => Promise<unknown>} act
   * @param {boolean} [isDestructive]
   */
  const change = (action, body, act, isDestructive = true) =>
    button(action, async () => {
      if (!(await ask({ title: `${action}: ${email}`, body, action, isDestructive }, act))) return;
      toast("The account is changed.");
      await reload();
    });
  const actions = [
    change(
      "Set roles",
      [rolesField(user.roles)],
      (it) => administer("doUpdateUser", { roles: words(it.roles) }),
      false,
    ),
    change(
      "Reset password",
      [
        "This ends its logins and revokes its API keys.",
        newPasswordField("New password", "credentials"),
      ],
      (values) => administer("doUpdateUser", values),
    ),
    details.hasTotp &&
      change("Reset second factor", ["Its logins end, and its password alone lets it in."], () =>
        administer("doResetTotp"),
      ),
    user.enabled
      ? change("Disable", ["Its logins end, and its API keys stop."], () =>
          administer("doUpdateUser", { enabled: false }),
        )
      : change(
          "Enable",
          ["It can log in again, and its API keys work."],
          () => administer("doUpdateUser", { enabled: true }),
          false,
        ),
  ];
  const throttled =
    details.throttledUntil &&
    h(
      "div",
      { class: "notice bad bar" },
      h("span", {}, "Throttled after too many failures, until ", time(details.throttledUntil), "."),
      button("Unlock", () => administer("doUnlockUser").then(reload)),
    );
  const summary = facts([
    ["State", state(user)],
    ["Roles", badges(user.roles)],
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
      [h("a", { class: "button", href: address("audit", { email }) }, "All events")],
      events,
    ),
  ];
}
