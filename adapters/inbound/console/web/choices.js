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
 * @param {string[]} [ticked]
 */
export const roleCheckboxes = (names, ticked = []) =>
  names.length > 0 &&
  h(
    "fieldset",
    {},
    h("legend", {}, "Roles"),
    ...names.map((name) =>
      checkbox(name, { name: `role ${name}`, checked: ticked.includes(name) }),
    ),
  );

/**
 * Returns checkboxes for the roles in use, and a field for a new role.
 * @param {string[]} [held]
 */
export async function roleChoices(held = []) {
  const names = new Set([...(await assignableRoles()), ...held]);
  names.delete("ROLE_USER");
  return [
    roleCheckboxes([...names].sort(), held),
    field(
      "New role",
      { name: "newRole", autocomplete: "off" },
      "Only for a role that is not listed, such as ROLE_AUDITOR",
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
    h("small", {}, "If you tick nothing, the key may call everything that its roles allow"),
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
