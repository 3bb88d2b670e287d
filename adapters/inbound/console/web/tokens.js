// Keeps the login's tokens for as long as the tab is open, and shares them with the console's other
// tabs. A refresh token works only once, so every tab of a login must learn of the next one.

/**
 * @typedef {object} Tokens
 * @property {string} login An id that all tabs of one login share
 * @property {string} token
 * @property {string} [refreshToken]
 * @property {number} refreshAt When the token should be replaced
 * @property {boolean} isFromProvider
 */

/** The URL of the server's base path, as the browser sees it. */
export const BASE = new URL("..", import.meta.url);

const TOKENS_KEY = `axle tokens ${BASE.pathname}`;
const USED_AT_KEY = `axle used ${BASE.pathname}`;
const ANSWER_TIMEOUT_MS = 200;

/** Swagger UI listens on this channel too, when the console has opened it. */
const tabs = new BroadcastChannel(`axle ${BASE.pathname}`);

/** Emits `ended` when the login has ended for a reason other than "Log out" in this tab. */
export const session = new EventTarget();

/** @returns {Tokens | null} */
export const currentTokens = () => JSON.parse(sessionStorage.getItem(TOKENS_KEY) ?? "null");

/** Returns whether the token is the identity provider's. */
export const isSignedOn = () => currentTokens()?.isFromProvider === true;

/** Notes that someone has just used this tab. */
export const noteUse = () => sessionStorage.setItem(USED_AT_KEY, `${Date.now()}`);

export const idleMillis = () => Date.now() - Number(sessionStorage.getItem(USED_AT_KEY));

/**
 * Stores the tokens of a login or of a refresh.
 * @param {{token: string, refreshToken?: string, expiresIn?: number}} grant
 * @param {{isFromProvider: boolean, login?: string}} origin
 */
export function storeTokens({ token, refreshToken, expiresIn = 0 }, { isFromProvider, login }) {
  if (!login) noteUse();
  const refreshAt = Date.now() + expiresIn * 1000 * 0.8;
  login ??= crypto.getRandomValues(new Uint32Array(4)).join("-");
  const tokens = { login, token, refreshToken, refreshAt, isFromProvider };
  sessionStorage.setItem(TOKENS_KEY, JSON.stringify(tokens));
  tabs.postMessage({ tokens });
}

/** Discards a refresh token that the server has refused. The access token works until it expires. */
export function forgetRefreshToken() {
  const tokens = currentTokens();
  if (tokens)
    sessionStorage.setItem(TOKENS_KEY, JSON.stringify({ ...tokens, refreshToken: undefined }));
}

/** Forgets the tokens in this tab. The stored `null` keeps a reload from taking another tab's. */
export const forgetTokens = () => sessionStorage.setItem(TOKENS_KEY, "null");

/** Forgets the tokens in every tab of this login. */
export function forgetTokensEverywhere() {
  tabs.postMessage({ ended: currentTokens()?.login });
  forgetTokens();
}

/** Forgets the tokens in this tab, and tells the page. */
export function endSession() {
  forgetTokens();
  session.dispatchEvent(new Event("ended"));
}

/** Gives the other tabs a moment to send newer tokens. */
export function askOtherTabs() {
  tabs.postMessage({ isAsking: true });
  return new Promise((resolve) => setTimeout(resolve, ANSWER_TIMEOUT_MS));
}

/**
 * The answers of the other tabs, while this tab is new.
 * @type {{tokens: Tokens, idleMillis: number}[] | undefined}
 */
let offers;

/**
 * Takes the login of another tab if this tab is new, as it is after a Ctrl-click. Tabs may be logged
 * in as different accounts, and the one that was used last is the one that was clicked in.
 */
export async function borrowTokens() {
  if (sessionStorage.getItem(TOKENS_KEY) !== null) return;
  offers = [];
  await askOtherTabs();
  const [latest] = offers.sort((a, b) => a.idleMillis - b.idleMillis);
  offers = undefined;
  if (!latest) return;
  sessionStorage.setItem(TOKENS_KEY, JSON.stringify(latest.tokens));
  noteUse();
}

tabs.addEventListener("message", ({ data }) => {
  const own = currentTokens();
  if (data.isAsking && own) tabs.postMessage({ tokens: own, idleMillis: idleMillis() });
  if (own && data.ended === own.login) endSession();
  if (data.idleMillis !== undefined) offers?.push(data);
  if (own && data.tokens?.login === own.login && data.tokens.refreshAt > own.refreshAt) {
    sessionStorage.setItem(TOKENS_KEY, JSON.stringify(data.tokens));
  }
});
