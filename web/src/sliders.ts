// The sliders, as goals. Noise and speed count in octaves from the design that leaves them at their defaults.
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

/** A slider that has been moved keeps its anchor, so that its label stays true. */
export function anchorSliders({ goals, margins, dt, settings: { options } }: Design): void {
  if (field("noise").valueAsNumber === 0 && options.max_input_noise === null && goals?.length)
    defaultNoise = goals.filter(({ name }) => name === "max-input-noise").map(({ asked }) => asked);
  if (field("speed").valueAsNumber === 0 && options.response_time === null && margins?.crossover_hz)
    fastest = { time: 1 / (2 * Math.PI * margins.crossover_hz), unit: dt ? "s" : "samples" };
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
  label("robustness", true, `peak up to ${field("robustness").value}`);
  label("noise", defaultNoise.length > 0, `up to ${noise().replaceAll(",", ", ")} at the input`);
  const speed = `responds in ${responseTime()} ${fastest?.unit}`;
  label("speed", fastest !== null, field("speed").valueAsNumber === 0 ? "as fast as allowed" : speed);
}
