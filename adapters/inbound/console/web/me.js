// The page on which users manage their own account.

import { linkedTo } from "./accounts.js";
import { call } from "./api.js";
import { keysCard, loginsCard } from "./credentials.js";
import { askDialog, showSecrets } from "./dialog.js";
import {
  badge,
  badges,
  button,
  card,
  checkbox,
  definitionList,
  field,
  h,
  heading,
  newPasswordField,
  toast,
} from "./dom.js";
import { isSignedOn } from "./tokens.js";

/** @import { Child, PageContext } from "./dom.js" */

/** At this number of recovery codes, the count is shown as a warning. */
const FEW_RECOVERY_CODES = 2;

/**
 * @param {string} operation
 * @param {object} [argument]
 */
const callAccount = (operation, argument) => call(`accountService/${operation}`, argument);
const passwordField = () =>
  field("Current password", {
    name: "credentials",
    type: "password",
    autocomplete: "current-password",
    required: true,
  });
const codeField = () =>
  field("Code", { name: "code", autocomplete: "one-time-code", required: true });

/** @param {PageContext} context */
export async function myAccount({ me, reload }) {
  const enrolButton = (/** @type {string} */ label) =>
    button(label, () => enrol().then(reload), "primary");
  if (me.mustEnrol) {
    const text = "This server requires a second factor. Set one up to continue.";
    return [
      heading("My account"),
      card(
        "Second factor",
        [enrolButton("Set up second factor")],
        h("p", { class: "notice" }, text),
      ),
    ];
  }
  /** @type {[string, Child][]} */
  const facts = [
    ["Name", me.email],
    ["Linked to", linkedTo(me.linkedTo)],
    ["Roles", badges(me.roles)],
  ];
  // The provider keeps the password and the second factor of someone who has signed on.
  if (isSignedOn()) return [heading("My account"), card("Account", [], definitionList(facts))];
  const owner = {
    call: callAccount,
    reload,
    roles: me.roles,
    operations: async () => (await callAccount("doListOperations")).data,
    reauthenticationFields: () => [passwordField()],
  };
  const [totp, logins, keys] = await Promise.all([
    callAccount("doShowTotp"),
    loginsCard(owner),
    keysCard(owner),
  ]);
  const actions = [
    !me.linkedTo && button("Change password", () => changePassword(me.email).then(reload)),
    totp.enabled && button("New recovery codes", () => renewRecoveryCodes().then(reload)),
    totp.replaceable && enrolButton("Set up a new device"),
    totp.enabled
      ? button("Turn off second factor", () => disable(totp.required).then(reload))
      : enrolButton("Set up second factor"),
  ];
  const left = totp.recoveryCodesLeft;
  const codesLeft = badge(
    `${left} recovery ${left === 1 ? "code" : "codes"} left`,
    left <= FEW_RECOVERY_CODES ? "bad" : "",
  );
  const summary = definitionList([
    ...facts,
    [
      "Second factor",
      totp.enabled ? h("span", {}, badge("On", "good"), " ", codesLeft) : badge("Off"),
    ],
  ]);
  const withheld =
    me.withheldRoles &&
    h(
      "p",
      { class: "notice bad" },
      `You need a second factor to use ${me.withheldRoles.join(", ")}. Set one up below.`,
    );
  return [heading("My account"), withheld, card("Account", actions, summary), logins, keys];
}

/** @param {string} email */
async function changePassword(email) {
  const body = [
    "Your other logins will end.",
    // This hidden field tells a password manager which entry to update.
    h("input", { autocomplete: "username", value: email, hidden: true }),
    passwordField(),
    newPasswordField("New password", "newCredentials"),
    newPasswordField("New password again", "again"),
    checkbox("Keep my API keys instead of revoking them", { name: "keep" }),
  ];
  const changed = await askDialog(
    { title: "Change password", body, action: "Change" },
    (values) => {
      const { credentials, newCredentials, again, keep } = values;
      if (newCredentials !== again) throw new Error("The new passwords differ.");
      return callAccount("doChangePassword", {
        credentials,
        newCredentials,
        keepApiKeys: Boolean(keep),
      });
    },
  );
  if (changed) toast("The password has been changed.");
}

async function enrol() {
  const title = "Set up second factor";
  const begun = await askDialog({ title, body: [passwordField()], action: "Continue" }, (values) =>
    callAccount("doBeginTotp", values),
  );
  if (!begun) return;
  const body = [
    "Scan this with an authenticator app, or type in the secret. Your other logins will end.",
    h("img", { class: "qr", src: begun.qr, alt: "The secret as a QR code" }),
    h("pre", {}, begun.secret),
    codeField(),
  ];
  const confirmed = await askDialog({ title, body, action: "Turn on" }, (values) =>
    callAccount("doConfirmTotp", values),
  );
  if (confirmed) await showRecoveryCodes(confirmed.recoveryCodes);
}

async function renewRecoveryCodes() {
  const body = [
    "Your present codes will stop working. You can do this for ten minutes after you log in.",
    passwordField(),
  ];
  const renewed = await askDialog(
    { title: "New recovery codes", body, action: "Replace" },
    (values) => callAccount("doRenewRecoveryCodes", values),
  );
  if (renewed) await showRecoveryCodes(renewed.recoveryCodes);
}

/** @param {string[]} codes */
function showRecoveryCodes(codes) {
  const advice =
    "If you lose your device, log in with one of these codes. Each works once. They are not shown again.";
  return showSecrets("Recovery codes", advice, codes);
}

/** @param {boolean} isRequired */
function disable(isRequired) {
  const consequence = isRequired
    ? "This server requires a second factor for your account or for one of its roles. You lose that access until you set up a new one."
    : "You will then log in with only your password.";
  const body = [consequence, passwordField(), codeField()];
  const question = {
    title: "Turn off second factor",
    body,
    action: "Turn off",
    isDestructive: true,
  };
  return askDialog(question, (values) => callAccount("doDisableTotp", values));
}
