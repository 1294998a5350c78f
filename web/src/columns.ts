// The list in which each column is given its role.
import { byId, make } from "./dom";
import type { Column } from "./protocol";

export type Roles = Record<"state" | "input" | "exogenous", Column[]>;

const inputName = /input|heater|pwm|volt|power|duty|cmd|command|drive|effort|torque|valve|^(u|q|op|mv|co)\d*\b/i;
const referenceName = /set.?point|target|ref|^sp\d*\b/i;
const roleNames = { "": "not used", state: "measured", input: "input", exogenous: "disturbance" };
let listed: [Column, HTMLSelectElement][] = [];

/** Suggests one loop, where a name shows which column is the input. */
export function listColumns(columns: Column[]): void {
  const input = columns.find(({ title }) => inputName.test(title) && !referenceName.test(title));
  const others = columns.filter(({ title }) => !inputName.test(title) && !referenceName.test(title));
  const state = input && (others.find(({ rises }) => !rises) ?? others.at(-1));
  listed = columns.map((column) => {
    const options = Object.entries(roleNames).map(([role, name]) => new Option(name, role));
    const select = make("select", {}, ...options);
    select.value = column === input ? "input" : column === state ? "state" : "";
    return [column, select];
  });
  byId("columns").replaceChildren(
    ...listed.map(([{ title }, select]) => make("label", {}, make("span", {}, title), select)),
  );
}

export function chosenRoles(): Roles {
  const of = (role: string): Column[] => listed.filter(([, { value }]) => value === role).map(([column]) => column);
  return { state: of("state"), input: of("input"), exogenous: of("exogenous") };
}
