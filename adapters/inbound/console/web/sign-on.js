// Signs on through the identity provider. The tab keeps the state, so any server can finish the flow.

import { call } from "./api.js";
import { BASE, forgetTokensEverywhere, storeTokens } from "./tokens.js";

const PENDING_KEY = `axle sign-on ${BASE.pathname}`;
const redirectUri = new URL("console", BASE).href;

export async function beginSignOn() {
  const { url, state, verifier } = await call("loginService/doBeginSignOn", { redirectUri });
  sessionStorage.setItem(PENDING_KEY, JSON.stringify({ state, verifier, page: location.hash }));
  location.assign(url);
}

/** Finishes a sign-on, if the provider has just sent the browser back. */
export async function finishSignOn() {
  const answer = new URLSearchParams(location.search);
  if (!answer.has("state")) return;
  const pending = JSON.parse(sessionStorage.getItem(PENDING_KEY) ?? "{}");
  sessionStorage.removeItem(PENDING_KEY);
  history.replaceState(null, "", `${location.pathname}${pending.page ?? ""}`);
  if (answer.get("state") !== pending.state) {
    throw new Error("This sign-on was not begun in this tab. Try again.");
  }
  if (answer.has("error")) {
    throw new Error(
      `The sign-on failed: ${answer.get("error_description") ?? answer.get("error")}.`,
    );
  }
  const code = { code: answer.get("code"), verifier: pending.verifier, redirectUri };
  storeTokens(await call("loginService/doFinishSignOn", code), { isFromProvider: true });
}

/** Forgets the provider's tokens, and goes to its page for logging out. */
export async function endSignOn() {
  forgetTokensEverywhere();
  const { url } = await call("loginService/doShowSignOnLogout", { redirectUri });
  if (url) location.assign(url);
}
