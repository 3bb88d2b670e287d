// The checkboxes with which roles and a key's scope are chosen.

import { call } from "./api.js";
import { checkbox, field, h } from "./dom.js";

/** @typedef {{name: string, holders: number, operations: string[], needsSecondFactor: boolean}} Role */

/** @returns {Promise<Role[]>} */
export const listRoles = async () => (await call("adminService/doListRoles")).data;

/** Returns the names of the roles that can be given and taken. Every account holds ROLE_USER. */
export const assignableRoles = async () =>
  (await listRoles()).map((role) => role.name).filter((name) => name !== "ROLE_USER");

/**
 * @param {string[]} names
 * @param {string[]} [checked]
 * @param {string[]} [unused] The roles that no operation requires
 */
export function roleCheckboxes(names, checked = [], unused = []) {
  const boxes = names.map((name) =>
    checkbox(
      h("span", {}, name, unused.includes(name) && h("small", {}, " no operation requires it")),
      {
        name: `role ${name}`,
        checked: checked.includes(name),
      },
    ),
  );
  return names.length > 0 && h("fieldset", {}, h("legend", {}, "Roles"), ...boxes);
}

/**
 * Returns checkboxes for the roles in use, and a field for a new role.
 * @param {string[]} [held]
 */
export async function roleChoices(held = []) {
  const roles = await listRoles();
  const names = new Set([...roles.map((role) => role.name), ...held]);
  names.delete("ROLE_USER");
  const unused = roles.filter((role) => role.operations.length === 0).map((role) => role.name);
  return [
    roleCheckboxes([...names].sort(), held, unused),
    field(
      "New role",
      { name: "newRole", autocomplete: "off" },
      "Every role that an operation requires is listed above. A new one is useful only if a backend reads it",
    ),
  ];
}

/** @param {Record<string, string>} values */
export function chosenRoles(values) {
  const newRole = values.newRole?.trim();
  return [...ticked(values, "role "), ...(newRole ? [newRole] : [])];
}

/** @param {string[]} operations Each is written as `service/operation` */
export function scopeCheckboxes(operations) {
  const services = new Set(operations.map((name) => name.split("/")[0]));
  const groups = [...services].map((service) =>
    h(
      "details",
      {},
      h("summary", {}, service),
      checkbox(`All of ${service}`, { name: `scope ${service}` }),
      ...operations
        .filter((name) => name.startsWith(`${service}/`))
        .map((name) => checkbox(name.split("/")[1], { name: `scope ${name}` })),
    ),
  );
  return h(
    "fieldset",
    {},
    h("legend", {}, "May call"),
    h(
      "small",
      {},
      "The key also needs the roles that these operations require. If you tick nothing, it may call everything that its roles allow",
    ),
    ...groups,
  );
}

/** @param {Record<string, string>} values */
export const chosenScope = (values) => ticked(values, "scope ");

/**
 * @param {Record<string, string>} values
 * @param {string} prefix
 */
const ticked = (values, prefix) =>
  Object.keys(values)
    .filter((name) => name.startsWith(prefix))
    .map((name) => name.slice(prefix.length));
