// Calls the public operations, and keeps the token for as long as the tab is open.

/** The URL of the server's base path, as the browser sees it. */
export const BASE = new URL("..", import.meta.url);

const TOKEN_KEY = `axle ${BASE.pathname}`;
const SIGN_ON_KEY = `axle provider ${BASE.pathname}`;
/** @type {Record<string, string>} */
const ENTITIES = { "&lt;": "<", "&gt;": ">", "&amp;": "&" };

/** Emits `expired` when the server no longer accepts the token. */
export const session = new EventTarget();

export const hasToken = () => sessionStorage.getItem(TOKEN_KEY) !== null;

/** Returns whether the token is the identity provider's. */
export const isSignedOn = () => sessionStorage.getItem(SIGN_ON_KEY) !== null;

/** @param {string} token */
export const storeToken = (token) => sessionStorage.setItem(TOKEN_KEY, token);

/** @param {{token: string, refreshToken?: string, expiresIn: number}} tokens */
export function storeProviderTokens({ token, refreshToken, expiresIn }) {
  storeToken(token);
  const refreshAt = Date.now() + expiresIn * 1000 * 0.8;
  sessionStorage.setItem(SIGN_ON_KEY, JSON.stringify({ refreshToken, refreshAt }));
}

export function forgetTokens() {
  sessionStorage.removeItem(TOKEN_KEY);
  sessionStorage.removeItem(SIGN_ON_KEY);
}

export async function logOut() {
  await call("loginService/doLogout", {});
  forgetTokens();
}

/**
 * The refresh that is under way. Parallel calls share it, because a refresh token may work only once.
 * @type {Promise<void> | undefined}
 */
let refreshing;

/** Replaces the provider's token shortly before it expires. */
function refreshIfDue() {
  const stored = sessionStorage.getItem(SIGN_ON_KEY);
  const { refreshToken, refreshAt } = JSON.parse(stored ?? "{}");
  if (!refreshToken || Date.now() < refreshAt) return;
  refreshing ??= call("loginService/doRefreshSignOn", { refreshToken })
    .then((tokens) => {
      if (sessionStorage.getItem(SIGN_ON_KEY) === stored) storeProviderTokens(tokens);
    })
    // The old token is then used until it expires, which leads to the login page.
    .catch(() => {})
    .finally(() => (refreshing = undefined));
  return refreshing;
}

/**
 * Undoes the output encoder. That is safe because the console never parses text as markup.
 * @param {string} _key
 * @param {unknown} value
 */
function decode(_key, value) {
  return typeof value === "string"
    ? value.replace(/&(lt|gt|amp);/g, (entity) => ENTITIES[entity])
    : value;
}

/**
 * @param {string} path The operation, written as `service/operation`
 * @param {object} [argument]
 * @returns {Promise<any>} The `response` member of the reply
 */
export async function call(path, argument) {
  if (!path.startsWith("loginService/")) await refreshIfDue();
  const token = sessionStorage.getItem(TOKEN_KEY);
  const reply = await fetch(new URL(`services/${path}`, BASE), {
    method: "POST",
    headers: {
      "Content-Type": "application/json",
      ...(token && { Authorization: `Bearer ${token}` }),
    },
    body: JSON.stringify({ [path.split("/")[1]]: argument ? [{ arg0: argument }] : [] }),
  }).catch(() => {
    throw new Error("The server cannot be reached.");
  });
  const isJson = reply.headers.get("Content-Type")?.startsWith("application/json");
  const body = isJson ? JSON.parse(await reply.text(), decode) : {};
  if (reply.ok && body.response) return body.response;
  if (reply.status === 401 && token && token === sessionStorage.getItem(TOKEN_KEY)) {
    forgetTokens();
    session.dispatchEvent(new Event("expired"));
  }
  const text = body.Fault?.faultstring ?? `the server answered ${reply.status}`;
  throw new Error(`${text[0].toUpperCase()}${text.slice(1)}.`);
}
