// The present tuning, as named fields in the firmware's own terms.
import { computed } from "@preact/signals-core";
import { firmware, inputs, kind, measured, value } from "./state";

export interface Loop {
  title: string;
  /** An id has the firmware's name, so that no text is ever read in another one's units. */
  fields: { id: string; name: string }[];
}

const plain = ["kp", "ki", "kd", "filter time"];

export const presentLoops = computed((): Loop[] => {
  const isCascade = kind.value === "cascade";
  const count = isCascade ? value("cascade").split(",").length : inputs.value.length;
  return measured.value.slice(0, count).map(({ title }, loop) => {
    const names = (isCascade && loop + 1 < count ? firmware.value?.outerSettings : firmware.value?.settings) ?? plain;
    const prefix = `present-${firmware.value?.name ?? "plain"}-${isCascade ? "cascade-" : ""}${loop}`;
    return { title: count > 1 ? title : "", fields: names.map((name, place) => ({ id: `${prefix}-${place}`, name })) };
  });
});

const shortName = (name: string): string => name.toLowerCase().replace(/^pid_/, "").replace(/^k(?=[pid]$)/, "");

/** From text such as "pid_Kp: 22.2 pid_Ki: 1,08" or "M301 P22 I1 D100". Empty where it names none of the fields. */
export function pastedGains(text: string, { fields }: Loop): Record<string, string> {
  const gains: Record<string, string> = {};
  for (const [, name, number] of text.matchAll(/([a-z_]+)\s*[:=]?\s*(-?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)/gi)) {
    const field = fields.find((each) => shortName(each.name) === shortName(name!));
    if (field) gains[field.id] = number!;
  }
  return gains;
}
