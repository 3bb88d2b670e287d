// The router: it renders the header and the page that the URL's fragment names. Logging in keeps
// the URL, so a link to a page still leads there afterwards.

import { account } from "./account.js";
import { accounts } from "./accounts.js";
import { apiKeys } from "./api-keys.js";
import { call, keepLoginAlive, logOut } from "./api.js";
import { audit } from "./audit.js";
import { dismissDialogs } from "./dialog.js";
import { button, setChildren, h, heading, messageOf, toast } from "./dom.js";
import { login } from "./login.js";
import { myAccount } from "./me.js";
import { overview } from "./overview.js";
import { roles } from "./roles.js";
import { services } from "./services.js";
import { setPassword } from "./set-password.js";
import { endSignOn, finishSignOn } from "./sign-on.js";
import { borrowTokens, currentTokens, forgetTokens, isSignedOn, session } from "./tokens.js";

/** @import { Child, PageContext } from "./dom.js" */

/** @type {{name: string, title: string, show: (context: PageContext) => Promise<Child[]>}[]} */
const PAGES = [
  { name: "overview", title: "Overview", show: overview },
  {
    name: "accounts",
    title: "Accounts",
    show: (context) => (context.subject ? account : accounts)(context),
  },
  { name: "roles", title: "Roles", show: roles },
  { name: "keys", title: "API keys", show: apiKeys },
  { name: "services", title: "Services", show: services },
  { name: "audit", title: "Audit", show: audit },
  { name: "me", title: "My account", show: myAccount },
];

const app = /** @type {HTMLElement} */ (document.getElementById("app"));
const icon = new URL("icon.svg", import.meta.url).href;
const brand = () => h("div", { class: "brand" }, h("img", { src: icon, alt: "" }), "Axle");
const header = h("header");
const main = h("main");

/** Numbers each render, so that a slow render cannot overwrite a later one. */
let latestRender = 0;

/**
 * Shows a page that needs no login, without the header.
 * @param {HTMLElement} card
 */
function showAlone(card) {
  latestRender += 1;
  document.title = `${card.querySelector("h1")?.textContent} · Axle`;
  document.querySelectorAll("dialog").forEach((dialog) => dialog.remove());
  header.replaceChildren();
  main.replaceChildren();
  setChildren(app, [h("main", { class: "login" }, brand(), card)]);
  [...app.querySelectorAll("input")].find((input) => !input.value)?.focus();
}

/**
 * @param {string} [notice]
 * @param {string} [name]
 */
const showLogin = (notice, name) => showAlone(login(render, notice, name));

/** @param {string} name */
function afterSettingPassword(name) {
  // This takes the used token out of the address bar and the tab's history.
  history.replaceState(null, "", "#/me");
  forgetTokens();
  showLogin("Your password is set. Log in with it.", name);
}

function logOutAndShowLogin() {
  const ending = isSignedOn() ? endSignOn() : logOut();
  showLogin();
  ending.catch((error) => {
    if (currentTokens()) return;
    showLogin(
      `This browser has forgotten your login, but the server may not have ended it. ${messageOf(error)}`,
    );
  });
}

/** Reads the URL's fragment, which has the form `#/page/subject?query`. */
function route() {
  const [path, query] = location.hash.split("?");
  const [, name, subject = ""] = path.split("/");
  return { name, subject, query: new URLSearchParams(query) };
}

async function render() {
  const { name, query } = route();
  if (name === "set-password")
    return showAlone(setPassword(query.get("token") ?? "", afterSettingPassword));
  if (!currentTokens()) return showLogin();
  const thisRender = ++latestRender;
  if (!main.isConnected)
    setChildren(app, [header, setChildren(main, [h("p", { class: "empty" }, "Loading…")])]);
  main.ariaBusy = "true";
  const content = await page().catch((error) => [
    heading("This page cannot be shown", button("Try again", render)),
    h("p", { class: "notice bad", role: "alert" }, messageOf(error)),
  ]);
  if (thisRender !== latestRender) return;
  main.ariaBusy = null;
  setChildren(main, content);
  const title = main.querySelector("h1");
  document.title = `${title?.textContent} · Axle`;
  title?.focus({ preventScroll: true });
}

/** @returns {Promise<Child[]>} */
async function page() {
  const { name, subject, query } = route();
  const me = await call("accountService/doWhoAmI");
  const allowed = PAGES.filter((entry) => entry.name === "me" || me.roles.includes("ROLE_ADMIN"));
  const wanted = name && !me.mustEnrol ? PAGES.find((entry) => entry.name === name) : allowed[0];
  const links = allowed.map((entry) =>
    h("a", { href: `#/${entry.name}`, "aria-current": entry === wanted && "page" }, entry.title),
  );
  setChildren(header, [
    brand(),
    h("nav", {}, ...links),
    h("div", { class: "who" }, h("span", {}, me.email), button("Log out", logOutAndShowLogin)),
  ]);

  if (!wanted) return [heading("No such page")];
  if (!allowed.includes(wanted) && me.withheldRoles?.includes("ROLE_ADMIN"))
    return myAccount({ me, subject, query, reload: render });
  if (!allowed.includes(wanted)) {
    return [
      heading("For administrators only"),
      h("p", { class: "notice" }, "This page needs ROLE_ADMIN."),
    ];
  }
  return wanted.show({ me, subject: decodeURIComponent(subject), query, reload: render });
}

session.addEventListener("ended", () => {
  if (route().name !== "set-password") showLogin("Your login has ended. Log in again to continue.");
});
addEventListener("hashchange", () => {
  toast("");
  dismissDialogs();
  render().then(() => scrollTo(0, 0));
});
keepLoginAlive();
finishSignOn()
  .then(() => (route().name === "set-password" ? undefined : borrowTokens()))
  .then(render, (error) => showLogin(messageOf(error)));
