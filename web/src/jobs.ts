// Keeps the answers in step with the controls. One worker sketches at once, and the other judges when they rest.
import { batch, computed, effect, untracked } from "@preact/signals-core";
import { guessRoles } from "./columns";
import { Core, Dropped } from "./core";
import { designFlags, faults, logFlags } from "./flags";
import { forPage } from "./messages";
import type { Design, Shown } from "./protocol";
import * as state from "./state";

const largestMb = 50;
const restMs = 300;

const sketcher = new Core();
export const judge = new Core();
judge.onStage = (name) => (state.stage.value = name);

const logKey = computed(() => JSON.stringify(logFlags.value));
const designKey = computed(() => JSON.stringify(designFlags.value));
export const hasLoop = computed(() => state.measured.value.length > 0 && state.inputs.value.length > 0);
const reading = computed(() => (state.traces.value?.key === logKey.value ? state.traces.value : null));

/** The result for the controls as they are now. */
export const current = computed(() => (state.result.value?.key === designKey.value ? state.result.value : null));

/** Only "ok" and "doubt" are verdicts. */
export interface Status {
  name: "waiting" | "working" | "cancelled" | "error" | "ok" | "doubt";
  headline: string;
  detail?: string;
}

/** What stands in the way of a design. */
const obstacle = computed((): Status | null => {
  const waiting = (headline: string, detail = ""): Status => ({ name: "waiting", headline, detail });
  if (state.refusal.value) return { name: "error", headline: "No design", detail: forPage(state.refusal.value) };
  if (state.logs.value.length === 0) return waiting("No log yet");
  if (state.columns.value.length === 0) return { name: "working", headline: "Reading the log" };
  if (!hasLoop.value) return waiting("Choose the columns", "Mark at least one column as measured, and one as an input.");
  if (state.guess.value === "unsure")
    return waiting("Check the columns", "The page cannot tell for sure which is which. Correct its guess, or confirm it.");
  if (faults.value.size > 0) return { name: "error", headline: "No design", detail: [...faults.value.values()][0]! };
  if (state.cancelled.value === designKey.value) return { name: "cancelled", headline: "Not yet judged", detail: "You cancelled the work." };
  if (reading.value?.error) return { name: "error", headline: "No design", detail: forPage(reading.value.error) };
  if (!reading.value?.answer) return { name: "working", headline: "Reading the log" };
  if (reading.value.answer.dt) return null;
  return waiting("Type the sample time", "The log has no time column, and the gains depend on the time between its rows.");
});
export const isReady = computed(() => obstacle.value === null);

function verdictOn(design: Design, comparison: string): Status {
  const { status, reason, warnings } = design;
  const cause = warnings.find(({ casts_doubt }) => casts_doubt)?.message;
  const why = reason?.replace(/These warnings cast doubt on it: [^.]*\./, () => cause ?? "");
  if (status !== "ok") return { name: "doubt", headline: `Status: ${status}`, detail: forPage(`${why} ${comparison}`) };
  const warned = warnings.length > 0 ? " Read the warnings below." : "";
  const detail = `The loop is stable on the plants that fit the log. ${forPage(comparison) || "Try it with care."}${warned}`;
  return { name: "ok", headline: "Status: ok", detail };
}

export const status = computed((): Status => {
  if (obstacle.value) return obstacle.value;
  const { answer, error } = current.value ?? {};
  if (error) return { name: "error", headline: "No design", detail: forPage(error) };
  if (answer?.isVerdict) return verdictOn(answer.design, answer.comparison);
  return { name: "working", headline: "Not yet judged", detail: state.stage.value && `Working: ${state.stage.value}` };
});

/** While a slider moves, that of a moment ago stays, and is marked as not yet judged. */
export const shown = computed(() => (isReady.value ? (state.result.value?.answer ?? null) : null));

const unlessDropped =
  (act: (message: string) => void) =>
  (error: unknown): void => {
    if (!(error instanceof Dropped)) act((error as Error).message);
  };

function accept(key: string, answer: Shown, isVerdict: boolean): void {
  const design = JSON.parse(answer.json) as Design;
  const { goals, margins, plant, settings } = design;
  const anchors = { ...state.anchors.value };
  if (+state.value("noise") === 0 && settings.options.max_input_noise === null && goals?.length)
    anchors.noise = goals.filter(({ name }) => name === "max-input-noise").map(({ asked }) => asked);
  if (+state.value("speed") === 0 && settings.options.response_time === null && margins?.crossover_hz)
    anchors.time = 1 / (2 * Math.PI * margins.crossover_hz);
  const { resonance, curve } = state.found.value;
  batch(() => {
    state.result.value = { key, answer: { ...answer, design, isVerdict } };
    state.anchors.value = anchors;
    state.found.value = { resonance: resonance || !!plant?.resonances.length, curve: curve || !!plant?.levels.length };
  });
}

