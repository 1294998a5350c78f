// The log's plots, and the design's.
import uPlot from "uplot";
import { make, rounded } from "./dom";
import type { BandPlot, Column, Traces } from "./protocol";

const trace = { stroke: "#0b62a4", points: { show: false }, spanGaps: true };
const grid = { stroke: "#e8eaed", width: 1 };
const valueText = (_: uPlot, value: number | null): string => (value === null ? "" : rounded(value, 5));
const tickTexts = (_: uPlot, ticks: (number | null)[]): string[] =>
  ticks.map((tick) => (tick === null ? "" : rounded(tick, 10)));

interface Figure {
  title: string;
  options: Omit<uPlot.Options, "width">;
  data: uPlot.AlignedData;
}

/** A group of plots, which keep to the width of their container. */
export class Plots {
  #plots: [HTMLElement, uPlot][] = [];

  constructor(private readonly container: HTMLElement) {
    new ResizeObserver(() => {
      for (const [figure, plot] of this.#plots) plot.setSize({ width: figure.clientWidth, height: plot.height });
    }).observe(container);
  }

  show(figures: Figure[]): void {
    const old = this.#plots;
    const elements = figures.map(({ title }) => make("figure", {}, make("figcaption", {}, title)));
    // The page must not shorten, and so scroll, between the old plots and the new.
    this.container.style.minHeight = `${this.container.offsetHeight}px`;
    this.container.replaceChildren(...elements);
    const width = elements[0]?.clientWidth ?? 0;
    this.#plots = figures.map(({ options, data }, i) => [
      elements[i]!,
      new uPlot({ ...options, width }, data, elements[i]),
    ]);
    for (const [, plot] of old) plot.destroy();
    requestAnimationFrame(() => (this.container.style.minHeight = ""));
  }

  redraw(): void {
    for (const [, plot] of this.#plots) plot.redraw();
  }
}

const axes = (label: string): uPlot.Axis[] => [
  { label, labelSize: 16, labelFont: "12px system-ui", size: 28, grid, values: tickTexts },
  { size: 58, space: 18, grid, values: tickTexts },
];

// uPlot's own logarithmic ticks never end for some ranges that do not start at a round number.
function decades(_: uPlot, __: number, least: number, most: number): number[] {
  const first = Math.ceil(Math.log10(least));
  return Array.from({ length: Math.floor(Math.log10(most)) - first + 1 }, (_, i) => 10 ** (first + i));
}

export function bandFigure({ title, along, isLogarithmic, guide, curves }: BandPlot): Figure {
  const series = curves.flatMap(({ label, colour }, i): uPlot.Series[] => {
    const edge = { class: "edge", width: 0, stroke: "transparent", spanGaps: true, points: { show: false } };
    const line = { class: "line", label, width: 2, stroke: colour, dash: i ? [6, 4] : [], value: valueText };
    return [edge, { ...edge, ...line }, edge];
  });
  const drawGuide = (plot: uPlot): void => {
    const y = plot.valToPos(guide ?? NaN, "y", true);
    const { left, top, width, height } = plot.bbox;
    plot.ctx.fillStyle = "#5f6368";
    if (y >= top && y <= top + height) plot.ctx.fillRect(left, y, width, 1);
  };
  const [time, size] = axes(along);
  return {
    title,
    data: uPlot.join(curves.map((curve) => [curve.along, ...curve.band])),
    options: {
      height: 210,
      scales: { x: { time: false, distr: isLogarithmic ? 3 : 1, range: (_, least, most) => [least, most] } },
      axes: [isLogarithmic ? { ...time, splits: decades, filter: (_, ticks) => ticks } : time!, size!],
      series: [{ label: "at", value: valueText }, ...series],
      bands: curves.map(({ colour }, i) => ({ series: [3 * i + 3, 3 * i + 1], fill: `${colour}33` })),
      cursor: { y: false, points: { show: false } },
      hooks: { drawAxes: [drawGuide] },
    },
  };
}

export function previewFigures(columns: Column[]): Figure[] {
  const options = {
    height: 110,
    scales: { x: { time: false } },
    axes: [{ show: false }, axes("")[1]!],
    legend: { show: false },
    cursor: { show: false },
  };
  return columns.flatMap(({ title, preview }) =>
    preview ? [{ title, data: [[...preview.keys()], preview], options: { ...options, series: [{}, trace] } }] : [],
  );
}

export interface Part {
  get(): [from: number, to: number];
  set(from: string, to: string): void;
}

/** One plot for each signal. Dragging sets the part, and what lies outside it is greyed. */
export function traceFigures({ along, signals, isTimed, canCut }: Traces, titles: string[], part: Part): Figure[] {
  const grey = (plot: uPlot): void => {
    const { left, top, width, height } = plot.bbox;
    const [from, to] = part.get().map((at) => Math.min(Math.max(plot.valToPos(at, "x", true), left), left + width));
    plot.ctx.fillStyle = "#d0d3d7b0";
    plot.ctx.fillRect(left, top, from! - left, height);
    plot.ctx.fillRect(to!, top, left + width - to!, height);
  };
  const select = (plot: uPlot): void => {
    const { left, width } = plot.select;
    const decimals = Math.max(isTimed ? 3 - Math.floor(Math.log10(along.at(-1)! - along[0]!)) : 0, 0);
    const at = (position: number): string => String(Number(plot.posToVal(position, "x").toFixed(decimals)));
    plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
    if (width > 3) part.set(at(left), at(left + width));
  };
  return signals.map((signal, i) => ({
    title: titles[i] ?? "",
    data: [along, signal],
    options: {
      height: 130,
      scales: { x: { time: false } },
      axes: axes(isTimed ? "time (s)" : "row"),
      series: [{}, trace],
      legend: { show: false },
      cursor: { y: false, drag: { x: canCut, setScale: false } },
      hooks: { draw: canCut ? [grey] : [], setSelect: [select] },
    },
  }));
}
