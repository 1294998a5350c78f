// All that the page knows. Everything on screen, and every request to the core, follows from these signals.
import { computed, signal } from "@preact/signals-core";
import type { Role } from "./columns";
import type { Column, Design, Firmware, Fit, Log, Shown, Traces } from "./protocol";

export const logs = signal<Log[]>([]);
export const columns = signal<Column[]>([]);
export const roles = signal<Role[]>([]);
/** Who chose the roles. */
export const guess = signal<"unsure" | "sure" | "user">("user");
export const firmwares = signal<Firmware[]>([]);
/** Why the logs could not be opened. */
export const refusal = signal("");

const defaults = { controller: "pid", cascade: "pi,pi", follow: "on", robustness: "1.6", noise: "0", speed: "0" };
/** Each control's text, by its id. */
export const values = signal<Record<string, string>>(defaults);
export const value = (id: string): string => values.value[id]?.trim() ?? "";
export function set(changes: Record<string, string>): void {
  values.value = { ...values.value, ...changes };
}
export function resetValues(): void {
  values.value = { ...defaults, for: values.value.for ?? "" };
}

/** An answer of the core. Its key names the request, so that a late one cannot pass for the present one. */
export type Keyed<Answer> = { key: string; answer?: Answer; error?: string } | null;
export const traces = signal<Keyed<Traces>>(null);
export const result = signal<Keyed<Shown & { design: Design; isVerdict: boolean }>>(null);
export const fit = signal<Keyed<Fit>>(null);
export const cancelled = signal("");
export const stage = signal("");

/** The noise and speed sliders count in octaves from the design that leaves them alone. */
export const anchors = signal<{ noise: number[]; time: number }>({ noise: [], time: 0 });
/** What the designs for these columns have found. Controls for them appear only then. */
export const found = signal({ resonance: false, curve: false });

/** Those that have any of these roles, in the order of the roles. */
export const having = (...wanted: Role[]): Column[] =>
  wanted.flatMap((role) => columns.value.filter((_, i) => roles.value[i] === role));
export const measured = computed(() => having("state", "state2", "state3"));
export const inputs = computed(() => having("input", "input2", "input3"));
export const canCascade = computed(() => measured.value.length > 1 && inputs.value.length === 1);
export const kind = computed(() => (value("controller") === "cascade" && !canCascade.value ? "pid" : value("controller")));

export const usableFirmware = computed(() =>
  firmwares.value.filter(
    ({ outerSettings }) => kind.value !== "dynamic" && (kind.value !== "cascade" || outerSettings.length > 0),
  ),
);
export const firmware = computed(() => usableFirmware.value.find(({ name }) => name === value("for")));

/** For each part of the form that does not always apply, whether it does now. */
export const applies = computed((): Record<string, boolean> => {
  const isPlain = !firmware.value;
  return {
    "can-cascade": canCascade.value,
    cascade: kind.value === "cascade",
    follow: kind.value === "dynamic",
    for: kind.value !== "dynamic",
    notch: found.value.resonance && isPlain && kind.value !== "dynamic",
    range: found.value.curve,
    schedule: found.value.curve && isPlain,
    "full-power": firmware.value?.isHeater ?? false,
  };
});
