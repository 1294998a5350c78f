// Joins the controls to two workers: one sketches at once, and the other judges when the controls have come to rest.
import motor from "../../examples/simulated_motor.csv";
import oven from "../../examples/simulated_oven.csv";
import { chosenRoles, listColumns } from "./columns";
import { Core, Dropped } from "./core";
import { byId, field, rounded } from "./dom";
import { commandOf, controllerKind, designFlags, wholeLogFlags } from "./flags";
import { Plots, previewFigures, traceFigures, type Part } from "./plots";
import { pathOf, type Column, type Design, type Shown } from "./protocol";
import { clearResult, showResult, showStatus, showVerdict } from "./result";
import { anchorSliders, labelSliders, resetSliders } from "./sliders";
import { connectTakeAways, type Judged } from "./take";

const largestLogMb = 50;
const restMs = 300;

const sketcher = new Core();
const judge = new Core();
const traces = new Plots(byId("traces"));
let path = "";
let columns: Column[] = [];
let judged: Judged;
let timer = 0;
let turn = 0; // counts the changes, so that a late answer cannot pass for the present one
let closedTurn = 0; // the last turn that has its verdict or its error

function stop(): void {
  clearTimeout(timer);
  closedTurn = ++turn;
  sketcher.cancel();
  judge.cancel();
}

function fail(error: unknown): void {
  if (error instanceof Dropped) return;
  clearTimeout(timer);
  closedTurn = turn;
  clearResult();
  showStatus("error", "No design", (error as Error).message);
}

function show(shown: Shown): Design {
  const design = JSON.parse(shown.json) as Design;
  anchorSliders(design);
  showResult(shown);
  return design;
}

const hasLoop = (): boolean => chosenRoles().state.length > 0 && chosenRoles().input.length > 0;

function fitControlsToKind(): void {
  field("for").disabled = controllerKind() === "dynamic";
  field("compare").placeholder = field("for").disabled || !field("for").value ? "kp,ki,kd" : "as in the firmware";
  byId("follow-row").hidden = controllerKind() !== "dynamic";
}

function tune(): void {
  fitControlsToKind();
  labelSliders();
  if (!hasLoop()) return;
  const mine = ++turn;
  const flags = designFlags();
  const failIfLatest = (error: unknown): void => void (mine === turn && fail(error));
  showStatus("working", "Not yet judged");
  // A sketch that fails says nothing: the judge meets the same fault.
  sketcher.ask({ kind: "sketch", flags }).then((shown) => mine > closedTurn && show(shown), () => {});
  clearTimeout(timer);
  timer = setTimeout(() => {
    const conclude = (shown: Shown): void => {
      if (mine !== turn) return;
      closedTurn = mine;
      judged = { flags, design: shown.json };
      showVerdict(shown, show(shown), commandOf(path, flags));
    };
    judge.ask({ kind: "design", flags }).then(conclude).catch(failIfLatest);
  }, restMs);
}

const part: Part = {
  get: () => [Number(field("from").value || -Infinity), Number(field("to").value || Infinity)],
  set(from, to) {
    field("from").value = from;
    field("to").value = to;
    traces.redraw();
    stop();
    tune();
  },
};

async function plotLog(): Promise<void> {
  stop();
  clearResult();
  resetSliders();
  traces.show(previewFigures(columns));
  byId("size").textContent = "";
  if (!hasLoop())
    return showStatus("waiting", "Choose the columns", "Mark at least one column as measured, and one as an input.");
  showStatus("working", "Reading the log");
  const found = await sketcher.ask({ kind: "traces", flags: wholeLogFlags() });
  const { state, input } = chosenRoles();
  const titles = [...state.map(({ title }) => `${title} (measured)`), ...input.map(({ title }) => `${title} (input)`)];
  traces.show(traceFigures(found, titles, part));
  const rate = found.dt ? `, one every ${rounded(found.dt, 4)} s.` : ". Type the sample time.";
  byId("size").textContent = `${found.rows} rows${rate}${found.canCut ? " Drag over the part to use." : ""}`;
  tune();
}

async function open(log: File): Promise<void> {
  stop();
  clearResult();
  listColumns([]);
  byId("work").hidden = true;
  byId("name").textContent = log.name;
  if (log.size > largestLogMb * 1e6) {
    const size = `${log.name} has ${Math.ceil(log.size / 1e6)} MB, and this page reads up to ${largestLogMb} MB.`;
    throw new Error(`${size} Save a part of it, or use the bayeslqr command.`);
  }
  path = pathOf(log);
  sketcher.open(log);
  judge.open(log);
  showStatus("working", "Reading the log");
  byId<HTMLFormElement>("log").reset();
  for (const id of ["compare", "setpoint", "input-min", "input-max", "more"]) field(id).value = "";
  const [found, firmware] = await Promise.all([
    sketcher.ask({ kind: "columns", flags: [] }),
    judge.ask({ kind: "firmware", flags: [] }),
  ]);
  const choices = byId<HTMLSelectElement>("for");
  if (choices.length === 1) choices.append(...firmware.map((name) => new Option(name)));
  listColumns((columns = found));
  byId("work").hidden = false;
  await plotLog();
}

function take(files: FileList | null | undefined): void {
  if (!files?.[0]) return;
  if (files.length === 1) return void open(files[0]).catch(fail);
  stop();
  fail(new Error("This page reads one log at a time. The bayeslqr command reads several."));
}

const replot = (): void => void plotLog().catch(fail);

judge.onStage = (stage) => {
  if (closedTurn !== turn) byId("detail").textContent = `Working: ${stage}`;
};
connectTakeAways(judge, () => judged);
fitControlsToKind();

ondragover = (event) => event.preventDefault();
ondrop = (event) => {
  event.preventDefault();
  take(event.dataTransfer?.files);
};
byId("choose").onclick = () => field("file").click();
field("file").onchange = () => {
  take(field("file").files);
  field("file").value = "";
};
for (const [name, text] of Object.entries({ oven, motor }))
  byId(name).onclick = () => open(new File([text], `simulated_${name}.csv`)).catch(fail);

byId("columns").onchange = field("dt").onchange = replot;
field("from").onchange = field("to").onchange = () => part.set(field("from").value, field("to").value);
byId("whole").onclick = () => part.set("", "");
byId("sliders").oninput = tune;
byId("tuning").onchange = ({ target }) => {
  // More flags may be what lets the log be read.
  if (target === field("more") && byId("size").textContent === "") replot();
  else if ((target as HTMLInputElement).type !== "range") tune();
};
onsubmit = (event) => event.preventDefault();
byId("cancel").onclick = () => {
  stop();
  showStatus("cancelled", "Not yet judged", "You cancelled the work.");
  byId("resume").focus();
};
byId("resume").onclick = () => {
  if (byId("work").hidden) field("file").click();
  else if (byId("size").textContent === "") replot();
  else tune();
};
