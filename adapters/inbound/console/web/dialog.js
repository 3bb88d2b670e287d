// Modal dialogs. The browser's own element keeps the focus inside, and closes on Escape.

import { button, form, h } from "./dom.js";

/** @import { Child } from "./dom.js" */

/**
 * Shows a form in a dialog, and runs `act` when it is submitted. If `act` fails, the dialog shows
 * the error and stays open.
 * @template Result
 * @param {object} question
 * @param {string} question.title
 * @param {Child[]} question.body
 * @param {string} question.action
 * @param {boolean} [question.isDestructive]
 * @param {(values: Record<string, string>) => Promise<Result>} act
 * @returns {Promise<Result | undefined>} The result of `act`, or undefined if the user cancels
 */
export function askDialog({ title, body, action, isDestructive }, act) {
  return open(title, (close) => {
    const submitButton = h("button", { class: isDestructive ? "danger solid" : "primary" }, action);
    const actions = h(
      "div",
      { class: "actions" },
      button("Cancel", () => close()),
      submitButton,
    );
    return form(async (values) => close(await act(values)), ...paragraphs(body), actions);
  });
}

/**
 * Shows secrets that cannot be shown again.
 * @param {string} title
 * @param {string} advice
 * @param {string[]} secrets
 */
export function showSecrets(title, advice, secrets) {
  const text = secrets.join("\n");
  const copy = button("Copy", async () => {
    await navigator.clipboard.writeText(text);
    copy.textContent = "Copied";
  });
  return open(title, (close) => {
    const actions = h(
      "div",
      { class: "actions" },
      navigator.clipboard && copy,
      button("Done", () => close(), "primary"),
    );
    return h("div", { class: "stack" }, h("p", {}, advice), h("pre", {}, text), actions);
  });
}

/** @param {Child[]} body */
const paragraphs = (body) =>
  body.map((child) => (typeof child === "string" ? h("p", {}, child) : child));

/**
 * @param {string} title
 * @param {(close: (result?: any) => void) => Node} content
 * @returns {Promise<any>}
 */
function open(title, content) {
  return new Promise((resolve) => {
    const dialog = h("dialog", { "aria-label": title }, h("h2", {}, title));
    dialog.append(
      content((result) => {
        dialog.close();
        dialog.remove();
        resolve(result);
      }),
    );
    // Escape is ignored while the form is being sent, because the reply may hold a secret that is
    // shown only once.
    dialog.addEventListener("cancel", (event) => {
      if (dialog.querySelector("[aria-busy]")) return event.preventDefault();
      dialog.close();
      dialog.remove();
      resolve(undefined);
    });
    document.body.append(dialog);
    dialog.showModal();
  });
}
