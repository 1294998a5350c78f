// Shows the log, the part of it that is used, and the model over it.
import { computed, effect } from "@preact/signals-core";
import { byId, make, rounded } from "./dom";
import { part } from "./flags";
import { hasLoop, shown } from "./jobs";
import { fitFigure, Plots, previewFigure, traceFigures } from "./plots";
import * as state from "./state";

const traces = new Plots(byId("traces"));
const others = new Plots(byId("others"));
const fits = new Plots(byId("fits"));
const read = computed(() => (hasLoop.value ? state.traces.value?.answer : undefined));

/** The plots may be drawn anew during a drag, so it keeps the geometry that it started with. */
function drag({ target, clientX: start }: PointerEvent): void {
  const over = (target as HTMLElement).closest(".u-over");
  if (!over || !read.value?.canCut) return;
  const { left, width, top, height } = over.getBoundingClientRect();
  const { along, isTimed } = read.value;
  const [first, span] = [along[0]!, along.at(-1)! - along[0]!];
  const decimals = Math.max(isTimed ? 3 - Math.floor(Math.log10(span)) : 0, 0);
  const at = (x: number): string => String(+(first + (span * Math.min(Math.max(x - left, 0), width + 1)) / width).toFixed(decimals));
  const mark = document.body.appendChild(make("div", { id: "dragged" }));
  const listening = new AbortController();
  const end = ({ clientX, type }: PointerEvent): void => {
    listening.abort();
    mark.remove();
    if (type === "pointerup" && Math.abs(clientX - start) > 3) state.set({ from: at(Math.min(start, clientX)), to: at(Math.max(start, clientX)) });
  };
  const follow = ({ clientX }: PointerEvent): void => {
    mark.style.cssText = `top:${top}px;height:${height}px;left:${Math.min(start, clientX)}px;width:${Math.abs(clientX - start)}px`;
  };
  addEventListener("pointermove", follow, listening);
  addEventListener("pointerup", end, listening);
  addEventListener("pointercancel", end, listening);
}

function showTraces(): void {
  const found = read.value;
  const titles = [...state.measured.value.map(({ title }) => `${title} (measured)`), ...state.inputs.value.map(({ title }) => `${title} (input)`)];
  const isCurrent = found?.signals.length === titles.length;
  traces.show(isCurrent ? traceFigures(found, titles, () => part.peek()) : []);
  const plotted = isCurrent ? [...state.measured.value, ...state.inputs.value] : [];
  others.show(state.columns.value.filter((column) => column.preview && !plotted.includes(column)).map(previewFigure));
  const rate = found?.dt ? `, one every ${rounded(found.dt, 4)} s` : "";
  byId("size").textContent = found ? `${found.rows} rows${rate}.${found.canCut ? " Drag over the part to use." : ""}` : "";
}

export function connectLog(): void {
  byId("traces").onpointerdown = drag;
  effect(showTraces);
  const marked = computed(() => part.value.join());
  effect(() => void (marked.value && traces.redraw()));
  const fit = computed(() => (shown.value ? state.fit.value?.answer : undefined));
  effect(() => {
    const { traces: each = [], pictures = [], horizon = 0 } = fit.value ?? {};
    byId("fit").hidden = each.length === 0;
    byId("horizon").textContent = horizon ? `It starts again from the log every ${horizon} rows.` : "";
    fits.show(each.map(fitFigure));
    byId("pictures").innerHTML = pictures.join(""); // the core escapes all text in them
  });
}
