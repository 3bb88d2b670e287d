// Chooses the page from the address, and frames it. Logging in leaves the address as it is.

import { account } from "./account.js";
import { accounts } from "./accounts.js";
import { call, hasToken, logOut, session } from "./api.js";
import { audit } from "./audit.js";
import { button, fill, h, heading, messageOf, toast } from "./dom.js";
import { login } from "./login.js";
import { myAccount } from "./me.js";
import { overview } from "./overview.js";
import { services } from "./services.js";

/** @import { Child, Visit } from "./dom.js" */

/** @type {{name: string, title: string, show: (visit: Visit) => Promise<Child[]>}[]} */
const PAGES = [
  { name: "overview", title: "Overview", show: overview },
  {
    name: "accounts",
    title: "Accounts",
    show: (visit) => (visit.subject ? account : accounts)(visit),
  },
  { name: "services", title: "Services", show: services },
  { name: "audit", title: "Audit", show: audit },
  { name: "me", title: "My account", show: myAccount },
];

const app = /** @type {HTMLElement} */ (document.getElementById("app"));
const icon = new URL("icon.svg", import.meta.url).href;
const brand = () => h("div", { class: "brand" }, h("img", { src: icon, alt: "" }), "Axle");
const [header, main] = [h("header"), h("main")];

/** Counts renderings, so that a slow one cannot overwrite a later one. */
let turns = 0;

/** @param {string} [notice] */
function showLogin(notice) {
  turns += 1;
  document.title = "Log in · Axle";
  document.querySelectorAll("dialog").forEach((dialog) => dialog.remove());
  [header, main].forEach((part) => part.replaceChildren());
  fill(app, [h("main", { class: "login" }, brand(), login(render, notice))]);
  app.querySelector("input")?.focus();
}

async function render() {
  if (!hasToken()) return showLogin();
  const turn = ++turns;
  if (!main.isConnected) fill(app, [header, fill(main, [h("p", { class: "empty" }, "Loading…")])]);
  main.ariaBusy = "true";
  const content = await page().catch((error) => [
    heading("This page cannot be shown", button("Try again", render)),
    h("p", { class: "notice bad", role: "alert" }, messageOf(error)),
  ]);
  if (turn !== turns) return;
  main.ariaBusy = null;
  fill(main, content);
  const title = main.querySelector("h1");
  document.title = `${title?.textContent} · Axle`;
  title?.focus({ preventScroll: true });
}

/** @returns {Promise<Child[]>} */
async function page() {
  const [path, query] = location.hash.split("?");
  const [, name, subject = ""] = path.split("/");
  const me = await call("accountService/doWhoAmI");
  const allowed = PAGES.filter((it) => it.name === "me" || me.roles.includes("ROLE_ADMIN"));
  const wanted = name ? PAGES.find((it) => it.name === name) : allowed[0];
  const links = allowed.map((it) =>
    h("a", { href: `#/${it.name}`, "aria-current": it === wanted && "page" }, it.title),
  );
  const leave = button("Log out", () => logOut().then(() => showLogin()));
  fill(header, [
    brand(),
    h("nav", {}, ...links),
    h("div", { class: "who" }, h("span", {}, me.email), leave),
  ]);

  if (!wanted) return [heading("No such page")];
  if (!allowed.includes(wanted)) {
    const why =
      "If you should have ROLE_ADMIN, it may be waiting for you to set up a second factor.";
    return [heading("For administrators only"), h("p", { class: "notice" }, why)];
  }
  return wanted.show({
    me,
    subject: decodeURIComponent(subject),
    query: new URLSearchParams(query),
    reload: render,
  });
}

session.addEventListener("expired", () => showLogin("Your login has ended. Log in to go on."));
addEventListener("hashchange", () => {
  toast("");
  render().then(() => scrollTo(0, 0));
});
render();
