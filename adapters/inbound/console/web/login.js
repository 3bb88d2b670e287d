// Asks for a name and a password, and then for a code if the account has a second factor.

import { call, serverOptions } from "./api.js";
import { field, form, h } from "./dom.js";
import { beginSignOn } from "./sign-on.js";
import { storeTokens } from "./tokens.js";

/**
 * @param {() => unknown} onLoggedIn
 * @param {string} [notice]
 * @param {string} [name] The name to fill in
 */
export function login(onLoggedIn, notice, name) {
  const code = field(
    "Code",
    { name: "code", autocomplete: "one-time-code", required: true },
    "From your app, or a recovery code",
  );
  const submitButton = h("button", { class: "primary" }, "Log in");

  /** @param {Record<string, string>} values */
  async function submit(values) {
    const reply = await call("loginService/doLogin", { ...values, refresh: true });
    if (reply.status === "CODE REQUIRED") {
      submitButton.before(code);
      return code.querySelector("input")?.focus();
    }
    if (reply.status !== "OK") {
      throw new Error(
        `The name${code.isConnected ? ", password or code" : " or password"} is wrong.`,
      );
    }
    storeTokens(reply, { isFromProvider: false });
    // After a recovery code, the user sees how many are left, and can set up a new device.
    if (reply.recoveryCodesLeft !== undefined) history.replaceState(null, "", "#/me");
    return onLoggedIn();
  }

  const fields = [
    field("Email or name", {
      name: "email",
      value: name,
      autocomplete: "username",
      required: true,
    }),
    field("Password", {
      name: "credentials",
      type: "password",
      autocomplete: "current-password",
      required: true,
    }),
  ];
  const noticeElement = notice && h("p", { class: "notice" }, notice);
  const card = h(
    "section",
    { class: "card" },
    h("h1", {}, "Log in"),
    noticeElement,
    form(submit, ...fields, submitButton),
  );
  serverOptions().then(({ signOn }) => {
    if (signOn) card.append(form(beginSignOn, h("button", {}, "Use single sign-on")));
  });
  return card;
}
