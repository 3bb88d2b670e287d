// Calls the public operations, and refreshes the login for as long as the console is in use.

import {
  BASE,
  askOtherTabs,
  currentTokens,
  endSession,
  forgetRefreshToken,
  forgetTokensEverywhere,
  idleMillis,
  noteUse,
  storeTokens,
} from "./tokens.js";

/** @type {Record<string, string>} */
const ENTITIES = { "&lt;": "<", "&gt;": ">", "&amp;": "&" };

/** A tab forgets its login after this long without a click or a key press. */
const MAX_IDLE_MS = 60 * 60_000;
/**
 * This is well below `token.refresh_grace`. If the reply to a refresh is lost, the retry is then not
 * taken for the reuse of a stolen token.
 */
const CHECK_INTERVAL_MS = 2_000;

/** The server has answered a call with an error. */
export class Fault extends Error {
  /**
   * @param {string} message
   * @param {number} status
   */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/** @returns {Promise<{signOn?: boolean, hasPublicUrl?: boolean}>} */
export const serverOptions = () =>
  fetch(new URL("console/options.json", BASE))
    .then((reply) => reply.json())
    .catch(() => ({}));

/** Ends the login. The tabs forget their tokens even if the server cannot be told. */
export async function logOut() {
  const { token, refreshToken } = currentTokens() ?? {};
  forgetTokensEverywhere();
  await call("loginService/doLogout", { token, refreshToken });
}

/** Starts refreshing the login in the background, so that it outlasts the filling in of a form. */
export function keepLoginAlive() {
  for (const kind of ["pointerdown", "keydown"]) {
    addEventListener(
      kind,
      () => {
        endIfIdle();
        noteUse();
      },
      { capture: true },
    );
  }
  setInterval(refreshIfDue, CHECK_INTERVAL_MS);
}

function endIfIdle() {
  if (currentTokens() && idleMillis() > MAX_IDLE_MS) endSession();
}

/**
 * The refresh that is in progress. Parallel calls share it, because a refresh token works only once.
 * @type {Promise<unknown> | undefined}
 */
let refreshing;

/** Replaces the token shortly before it expires. Returns the error of a refresh that can be retried. */
function refreshIfDue() {
  endIfIdle();
  if (!dueTokens()) return;
  refreshing ??= withOneTabAtATime(refresh)
    .catch((error) => {
      const isRefused = error instanceof Fault && error.status < 500 && error.status !== 429;
      return isRefused ? forgetRefreshToken() : error;
    })
    .finally(() => (refreshing = undefined));
  return refreshing;
}

function dueTokens() {
  const tokens = currentTokens();
  return tokens?.refreshToken && Date.now() >= tokens.refreshAt ? tokens : null;
}

/**
 * Browsers have locks only on HTTPS and loopback. Elsewhere, `token.refresh_grace` covers two tabs
 * that refresh at the same moment.
 * @param {() => Promise<void>} work
 * @returns {Promise<void>}
 */
const withOneTabAtATime = async (work) =>
  navigator.locks ? navigator.locks.request(`axle ${BASE.pathname}`, work) : work();

async function refresh() {
  await askOtherTabs();
  const due = dueTokens();
  if (!due) return;
  const operation = due.isFromProvider ? "doRefreshSignOn" : "doRefresh";
  const grant = await call(`loginService/${operation}`, { refreshToken: due.refreshToken });
  if (currentTokens()?.login === due.login) storeTokens(grant, due);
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
  const needsToken = !path.startsWith("loginService/");
  const refreshError = needsToken && (await refreshIfDue());
  const token = needsToken && currentTokens()?.token;
  const reply = await fetch(new URL(`services/${path}`, BASE), {
    method: "POST",
    headers: {
      "Content-Type": "application/json",
      // The overview leaves out the calls that have this header.
      "Axle-Console": "1",
      ...(token && { Authorization: `Bearer ${token}` }),
    },
    body: JSON.stringify({ [path.split("/")[1]]: argument ? [{ arg0: argument }] : [] }),
  }).catch(() => {
    throw new Error("The server cannot be reached.");
  });
  const isJson = reply.headers.get("Content-Type")?.startsWith("application/json");
  const body = isJson ? JSON.parse(await reply.text(), decode) : {};
  if (reply.ok && body.response) return body.response;
  // The token has expired only because the server could not refresh it, so the login is kept.
  if (reply.status === 401 && refreshError) throw refreshError;
  if (reply.status === 401 && token && token === currentTokens()?.token) endSession();
  const text = body.Fault?.faultstring ?? `the server answered ${reply.status}`;
  throw new Fault(`${text[0].toUpperCase()}${text.slice(1)}.`, reply.status);
}
