// The log's plots, and the design's.
import uPlot from "uplot";
import { make, rounded } from "./dom";
import type { BandPlot, Column, Fit, Traces } from "./protocol";

const themed = (name: string) => (): string => getComputedStyle(document.body).getPropertyValue(name);
const trace = { stroke: themed("--accent"), points: { show: false }, spanGaps: true };
const grid = { stroke: themed("--rule"), width: 1 };
const stroke = themed("--ink");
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
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.redraw());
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
  { label, labelSize: 16, labelFont: "12px system-ui", size: 28, stroke, grid, values: tickTexts },
  { size: 58, space: 18, stroke, grid, values: tickTexts },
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
    plot.ctx.fillStyle = themed("--faint")();
    if (y >= top && y <= top + height) plot.ctx.fillRect(left, y, width, 1);
  };
  const [time, size] = axes(along);
  return {
    title,
    data: uPlot.join(curves.map((curve) => [curve.along, ...curve.band])),
    options: {
      height: 200,
      scales: { x: { time: false, distr: isLogarithmic ? 3 : 1, range: (_, least, most) => [least, most] } },
      axes: [isLogarithmic ? { ...time, splits: decades, filter: (_, ticks) => ticks } : time!, size!],
      series: [{ label: "at", value: valueText }, ...series],
      bands: curves.map(({ colour }, i) => ({ series: [3 * i + 3, 3 * i + 1], fill: `${colour}33` })),
      cursor: { y: false, points: { show: false } },
      hooks: { drawAxes: [drawGuide] },
    },
  };
}

export function previewFigure({ title, preview = [] }: Column): Figure {
  return {
    title,
    data: [[...preview.keys()], preview],
    options: {
      height: 90,
      scales: { x: { time: false } },
      axes: [{ show: false }, axes("")[1]!],
      series: [{}, { ...trace, stroke: themed("--faint") }],
      legend: { show: false },
      cursor: { show: false },
    },
  };
}

export function fitFigure({ name, along, logged, predicted, wildAlong, wild }: Fit["traces"][number]): Figure {
  const kept = [...along.keys()].filter((i) => along[i] !== null);
  const tables = [[along, logged, predicted].map((values) => kept.map((i) => values[i]!)), [wildAlong, wild]];
  const line = { ...trace, spanGaps: false, value: valueText };
  const dots = { ...line, label: "wild readings", stroke: "#d55e00", paths: () => null, points: { show: true } };
  return {
    title: name,
    data: uPlot.join(tables.slice(0, wild.length > 0 ? 2 : 1) as uPlot.AlignedData[]),
    options: {
      height: 200,
      scales: { x: { time: false } },
      axes: axes("time (s)"),
      series: [
        { label: "at", value: valueText },
        { ...line, label: "log", stroke: themed("--faint") },
        { ...line, label: "model", width: 1.5 },
        ...(wild.length > 0 ? [dots] : []),
      ],
      cursor: { y: false, points: { show: false } },
    },
  };
}

/** One plot for each signal. What lies outside the part is greyed. */
export function traceFigures({ along, signals, isTimed, canCut }: Traces, titles: string[], part: () => number[]): Figure[] {
  const grey = (plot: uPlot): void => {
    const { left, top, width, height } = plot.bbox;
    const [from, to] = part().map((at) => Math.min(Math.max(plot.valToPos(at, "x", true), left), left + width));
    plot.ctx.fillStyle = "#90949980";
    plot.ctx.fillRect(left, top, from! - left, height);
    plot.ctx.fillRect(to!, top, left + width - to!, height);
  };
  return signals.map((signal, i) => ({
    title: titles[i] ?? "",
    data: [along, signal],
    options: {
      height: 130,
      scales: { x: { time: false } },
      axes: axes(isTimed ? "the log's time" : "row"),
      series: [{}, trace],
      legend: { show: false },
      cursor: { show: false },
      hooks: { draw: canCut ? [grey] : [] },
    },
  }));
}
