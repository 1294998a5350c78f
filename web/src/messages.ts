// The core's messages are written for the command. This words them for the page.
import { controlNames } from "./flags";

const lacking = /`?bayeslqr \w+|\bexport\b|--(levels|compensate|pid|gain|join|models|prior)\b(?!-)/;
const kinds: Record<string, string> = { pi: "PI", pid: "PID", dynamic: "Dynamic" };

export function forPage(message: string): string {
  const sentences = message
    .replace(/: `bayeslqr excite[^`]*` writes that signal/, ". You can save that signal below")
    .replace(/the goal (?=max-)/, "the limit of --")
    .split(/(?<=[.?]) (?=[A-Z`-])/).filter((sentence, i) => i === 0 || !lacking.test(sentence));
  return sentences
    .join(" ")
    .replace(/--controller (\w+)/g, (whole, name: string) => (kinds[name] ? `the controller “${kinds[name]}”` : whole))
    .replace(/, with --notch 1,/, "")
    .replace(/--[a-z][a-z-]*(?: (?:auto|on|off)\b)?/g, (flag) =>
      controlNames[flag] ? `“${controlNames[flag]}”` : `“${flag}” under More flags`,
    );
}
