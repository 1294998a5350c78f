// The page's controls as flags of `bayeslqr design`, and as a command.
import { chosenRoles } from "./columns";
import { byId, field } from "./dom";
import type { Column, Flag } from "./protocol";
import { sliderFlags } from "./sliders";

const keys = (columns: Column[]): string => columns.map(({ key }) => key).join(",");

/** Each of these fields has its flag's name as its id. */
const typed = (...ids: string[]): Flag[] =>
  ids.map((id) => [`--${id}`, field(id).disabled ? "" : field(id).value.trim()]);

function moreFlags(): Flag[] {
  const flags: Flag[] = [];
  for (const [word] of field("more").value.matchAll(/--[\w-]+(?==)|(?:"[^"]*"|'[^']*'|\S)+/g)) {
    const last = flags.at(-1);
    if (word.startsWith("--") || !last || last[1] !== "") flags.push([word, ""]);
    else last[1] = word.replace(/^=/, "").replace(/"([^"]*)"|'([^']*)'/g, "$1$2");
  }
  return flags;
}

/** Leaves out the empty fields. A flag under "More flags" replaces the control's. */
const withMore = (flags: Flag[]): Flag[] => [...new Map([...flags.filter(([, value]) => value), ...moreFlags()])];

function columnFlags(): Flag[] {
  const roles = Object.entries(chosenRoles()).map(([role, columns]): Flag => [`--${role}`, keys(columns)]);
  return [...roles, ...typed("dt")];
}

export const wholeLogFlags = (): Flag[] => withMore(columnFlags());

export const controllerKind = (): string =>
  (byId<HTMLFormElement>("tuning").elements.namedItem("controller") as RadioNodeList).value;

export function designFlags(): Flag[] {
  const { state, input } = chosenRoles();
  const follows = controllerKind() === "dynamic" && field("follow").checked;
  // These two flags count among the states, and not among the columns.
  const followed = follows ? state.slice(0, input.length).map((_, i) => i + 1).join(",") : "";
  return withMore([
    ...columnFlags(),
    ...typed("from", "to"),
    ["--controller", controllerKind()],
    ["--integral", followed],
    ["--track", followed],
    ...sliderFlags(),
    ...typed("for", "compare", "setpoint", "input-min", "input-max"),
  ]);
}

const quoted = (word: string): string => (/^[\w.,:=+/-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

export function commandOf(path: string, flags: Flag[]): string {
  const words = flags.flatMap(([name, value]) => (value.startsWith("-") ? [`${name}=${value}`] : [name, value]));
  return ["bayeslqr", "design", path, ...words.filter((word) => word)].map(quoted).join(" ");
}
