// Creates accounts without a password, and the links with which people set one.

import { call, serverOptions } from "./api.js";
import { chosenRoles, roleChoices } from "./choices.js";
import { askDialog, showSecrets } from "./dialog.js";
import { accountHref, field, messageOf, toast } from "./dom.js";
import { BASE } from "./tokens.js";

export async function invite() {
  const email = await createAccount(
    "Invite someone",
    "You get a link to send them, with which they choose their own password.",
  );
  if (!email) return;
  const failure = await createPasswordLink(email).then(showPasswordLink, messageOf);
  location.assign(accountHref(email));
  // Changing the page clears the toast, so this one must come after it.
  if (failure) setTimeout(toast, 100, `The account exists, but has no link yet. ${failure}`);
}

export async function createProgramAccount() {
  const email = await createAccount(
    "New program account",
    "This account has no password. On its page, you then create its API key.",
  );
  if (email) location.assign(accountHref(email));
}

/** @param {string} email */
export async function createPasswordLink(email) {
  const { hasPublicUrl } = await serverOptions();
  const { token, url, expiresAt } = await call("adminService/doCreatePasswordLink", { email });
  // Without a public URL, the server knows only the address that it listens on.
  const ownUrl = new URL(`console#/set-password?token=${token}`, BASE).href;
  return { email, url: hasPublicUrl ? url : ownUrl, expiresAt };
}

/**
 * @param {{email: string, url: string, expiresAt: string}} link
 * @returns {Promise<undefined>}
 */
export function showPasswordLink({ email, url, expiresAt }) {
  const until = new Date(expiresAt).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
  const advice = `Send this link to ${email} only. It works once, until ${until}, and is not shown again.`;
  return showSecrets("Password link", advice, [url]);
}

/**
 * @param {string} title
 * @param {string} explanation
 * @returns {Promise<string | undefined>} The name of the new account
 */
async function createAccount(title, explanation) {
  const name = field("Email or name", { name: "email", autocomplete: "off", required: true });
  const body = [explanation, name, ...(await roleChoices())];
  const created = await askDialog({ title, body, action: "Create" }, (values) =>
    call("adminService/doCreateUser", {
      email: values.email,
      noPassword: true,
      roles: chosenRoles(values),
    }),
  );
  return created?.user.email;
}
