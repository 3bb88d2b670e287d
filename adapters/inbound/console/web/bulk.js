// Selects several accounts in a list, and makes one change to all of them.

import { call } from "./api.js";
import { assignableRoles } from "./choices.js";
import { askDialog } from "./dialog.js";
import { button, checkbox, h, messageOf, pluralize, selectField, toast } from "./dom.js";

/** @import { Child, PageContext } from "./dom.js" */

/**
 * Returns a checkbox for each account, and the bar of buttons that act on the ticked ones.
 * @param {string[]} emails
 * @param {PageContext} context
 */
export function selection(emails, { me, reload }) {
  const boxes = emails.map((email) =>
    h("input", { type: "checkbox", value: email, "aria-label": `Select ${email}` }),
  );
  const selected = () => boxes.filter((box) => box.checked).map((box) => box.value);

  /**
   * @param {string} action
   * @param {() => Promise<Child[]>} body
   * @param {(values: Record<string, string>) => object} changeOf
   */
  const bulkButton = (action, body, changeOf) =>
    button(action, async () => {
      // A change to the administrator's own account may end their access, so it comes last.
      const chosen = selected().sort((a, b) => Number(a === me.email) - Number(b === me.email));
      const title = `${action}: ${pluralize(chosen.length, "account")}`;
      const question = { title, body: await body(), action, isDestructive: action === "Disable" };
      let wasTried = false;
      const isDone = await askDialog(question, (values) => {
        wasTried = true;
        return updateEach(chosen, changeOf(values));
      });
      if (isDone) toast(`Changed ${pluralize(chosen.length, "account")}.`);
      if (wasTried) await reload();
    });
  const roleField = async () => [
    selectField("Role", "role", [
      ["", "Choose a role"],
      ...(await assignableRoles()).map((name) => [name, name]),
    ]),
  ];
  const buttons = [
    bulkButton("Give role", roleField, ({ role }) => ({ addRoles: [required(role)] })),
    bulkButton("Take role", roleField, ({ role }) => ({ removeRoles: [required(role)] })),
    bulkButton(
      "Disable",
      async () => ["This ends their logins, and their API keys stop working."],
      () => ({ enabled: false }),
    ),
  ];

  const selectAll = checkbox("Select this page", {});
  const selectAllBox = /** @type {HTMLInputElement} */ (selectAll.firstChild);
  function update() {
    const count = selected().length;
    selectAllBox.checked = count === boxes.length;
    selectAllBox.indeterminate = count > 0 && count < boxes.length;
    for (const element of buttons) element.disabled = count === 0;
  }
  selectAllBox.addEventListener("change", () => {
    for (const box of boxes) box.checked = selectAllBox.checked;
    update();
  });
  for (const box of boxes) box.addEventListener("change", update);
  update();
  return {
    boxes,
    bar: h("div", { class: "bar" }, selectAll, h("div", { class: "actions" }, ...buttons)),
  };
}

/** @param {string} role */
function required(role) {
  if (!role) throw new Error("Choose a role.");
  return role;
}

/**
 * Changes each account in turn. If some fail, the error says which, and how many were changed.
 * @param {string[]} emails
 * @param {object} change
 */
async function updateEach(emails, change) {
  const failures = [];
  for (const email of emails) {
    try {
      await call("adminService/doUpdateUser", { email, ...change });
    } catch (error) {
      failures.push(`${email}: ${messageOf(error)}`);
    }
  }
  if (failures.length === 0) return true;
  const summary = `Changed ${emails.length - failures.length} of ${emails.length}. These failed:`;
  throw new Error([summary, ...failures].join("\n"));
}
