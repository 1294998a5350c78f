// A first guess at each column's role, from the usual names and from the data.
import type { Column } from "./protocol";

/** A number pairs a measurement with its input, or gives its place in a cascade. */
export const roleNames = {
  "": "not used",
  state: "measured",
  input: "input",
  state2: "measured, 2nd",
  input2: "input, 2nd",
  state3: "measured, 3rd",
  input3: "input, 3rd",
  "logged-setpoint": "set-point",
  exogenous: "disturbance",
  feedforward: "disturbance, fed forward",
  time: "time",
};
export type Role = keyof typeof roleNames;

const inputName = /input|pwm|volt|power|duty|cmd|command|drive|effort|torque|valve|heater|^@|^(u|q|op|mv|co)\d*\b/i;
const stateName = /temp|speed|vel|pos|angle|level|flow|pressure|^(pv|x|y|t)\d*\b/i;
const asideName = /ambient|case|room|outside|outdoor|env|board|mcu|cpu|supply/i;
const referenceName = /set.?point|target|ref|^sp\d*\b/i;

const mean = (values: number[]): number => values.reduce((sum, value) => sum + value, 0) / (values.length || 1);
const dot = (a: number[], b: number[]): number => mean(a.map((value, i) => value * b[i]!));

function centred(values: number[]): number[] {
  const middle = mean(values);
  return values.map((value) => value - middle);
}

/** A gap holds the value before it. */
function valuesOf({ preview = [] }: Column): number[] {
  let last = preview.find((value) => value !== null) ?? 0;
  return preview.map((value) => (last = value ?? last));
}

const varies = (column: Column): boolean => !column.preview || new Set(valuesOf(column)).size > 1;

/** The highest correlation of u with y's later change, where y's own level is known. */
function influence(u: number[], y: number[]): number {
  const correlations = [1, 3, 10, 30].map((ahead) => {
    const level = centred(y.slice(0, -ahead));
    const beyondLevel = (values: number[]): number[] => {
      const slope = dot(values, level) / dot(level, level);
      return centred(values).map((value, i) => value - slope * level[i]!);
    };
    const [cause, effect] = [beyondLevel(u.slice(0, -ahead)), beyondLevel(y.slice(ahead))];
    return Math.abs(dot(cause, effect)) / Math.sqrt(dot(cause, cause) * dot(effect, effect)) || 0;
  });
  return Math.max(...correlations);
}

/** Near 1 where y stays around the set-point. */
function closeness(y: number[], setpoint: number[]): number {
  const miss = mean(y.map((value, i) => Math.abs(value - setpoint[i]!)));
  return 1 / (1 + (10 * miss) / mean(setpoint.map(Math.abs))) || 0;
}

/** Such as "extruder" in extruder.temp, or 1 in "Heater 1". */
const group = ({ title }: Column): string | undefined => /^[^.]+(?=\.)|\d+/.exec(title)?.[0];

export function guessRoles(columns: Column[]): { roles: Role[]; isSure: boolean } {
  const time = columns.find(({ isTime }) => isTime);
  const setpoints = columns.filter(({ title, isTime }) => !isTime && referenceName.test(title));
  const signals = columns.filter((column) => !column.isTime && !setpoints.includes(column) && varies(column));
  const setpoint = setpoints.length === 1 ? setpoints[0] : undefined;
  // In a PID library's log, "Input" is the measurement.
  const isPids = setpoint && signals.some(({ title }) => /^output\b/i.test(title));
  const drives = ({ title }: Column): boolean =>
    isPids ? /^output\b/i.test(title) : inputName.test(title) && !/temp/i.test(title) && !asideName.test(title);
  const inputs = signals.some(drives) ? signals.filter(drives) : signals;
  const pairs = inputs.flatMap((input) =>
    signals
      .filter((state) => state !== input)
      .map((state) => {
        const byName = +stateName.test(state.title) - 2 * +asideName.test(state.title) - 2 * +drives(state);
        const isKin = group(state) !== undefined && group(state) === group(input);
        const near = setpoint ? closeness(valuesOf(state), valuesOf(setpoint)) : 0;
        return { input, state, score: influence(valuesOf(input), valuesOf(state)) + 0.4 * (byName + +isKin) + near };
      }),
  );
  // Of loops that are about as likely, the first is taken. Only a rival for one of its columns casts doubt.
  const top = Math.max(...pairs.map(({ score }) => score));
  const best = pairs.find(({ score }) => score > top - 0.25);
  const rivals = pairs.filter((pair) => pair !== best && (pair.input === best?.input || pair.state === best?.state));
  const roleOf = (column: Column): Role => {
    if (column === time) return "time";
    if (column === best?.input) return "input";
    if (column === best?.state) return "state";
    return column === setpoint && best && !column.title.endsWith(".target") ? "logged-setpoint" : "";
  };
  const isSure = best !== undefined && drives(best.input) && rivals.every(({ score }) => best.score - score > 0.2);
  return { roles: columns.map(roleOf), isSure };
}
