// The caller's own account.

import { newPasswordField } from "./accounts.js";
import { call } from "./api.js";
import { keysCard, loginsCard } from "./credentials.js";
import { ask, reveal } from "./dialog.js";
import { badge, badges, button, card, facts, field, h, heading, toast } from "./dom.js";

/** @import { Visit } from "./dom.js" */

/**
 * @param {string} operation
 * @param {object} [argument]
 */
const own = (operation, argument) => call(`accountService/${operation}`, argument);
const password = () =>
  field("Current password", {
    name: "credentials",
    type: "password",
    autocomplete: "current-password",
    required: true,
  });
const code = () => field("Code", { name: "code", autocomplete: "one-time-code", required: true });

/** @param {Visit} visit */
export async function myAccount({ me, reload }) {
  const owner = { call: own, reload, roles: me.roles, proof: () => [password()] };
  const [totp, logins, keys] = await Promise.all([
    own("doShowTotp"),
    loginsCard(owner),
    keysCard(owner),
  ]);
  const actions = [
    button("Change password", () => changePassword(me.email).then(reload)),
    totp.enabled
      ? button("Turn off second factor", () => disable().then(reload))
      : button("Set up second factor", () => enrol().then(reload), "primary"),
  ];
  const summary = facts([
    ["Name", me.email],
    ["Roles", badges(me.roles)],
    ["Second factor", totp.enabled ? badge("On", "good") : badge("Off")],
  ]);
  return [heading("My account"), card("Account", actions, summary), logins, keys];
}

/** @param {string} email */
async function changePassword(email) {
  const body = [
    "Your other logins will end.",
    // It tells a password manager which entry to update.
    h("input", { autocomplete: "username", value: email, hidden: true }),
    password(),
    newPasswordField("New password", "newCredentials"),
    newPasswordField("New password again", "again"),
    h(
      "label",
      { class: "check" },
      h("input", { type: "checkbox", name: "keep" }),
      "Keep my API keys instead of revoking them",
    ),
  ];
  const changed = await ask({ title: "Change password", body, action: "Change" }, (values) => {
    const { credentials, newCredentials, again, keep } = values;
    if (newCredentials !== again) throw new Error("The new passwords differ.");
    return own("doChangePassword", { credentials, newCredentials, keepApiKeys: Boolean(keep) });
  });
  if (changed) toast("The password is changed.");
}

async function enrol() {
  const title = "Set up second factor";
  const begun = await ask({ title, body: [password()], action: "Continue" }, (it) =>
    own("doBeginTotp", it),
  );
  if (!begun) return;
  const body = [
    "Scan this with an authenticator app, or type in the secret. Your other logins will end.",
    h("img", { class: "qr", src: begun.qr, alt: "The secret as a QR code" }),
    h("pre", {}, begun.secret),
    code(),
  ];
  const confirmed = await ask({ title, body, action: "Turn on" }, (it) => own("doConfirmTotp", it));
  if (!confirmed) return;
  const advice = "Each works once, if you lose your device. They are not shown again.";
  await reveal("Recovery codes", advice, confirmed.recoveryCodes);
}

function disable() {
  const body = ["Your password alone will let you in.", password(), code()];
  const question = {
    title: "Turn off second factor",
    body,
    action: "Turn off",
    isDestructive: true,
  };
  return ask(question, (values) => own("doDisableTotp", values));
}
