// Shows the status, and a design.
import { effect } from "@preact/signals-core";
import { byId, make } from "./dom";
import { command } from "./flags";
import { shown, status } from "./jobs";
import { forPage } from "./messages";
import { bandFigure, Plots } from "./plots";
import * as state from "./state";

const plots = new Plots(byId("plots"));
const bode = new Plots(byId("bode"));

function tableOf(rows: string[][]): HTMLTableElement {
  const cells = (row: string[], i: number): HTMLElement[] => row.map((text, j) => make(i && j ? "td" : "th", {}, text));
  return make("table", {}, ...rows.map((row, i) => make("tr", {}, ...cells(row, i))));
}

const items = (texts: string[]): HTMLElement[] => texts.map((text) => make("li", {}, forPage(text)));

function showStatus(): void {
  const { name, headline, detail = "" } = status.value;
  if (document.body.dataset.state !== name) document.body.dataset.state = name;
  byId("headline").textContent = headline;
  byId("detail").textContent = detail;
  byId<HTMLFieldSetElement>("take").disabled = byId<HTMLButtonElement>("copy-lines").disabled = name !== "ok" && name !== "doubt";
}

function showBode(): void {
  const isOpen = byId<HTMLDetailsElement>("margins").open;
  bode.show(isOpen ? (shown.peek()?.plots ?? []).filter(({ isLogarithmic }) => isLogarithmic).map(bandFigure) : []);
}

function showResult(): void {
  byId("result").hidden = !shown.value;
  if (!shown.value) return;
  const { design, gains, outcome, details, findings, firmwareNote, plots: bands } = shown.value;
  const lines = (design.pid ?? []).flatMap((loop) => loop.lines ?? []).join("\n\n");
  const hasController = design.controller !== null;
  byId("answer").hidden = byId("code").hidden = byId("margins").hidden = !hasController;
  byId("lines").hidden = lines === "";
  byId("lines").textContent = lines;
  byId("copy-lines").hidden = lines === "" && gains.length === 0;
  byId("copy-lines").textContent = lines === "" ? "Copy the gains" : "Copy the lines";
  byId("no-gains").hidden = (design.pid ?? []).length > 0;
  byId("firmware-note").textContent = forPage(firmwareNote);
  for (const [id, tables] of Object.entries({ gains, outcome, tables: details })) byId(id).replaceChildren(...tables.map(tableOf));
  byId("findings").replaceChildren(...items(findings));
  byId("warnings").replaceChildren(...items(design.warnings.map(({ message }) => message)));
  byId("next").hidden = design.next_log === null;
  plots.show(bands.filter(({ isLogarithmic }) => !isLogarithmic).map(bandFigure));
  showBode();
}

export function connectResult(): void {
  effect(() => {
    byId("name").textContent = state.logs.value.map(({ path }) => path).join(", ");
    byId("work").hidden = state.columns.value.length === 0;
  });
  effect(() => void (byId("command").textContent = command.value));
  effect(showStatus);
  effect(showResult);
  byId("margins").ontoggle = showBode;
}
