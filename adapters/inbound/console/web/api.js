// Calls the public operations, and keeps the token for as long as the tab is open.

/** The URL of the server's base path, as the browser sees it. */
export const BASE = new URL("..", import.meta.url);

const TOKEN_KEY = `axle ${BASE.pathname}`;
/** @type {Record<string, string>} */
const ENTITIES = { "&lt;": "<", "&gt;": ">", "&amp;": "&" };

/** Emits `expired` when the server no longer accepts the token. */
export const session = new EventTarget();

export const hasToken = () => sessionStorage.getItem(TOKEN_KEY) !== null;

/** @param {string} token */
export const storeToken = (token) => sessionStorage.setItem(TOKEN_KEY, token);

export async function logOut() {
  await call("loginService/doLogout", {});
  sessionStorage.removeItem(TOKEN_KEY);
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
    sessionStorage.removeItem(TOKEN_KEY);
    session.dispatchEvent(new Event("expired"));
  }
  const text = body.Fault?.faultstring ?? `the server answered ${reply.status}`;
  throw new Error(`${text[0].toUpperCase()}${text.slice(1)}.`);
}
