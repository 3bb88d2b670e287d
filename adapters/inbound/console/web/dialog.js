// Modal dialogs. The browser's own element keeps the focus inside, and closes on Escape.

import { button, form, h } from "./dom.js";
import { downloadText } from "./download.js";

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
 * @param {string[]} [notices]
 */
export function showSecrets(title, advice, secrets, notices = []) {
  const text = secrets.join("\n");
  const copy = button("Copy", async () => {
    await navigator.clipboard.writeText(text);
    copy.textContent = "Copied";
  });
  const fileName = `axle-${title.toLowerCase().replaceAll(" ", "-")}.txt`;
  const download = button("Download", () => downloadText(fileName, `${text}\n`));
  const warning = h("p", { class: "notice bad", role: "alert" });
  const askToConfirm = () =>
    (warning.textContent =
      "This cannot be shown again. Copy or download it, and then choose Done.");
  return open(
    title,
    (close) => {
      const actions = h(
        "div",
        { class: "actions" },
        navigator.clipboard && copy,
        download,
        button("Done", () => close(), "primary"),
      );
      return h(
        "div",
        { class: "stack" },
        ...notices.map((notice) => h("p", { class: "notice bad" }, notice)),
        h("p", {}, advice),
        h("pre", {}, text),
        warning,
        actions,
      );
    },
    askToConfirm,
  );
}

/** Closes the open dialogs as Escape does, so a secret that is shown only once stays. */
export function dismissDialogs() {
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
}

/** @param {Child[]} body */
const paragraphs = (body) =>
  body.map((child) => (typeof child === "string" ? h("p", {}, child) : child));

/**
 * @param {string} title
 * @param {(close: (result?: any) => void) => Node} content
 * @param {() => unknown} [onEscape] What Escape does, instead of closing the dialog
 * @returns {Promise<any>}
 */
function open(title, content, onEscape) {
  return new Promise((resolve) => {
    const dialog = h("dialog", { "aria-label": title }, h("h2", {}, title));
    /** @param {unknown} [result] */
    function close(result) {
      dialog.close();
      dialog.remove();
      resolve(result);
    }
    dialog.append(content(close));
    // A browser lets a page refuse only one `cancel` in a row, so the dialog is opened again instead.
    dialog.addEventListener("close", () => {
      if (!dialog.isConnected) return;
      // The reply to a form that is being sent may hold a secret that is shown only once.
      if (!onEscape && !dialog.querySelector("[aria-busy]")) return close();
      dialog.showModal();
      onEscape?.();
    });
    document.body.append(dialog);
    dialog.showModal();
  });
}
