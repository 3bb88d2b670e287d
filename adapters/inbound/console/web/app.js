// The router: it renders the header and the page that the URL's fragment names. Logging in keeps
// the URL, so a link to a page still leads there afterwards.

import { account } from "./account.js";
import { accounts } from "./accounts.js";
import { call, hasToken, isSignedOn, logOut, session } from "./api.js";
import { audit } from "./audit.js";
import { button, setChildren, h, heading, messageOf, toast } from "./dom.js";
import { login } from "./login.js";
import { myAccount } from "./me.js";
import { overview } from "./overview.js";
import { services } from "./services.js";
import { endSignOn, finishSignOn } from "./sign-on.js";

/** @import { Child, PageContext } from "./dom.js" */

/** @type {{name: string, title: string, show: (context: PageContext) => Promise<Child[]>}[]} */
const PAGES = [
  { name: "overview", title: "Overview", show: overview },
  {
    name: "accounts",
    title: "Accounts",
    show: (context) => (context.subject ? account : accounts)(context),
  },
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

/** @param {string} [notice] */
function showLogin(notice) {
  latestRender += 1;
  document.title = "Log in · Axle";
  document.querySelectorAll("dialog").forEach((dialog) => dialog.remove());
  header.replaceChildren();
  main.replaceChildren();
  setChildren(app, [h("main", { class: "login" }, brand(), login(render, notice))]);
  app.querySelector("input")?.focus();
}

async function render() {
  if (!hasToken()) return showLogin();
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
  const [path, query] = location.hash.split("?");
  const [, name, subject = ""] = path.split("/");
  const me = await call("accountService/doWhoAmI");
  const allowed = PAGES.filter((entry) => entry.name === "me" || me.roles.includes("ROLE_ADMIN"));
  const wanted = name && !me.mustEnrol ? PAGES.find((entry) => entry.name === name) : allowed[0];
  const links = allowed.map((entry) =>
    h("a", { href: `#/${entry.name}`, "aria-current": entry === wanted && "page" }, entry.title),
  );
  const logOutButton = button("Log out", () =>
    isSignedOn() ? endSignOn().finally(() => showLogin()) : logOut().then(() => showLogin()),
  );
  setChildren(header, [
    brand(),
    h("nav", {}, ...links),
    h("div", { class: "who" }, h("span", {}, me.email), logOutButton),
  ]);

  if (!wanted) return [heading("No such page")];
  if (!allowed.includes(wanted)) {
    const hint = "If you should have ROLE_ADMIN, you may need to set up a second factor first.";
    return [heading("For administrators only"), h("p", { class: "notice" }, hint)];
  }
  return wanted.show({
    me,
    subject: decodeURIComponent(subject),
    query: new URLSearchParams(query),
    reload: render,
  });
}

session.addEventListener("expired", () =>
  showLogin("Your login has ended. Log in again to continue."),
);
addEventListener("hashchange", () => {
  toast("");
  render().then(() => scrollTo(0, 0));
});
finishSignOn().then(render, (error) => showLogin(messageOf(error)));
