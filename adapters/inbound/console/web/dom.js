// Builds elements. A string always becomes a text node, never markup.

/** @typedef {Node | string | false | null | undefined} Child */
/**
 * @typedef {object} PageContext The input of a page
 * @property {{email: string, roles: string[], mustEnrol?: boolean, withheldRoles?: string[], linkedTo?: string[]}} me
 * @property {string} subject The part of the URL after the page's name, such as an email
 * @property {URLSearchParams} query
 * @property {() => Promise<void>} reload
 */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string | boolean | undefined>} attributes
 * @param {Child[]} children
 */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value || value === "") element.setAttribute(name, value === true ? "" : value);
  }
  return setChildren(element, children);
}

/**
 * @template {Element} Parent
 * @param {Parent} parent
 * @param {Child[]} children
 */
export function setChildren(parent, children) {
  parent.replaceChildren(...children.flatMap((child) => (child ? [child] : [])));
  return parent;
}

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));

let toastTimer = 0;

/** @param {string} text */
export function toast(text) {
  const element = /** @type {HTMLElement} */ (document.getElementById("toast"));
  element.textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => element.replaceChildren(), 5000);
}

/**
 * @param {string} label
 * @param {() => unknown} act
 * @param {"" | "primary" | "danger"} [kind]
 */
export function button(label, act, kind = "") {
  const element = h("button", { type: "button", class: kind }, label);
  element.addEventListener("click", () =>
    Promise.resolve()
      .then(act)
      .catch((error) => toast(messageOf(error))),
  );
  return element;
}

/**
 * @param {string} label
 * @param {Record<string, string | boolean | undefined>} attributes
 * @param {string} [hint]
 */
export function field(label, attributes, hint) {
  const input = h("input", { autocapitalize: "none", spellcheck: "false", ...attributes });
  return h("label", {}, h("span", {}, label), input, hint && h("small", {}, hint));
}

/**
 * @param {string} label
 * @param {string} name
 */
export const newPasswordField = (label, name) =>
  field(label, { name, type: "password", autocomplete: "new-password", required: true });

/**
 * @param {string} label
 * @param {string} name
 * @param {string[][]} options The value and the text of each option
 * @param {string | null} [chosen]
 */
export function selectField(label, name, options, chosen) {
  const elements = options.map(([value, text]) =>
    h("option", { value, selected: value === chosen }, text),
  );
  return h("label", {}, h("span", {}, label), h("select", { name }, ...elements));
}

/**
 * @param {Child} label
 * @param {Record<string, string | boolean | undefined>} attributes
 */
export const checkbox = (label, attributes) =>
  h("label", { class: "check" }, h("input", { type: "checkbox", ...attributes }), label);

/**
 * Returns a form that shows its own errors, and ignores a submit while one is in progress.
 * @param {(values: Record<string, string>) => unknown} submit
 * @param {Child[]} children
 */
export function form(submit, ...children) {
  const error = h("p", { role: "alert", class: "notice bad" });
  const element = h("form", { method: "post" }, error, ...children);
  element.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (element.ariaBusy) return;
    element.ariaBusy = "true";
    error.textContent = "";
    try {
      await submit(
        Object.fromEntries([...new FormData(element)].map(([name, value]) => [name, `${value}`])),
      );
    } catch (cause) {
      error.textContent = messageOf(cause);
    }
    element.ariaBusy = null;
  });
  return element;
}

/**
 * @param {string} title
 * @param {Child[]} actions
 */
export const heading = (title, ...actions) =>
  h(
    "div",
    { class: "bar" },
    h("h1", { tabindex: "-1" }, title),
    h("div", { class: "actions" }, ...actions),
  );

/**
 * @param {string} title
 * @param {Child[]} actions
 * @param {Child[]} children
 */
export function card(title, actions, ...children) {
  const bar = h(
    "div",
    { class: "bar" },
    h("h2", {}, title),
    h("div", { class: "actions" }, ...actions),
  );
  return h("section", { class: "card", "aria-label": title }, bar, ...children);
}

/**
 * @param {string[]} headers An empty header marks a column of buttons
 * @param {Child[][]} rows
 * @param {string} whenEmpty
 */
export function table(headers, rows, whenEmpty) {
  if (rows.length === 0) return h("p", { class: "empty" }, whenEmpty);
  const head = headers.map((text) =>
    h("th", {}, text || h("span", { class: "unseen" }, "Actions")),
  );
  const body = rows.map((row) =>
    h(
      "tr",
      {},
      ...row.map((cell, column) =>
        h("td", { "data-label": headers[column] }, cell && h("div", {}, cell)),
      ),
    ),
  );
  return h("table", {}, h("thead", {}, h("tr", {}, ...head)), h("tbody", {}, ...body));
}

/** @param {[string, Child][]} pairs Pairs without a value are left out */
export const definitionList = (pairs) =>
  h(
    "dl",
    {},
    ...pairs.map(([name, value]) => value && h("div", {}, h("dt", {}, name), h("dd", {}, value))),
  );

/**
 * @param {string} text
 * @param {"" | "good" | "bad"} [tone]
 */
export const badge = (text, tone = "") => h("span", { class: `badge ${tone}` }, text);

/** @param {string[]} names */
export const badges = (names) =>
  h("span", { class: "badges" }, ...names.map((name) => badge(name)));

/**
 * @param {string | undefined} instant
 * @param {string} [otherwise]
 */
export function time(instant, otherwise = "Unknown") {
  if (!instant) return h("span", { class: "quiet" }, otherwise);
  const text = new Date(instant).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
  return h("time", { datetime: instant, title: instant }, text);
}

/**
 * Returns the link to a page. Empty query parameters are left out.
 * @param {string} page
 * @param {Record<string, string | number | undefined>} query
 */
export function pageHref(page, query) {
  const given = Object.entries(query).flatMap(([name, value]) =>
    value ? [[name, `${value}`]] : [],
  );
  return `#/${page}${given.length ? "?" : ""}${new URLSearchParams(given)}`;
}

/** @param {string} email */
export const accountHref = (email) => `#/accounts/${encodeURIComponent(email)}`;

/**
 * Returns the position in a list, and the links to the pages before and after it.
 * @param {{offset: number, limit: number, totalCount: number, hasMore: boolean}} pagination
 * @param {(offset: number) => string} hrefAt
 */
export function pager({ offset, limit, totalCount, hasMore }, hrefAt) {
  const [first, last, total] = [offset + 1, Math.min(offset + limit, totalCount), totalCount].map(
    (number) => number.toLocaleString(),
  );
  return h(
    "div",
    { class: "bar" },
    h("span", { class: "quiet" }, offset < totalCount && `${first} to ${last} of ${total}`),
    h(
      "div",
      { class: "actions" },
      offset > 0 &&
        h("a", { class: "button", href: hrefAt(Math.max(0, offset - limit)) }, "Previous"),
      hasMore && h("a", { class: "button", href: hrefAt(offset + limit) }, "Next"),
    ),
  );
}

/** @param {URLSearchParams} query */
export const offsetOf = (query) => Math.max(0, Math.trunc(Number(query.get("offset"))) || 0);

/**
 * Formats a count with its noun, as in `1 account` or `2 accounts`.
 * @param {number} count
 * @param {string} noun
 */
export const pluralize = (count, noun) =>
  `${count.toLocaleString()} ${noun}${count === 1 ? "" : "s"}`;
