// The page that a password link opens. It needs no login.

import { call } from "./api.js";
import { form, h, newPasswordField } from "./dom.js";

/**
 * @param {string} token
 * @param {(name: string) => unknown} onSet
 */
export function setPassword(token, onSet) {
  /** @param {Record<string, string>} values */
  async function submit({ credentials, again }) {
    if (credentials !== again) throw new Error("The passwords differ.");
    const { email } = await call("loginService/doSetPassword", { token, credentials });
    return onSet(email);
  }

  const incomplete =
    "This link is incomplete. Copy the whole link, or ask an administrator for a new one.";
  if (!token)
    return h(
      "section",
      { class: "card" },
      h("h1", {}, "Choose a password"),
      h("p", { class: "notice bad" }, incomplete),
    );
  return h(
    "section",
    { class: "card" },
    h("h1", {}, "Choose a password"),
    h("p", { class: "quiet" }, "This link works once. No administrator will see your password."),
    form(
      submit,
      newPasswordField("New password", "credentials"),
      newPasswordField("New password again", "again"),
      h("button", { class: "primary" }, "Set password"),
    ),
    h("a", { href: "#/" }, "Log in instead"),
  );
}