function read(key: string): void {
  const store = (found: object): void => void (key === logKey.peek() && (state.traces.value = { key, ...found }));
  sketcher.ask({ kind: "traces", flags: logFlags.value }).then(
    (answer) => store({ answer }),
    unlessDropped((error) => store({ error })),
  );
}

/** Returns what ends the work. */
function tune(key: string): () => void {
  const flags = designFlags.value;
  const isWanted = (): boolean => isReady.value && !current.value?.answer?.isVerdict && !current.value?.error;
  state.stage.value = "";
  // A sketch that fails says nothing: the judge meets the same fault.
  sketcher.ask({ kind: "sketch", flags }).then(
    (answer) => isWanted() && accept(key, answer, false),
    () => {},
  );
  const conclude = async (): Promise<void> => {
    const answer = await judge.ask({ kind: "design", flags });
    if (key !== designKey.value) return;
    accept(key, answer, true);
    state.fit.value = { key, answer: await judge.ask({ kind: "fit", flags, design: answer.json }) };
  };
  const fail = unlessDropped((error) => key === designKey.value && isWanted() && (state.result.value = { key, error }));
  const timer = setTimeout(() => void conclude().catch(fail), restMs);
  return () => clearTimeout(timer);
}

/** The flags that say which plant, and which kind of controller, a result is for. */
const subject = computed(() => JSON.stringify(designFlags.value.filter(([name]) => !/^--(max-sens|max-input-noise|response)/.test(name))));
const needsReading = computed(() => hasLoop.value && !reading.value && !state.cancelled.value && !faults.value.has("dt"));
const columnsKey = computed(() => `${state.roles.value.join()} ${state.value("dt")}`);

export function connectJobs(): void {
  const on = (trigger: () => unknown, act: () => (() => void) | void): void => void effect(() => (trigger() ? untracked(act) : undefined));
  on(() => designKey.value, () => void (state.cancelled.value = ""));
  on(() => subject.value, () => {
    judge.cancel();
    state.result.value = state.fit.value = null;
  });
  on(() => columnsKey.value, () => {
    state.set({ noise: "0", speed: "0" });
    state.anchors.value = { noise: [], time: 0 };
    state.found.value = { resonance: false, curve: false };
  });
  on(() => needsReading.value && logKey.value, () => read(logKey.value));
  on(() => isReady.value && designKey.value, () => tune(designKey.value));
}

export function cancel(): void {
  sketcher.cancel();
  judge.cancel();
  batch(() => {
    state.cancelled.value = designKey.value;
    state.result.value = null;
    if (state.columns.value.length === 0) state.logs.value = [];
  });
}

let opened = 0;

/** The bytes are copied at once, since a logger may still be writing to its file. */
async function load(files: File[], turn: number): Promise<void> {
  const size = files.reduce((sum, file) => sum + file.size, 0) / 1e6;
  if (size > largestMb) throw new Error(`That is ${Math.ceil(size)} MB, and this page reads up to ${largestMb} MB. Save a part of it.`);
  // A leading dash would read as a flag.
  const paths = files.map(({ name }, i) => (files.findIndex((file) => file.name === name) < i ? `${i + 1} ${name}` : name.replace(/^-/, "./-")));
  state.logs.value = paths.map((path) => ({ path, bytes: new ArrayBuffer(0) }));
  const logs = await Promise.all(files.map(async (file, i) => ({ path: paths[i]!, bytes: await file.arrayBuffer() })));
  if (turn !== opened) return;
  sketcher.open(logs);
  judge.open(logs);
  const [columns, firmwares] = await Promise.all([sketcher.ask({ kind: "columns", flags: [] }), judge.ask({ kind: "firmware", flags: [] })]);
  const { roles, isSure } = guessRoles(columns);
  batch(() => {
    state.firmwares.value = firmwares;
    state.columns.value = columns;
    state.roles.value = roles;
    state.guess.value = isSure ? "sure" : "unsure";
  });
}

export function open(files: File[]): void {
  if (files.length === 0) return;
  sketcher.open([]);
  judge.open([]);
  batch(() => {
    state.refusal.value = state.cancelled.value = "";
    state.logs.value = state.columns.value = state.roles.value = [];
    state.traces.value = state.result.value = state.fit.value = null;
    state.resetValues();
  });
  load(files, ++opened).catch(unlessDropped((error) => (state.refusal.value = error)));
}
