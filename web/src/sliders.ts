// The three sliders, as goals. Those for noise and speed count in octaves from the first design of a log.
import { byId, field, rounded } from "./dom";
import type { Design, Flag } from "./protocol";

let defaultNoise: number[] = [];
let fastest: { time: number; unit: string } | null = null;

export function resetSliders(): void {
  defaultNoise = [];
  fastest = null;
  field("noise").value = field("speed").value = "0";
  labelSliders();
}

export function anchorSliders({ goals, margins, dt }: Design): void {
  if (defaultNoise.length === 0)
    defaultNoise = (goals ?? []).filter(({ name }) => name === "max-input-noise").map(({ asked }) => asked);
  if (margins?.crossover_hz) fastest ??= { time: 1 / (2 * Math.PI * margins.crossover_hz), unit: dt ? "s" : "samples" };
  labelSliders();
}

const noise = (): string => defaultNoise.map((size) => rounded(size * 2 ** field("noise").valueAsNumber)).join(",");
const responseTime = (): string => rounded((fastest?.time ?? 0) / 2 ** field("speed").valueAsNumber);

export function sliderFlags(): Flag[] {
  return [
    ["--max-sensitivity", field("robustness").value],
    ["--max-input-noise", field("noise").valueAsNumber === 0 ? "" : noise()],
    ["--response-time", field("speed").valueAsNumber === 0 ? "" : responseTime()],
  ];
}

export function labelSliders(): void {
  const label = (id: string, isReady: boolean, text: string): void => {
    field(id).disabled = !isReady;
    field(id).ariaValueText = byId(`${id}-value`).textContent = isReady ? text : "";
  };
  label("robustness", true, `sensitivity peak up to ${field("robustness").value}`);
  label("noise", defaultNoise.length > 0, `up to ${noise()} in the input`);
  const speed = `response time ${responseTime()} ${fastest?.unit} or more`;
  label("speed", fastest !== null, field("speed").valueAsNumber === 0 ? "as fast as the others allow" : speed);
}
