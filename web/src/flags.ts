// The controls as flags of `bayeslqr design`, and what is wrong with them.
import { computed } from "@preact/signals-core";
import { rounded } from "./dom";
import { presentLoops } from "./present";
import type { Column, Flag } from "./protocol";
import { anchors, applies, columns, firmware, having, inputs, kind, logs, measured, value } from "./state";

/** What the page calls each flag that has a control. */
export const controlNames: Record<string, string> = {
  "--state": "measured",
  "--input": "input",
  "--exogenous": "disturbance",
  "--feedforward": "disturbance, fed forward",
  "--logged-setpoint": "set-point",
  "--time": "time",
  "--dt": "Sample time",
  "--from": "Use from",
  "--to": "Use to",
  "--controller": "Controller",
  "--cascade": "Cascade",
  "--notch": "Notch",
  "--integral": "Follow a set-point",
  "--track": "Follow a set-point",
  "--max-sensitivity": "Robustness",
  "--max-input-noise": "Noise",
  "--response-time": "Speed",
  "--for": "Firmware",
  "--compare": "Present tuning",
  "--setpoint": "Set-point",
  "--move": "Move",
  "--max-overshoot-size": "Overshoot",
  "--max-overshoot": "Overshoot",
  "--input-min": "Input min",
  "--input-max": "Input max",
  "--full-power": "Full power",
  "--range": "Range",
  "--schedule": "Schedule",
};

/** With a decimal point in place of a comma. */
const number = (id: string): string => (applies.value[id.replace(/-(low|high)$/, "")] === false ? "" : value(id).replace(",", "."));
const pair = (first: string, second: string): string => (number(first) && number(second) ? `${number(first)},${number(second)}` : "");
const keys = (chosen: Column[]): string => chosen.map(({ key }) => key).join(",");
const isOn = (id: string): boolean => applies.value[id]! && value(id) === "on";

const moreFlags = computed(() => {
  const flags: Flag[] = [];
  for (const [word] of value("more").matchAll(/--[\w-]+(?==)|(?:"[^"]*"|'[^']*'|\S)+/g)) {
    const last = flags.at(-1);
    if (word.startsWith("--") || !last || last[1] !== "") flags.push([word, ""]);
    else last[1] = word.replace(/^=/, "").replace(/"([^"]*)"|'([^']*)'/g, "$1$2");
  }
  return flags;
});

/** Leaves out the empty fields. A flag under "More flags" replaces the control's. */
const withMore = (flags: Flag[], switches: Flag[] = []): Flag[] => [
  ...new Map([...flags.filter(([, text]) => text), ...switches, ...moreFlags.value]),
];

function columnFlags(): Flag[] {
  const [time] = having("time");
  const usualTime = columns.value.find(({ isTime }) => isTime);
  return [
    ["--state", keys(measured.value)],
    ["--input", keys(inputs.value)],
    ["--exogenous", keys(having("exogenous", "feedforward"))],
    ["--logged-setpoint", keys(having("logged-setpoint"))],
    ["--time", time === usualTime ? "" : (time?.key ?? "none")],
    ["--dt", number("dt")],
  ];
}

function presentGains(): string {
  const rows = presentLoops.value.map(({ fields }) => fields.map(({ id }) => number(id)));
  if (rows.flat().every((text) => !text)) return "";
  const width = Math.max(2, ...rows.flatMap((row) => row.map((text, place) => (text ? place + 1 : 0))));
  return rows.map((row) => Array.from({ length: width }, (_, place) => row[place] || "0").join(",")).join(";");
}

export const noiseLimit = computed(() => anchors.value.noise.map((size) => rounded(size * 2 ** +value("noise"))).join(","));
export const logFlags = computed(() => withMore(columnFlags()).filter(([name]) => name !== "--from" && name !== "--to"));

export const designFlags = computed((): Flag[] => {
  // These two flags count among the states, and not among the columns.
  const followed = isOn("follow") ? inputs.value.map((_, i) => i + 1).join(",") : "";
  const typed = ["from", "to", "setpoint", "max-overshoot-size", "input-min", "input-max", "full-power"];
  return withMore(
    [
      ...columnFlags(),
      kind.value === "cascade" ? ["--cascade", value("cascade")] : ["--controller", kind.value],
      ["--notch", isOn("notch") ? "1" : ""],
      ["--feedforward", having("feedforward").map(({ title, key }) => (/^\d+$/.test(key) ? title : key)).join(",")],
      ["--integral", followed],
      ["--track", followed],
      ["--max-sensitivity", value("robustness")],
      ["--max-input-noise", +value("noise") ? noiseLimit.value : ""],
      ["--response-time", +value("speed") ? rounded(anchors.value.time / 2 ** +value("speed")) : ""],
      ["--for", firmware.value?.name ?? ""],
      ["--compare", presentGains()],
      ["--move", pair("move-from", "move-to")],
      ["--range", pair("range-low", "range-high")],
      ...typed.map((id): Flag => [`--${id}`, number(id)]),
    ],
    isOn("schedule") ? [["--schedule", ""]] : [],
  );
});

/** The rows that a design uses, with whatever "More flags" says. */
export const part = computed((): [from: number, to: number] => {
  const flags = new Map(designFlags.value);
  return [Number(flags.get("--from") ?? -Infinity), Number(flags.get("--to") ?? Infinity)];
});

/** By the id of the field that each is said beside. */
export const faults = computed(() => {
  const found = new Map<string, string>();
  const pairs = [
    ["from", "to", "The part must start before it ends."],
    ["input-min", "input-max", "The input's min must be below its max."],
    ["range-low", "range-high", "The range must start below its end."],
    ["move-from", "move-to", ""],
  ] as const;
  for (const [first, second, disorder] of pairs) {
    if (disorder && number(first) && number(second) && +number(first) >= +number(second)) found.set(second, disorder);
    if (/^(move|range)/.test(first) && !number(first) !== !number(second)) found.set(second, "Fill in both, or neither.");
  }
  const present = presentLoops.value.flatMap(({ fields }) => fields.map(({ id }) => id));
  const singles = ["dt", "setpoint", "max-overshoot-size", "full-power"];
  for (const id of [...singles, ...pairs.flatMap(([first, second]) => [first, second]), ...present]) {
    if (!Number.isFinite(+number(id))) found.set(id, `“${value(id)}” is not a number.`);
  }
  return found;
});

export const overrides = computed(() => {
  const names = moreFlags.value.flatMap(([name]) => (controlNames[name] ? [`${name} replaces “${controlNames[name]}”.`] : []));
  return names.join(" ");
});

const quoted = (word: string): string => (/^[\w.,:=+/-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

export const command = computed(() => {
  const words = designFlags.value.flatMap(([name, text]) => (text.startsWith("-") ? [`${name}=${text}`] : [name, text]));
  return ["bayeslqr", "design", ...logs.value.map(({ path }) => path), ...words.filter((word) => word)].map(quoted).join(" ");
});
