// Joins the form to the state, both ways.
import { batch, computed, effect } from "@preact/signals-core";
import { roleNames, type Role } from "./columns";
import { byId, field, make, rounded } from "./dom";
import { faults, noiseLimit, overrides } from "./flags";
import { current } from "./jobs";
import { pastedGains, presentLoops, type Loop } from "./present";
import * as state from "./state";

const form = byId<HTMLFormElement>("controls");
const controls = (): HTMLInputElement[] => [...form.querySelectorAll<HTMLInputElement>("input, select:not(#columns *)")];

function store(control: HTMLInputElement): void {
  const text = control.type === "checkbox" && !control.checked ? "" : control.value;
  state.set({ [control.name || control.id]: text });
}

/** Text that is still being typed is left alone. */
function showValues(): void {
  for (const control of controls()) {
    const text = state.values.value[control.name || control.id] ?? "";
    if (control.name) control.checked = control.value === state.kind.value;
    else if (control.type === "checkbox") control.checked = text === "on";
    else if (control.dataset.shown !== text) control.value = control.dataset.shown = text;
  }
}

function listColumns(): void {
  const label = ({ title }: { title: string }, i: number): HTMLElement => {
    const select = make("select", {}, ...Object.entries(roleNames).map(([role, name]) => new Option(name, role)));
    select.value = state.roles.peek()[i] ?? "";
    select.onchange = () => {
      const role = select.value as Role;
      batch(() => {
        state.roles.value = state.roles.value.map((old, k) => (k === i ? role : old === "time" && role === "time" ? "" : old));
        state.guess.value = "user";
      });
    };
    return make("label", {}, make("span", {}, title), select);
  };
  byId("columns").replaceChildren(...state.columns.value.map(label));
}

function presentFields(loop: Loop): HTMLElement {
  const labels = loop.fields.map(({ id, name }) => {
    const input = make("input", { id, inputMode: "decimal", value: state.values.peek()[id] ?? "" });
    const take = (text: string, event: Event): void => {
      const gains = pastedGains(text, loop);
      if (Object.keys(gains).length === 0) return;
      event.preventDefault();
      event.stopPropagation();
      input.value = gains[id] ?? "";
      state.set({ [id]: "", ...gains });
    };
    input.onpaste = (event) => take(event.clipboardData?.getData("text") ?? "", event);
    input.onchange = (event) => take(input.value, event);
    return make("label", {}, make("span", {}, name), input);
  });
  return make("div", { className: "group" }, loop.title, make("div", { className: "gains" }, ...labels));
}

/** Each says what the design on screen has reached. */
function labelSliders(): void {
  const design = current.value?.answer?.design;
  const label = (id: string, isReady: boolean, reached: string): void => {
    field(id).disabled = !isReady;
    field(id).ariaValueText = byId(`${id}-value`).textContent = reached;
  };
  const { margins, input_noise: noise } = design ?? {};
  const peak = margins ? `peak ${rounded(Math.max(margins.sensitivity, margins.complementary))}, ` : "";
  label("robustness", true, `${peak}limit ${state.value("robustness")}`);
  const shaken = noise ? `${noise.map((size) => rounded(size, 2)).join(", ")}, ` : "";
  label("noise", noiseLimit.value !== "", noiseLimit.value && `${shaken}limit ${noiseLimit.value}`);
  const hertz = margins?.crossover_hz;
  label("speed", state.anchors.value.time > 0, hertz ? `responds in ${rounded(1 / (2 * Math.PI * hertz))} s` : "");
}

function showFaults(): void {
  for (const old of form.querySelectorAll(".fault")) old.remove();
  for (const control of controls()) control.ariaInvalid = faults.value.has(control.id) ? "true" : null;
  const notes = overrides.value ? [...faults.value, ["more", overrides.value] as const] : faults.value;
  for (const [id, text] of notes) document.getElementById(id)?.closest(".group")?.append(make("p", { className: "fault" }, text));
}

export function connectControls(): void {
  form.onsubmit = (event) => event.preventDefault();
  form.onchange = ({ target }) => controls().includes(target as HTMLInputElement) && store(target as HTMLInputElement);
  byId("sliders").oninput = ({ target }) => store(target as HTMLInputElement);
  byId("whole").onclick = () => state.set({ from: "", to: "" });
  byId("confirm").onclick = () => (state.guess.value = "user");

  effect(listColumns);
  effect(() => {
    const roles = state.roles.value;
    byId("columns").querySelectorAll("select").forEach((select, i) => (select.value = roles[i] ?? ""));
    byId("guessed").hidden = state.guess.value === "user";
    byId("confirm").hidden = state.guess.value !== "unsure";
  });
  const names = computed(() => state.usableFirmware.value.map(({ name }) => name).join());
  effect(() => {
    const options = names.value.split(",").map((name) => new Option(name));
    byId("for").replaceChildren(new Option("none", ""), ...options);
    field("for").value = state.firmware.peek()?.name ?? "";
  });
  const layout = computed(() => JSON.stringify(presentLoops.value));
  effect(() => byId("present").replaceChildren(...(JSON.parse(layout.value) as Loop[]).map(presentFields)));
  effect(() => {
    for (const part of form.querySelectorAll<HTMLElement>("[data-if]")) part.hidden = !state.applies.value[part.dataset.if!];
  });
  for (const show of [showValues, labelSliders, showFaults]) effect(show);
}
