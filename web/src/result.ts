// Shows the status, and a design.
import { byId, make } from "./dom";
import { bandFigure, Plots } from "./plots";
import type { Design, Shown } from "./protocol";

const plots = new Plots(byId("plots"));

/** Only "ok" and "doubt" are verdicts, and only they open the take-aways. */
export type State = "waiting" | "working" | "cancelled" | "error" | "ok" | "doubt";

export function showStatus(state: State, headline: string, detail = ""): void {
  document.body.dataset.state = state;
  byId("headline").textContent = headline;
  byId("detail").textContent = detail;
  byId<HTMLFieldSetElement>("take").disabled = state !== "ok" && state !== "doubt";
}

function tableOf(rows: string[][]): HTMLTableElement {
  const cells = (row: string[], i: number): HTMLElement[] => row.map((text, j) => make(i && j ? "td" : "th", {}, text));
  return make("table", {}, ...rows.map((row, i) => make("tr", {}, ...cells(row, i))));
}

export function clearResult(): void {
  byId("result").hidden = true;
}

export function showResult({ tables, findings, plots: bands }: Shown): void {
  byId("result").hidden = false;
  byId("tables").replaceChildren(...tables.map(tableOf));
  byId("findings").replaceChildren(...findings.map((text) => make("li", {}, text)));
  plots.show(bands.map(bandFigure));
}

export function showVerdict({ firmwareNote }: Shown, design: Design, command: string): void {
  const lines = (design.pid ?? []).flatMap((loop) => loop.lines ?? []).join("\n\n");
  byId("paste").hidden = lines === "";
  byId("lines").textContent = lines;
  byId("firmware-note").textContent = firmwareNote;
  byId("command").textContent = command;
  byId("code").hidden = design.controller === null;
  const notes = design.warnings.filter(({ message }) => !design.reason?.includes(message));
  const items = notes.map(({ code, message }) => make("li", {}, `Warning [${code}]: ${message}`));
  byId("warnings").replaceChildren(...items);
  if (design.status !== "ok") return showStatus("doubt", `Status: ${design.status}`, design.reason ?? "");
  const warned = notes.length > 0 ? " Read the warnings below." : "";
  showStatus("ok", "Status: ok", `The loop is stable on the plants that fit the log. Try it with care.${warned}`);
}
