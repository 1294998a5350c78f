// The buttons that copy or save a judged design.
import { byId, make } from "./dom";
import { designFlags } from "./flags";
import { current, judge } from "./jobs";

const codeFiles: Record<string, string> = { c: "controller.h", python: "controller.py", matlab: "controller.m" };
const json = (): string => current.value?.answer?.json ?? "";

function save(name: string, text: string): void {
  const href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

async function saveAnswer(name: string, kind: "export" | "report" | "signal", language?: string): Promise<void> {
  save(name, await judge.ask({ kind, flags: designFlags.value, design: json(), language }));
}

/** What came of it is said beside the button. */
function onClick(id: string, act: () => Promise<void> | void, done = ""): void {
  const note = make("span", { className: "note", role: "status" });
  byId(id).after(note);
  byId(id).onblur = () => (note.textContent = "");
  byId(id).onclick = async () => {
    note.textContent = "Working…";
    try {
      await act();
      note.textContent = done;
    } catch (error) {
      note.textContent = (error as Error).message;
    }
  };
}

export function connectTakeAways(): void {
  onClick("copy-lines", () => navigator.clipboard.writeText(byId("lines").textContent || byId("gains").innerText), "Copied.");
  onClick("copy-command", () => navigator.clipboard.writeText(byId("command").textContent), "Copied.");
  for (const [language, name] of Object.entries(codeFiles)) onClick(`save-${language}`, () => saveAnswer(name, "export", language));
  onClick("save-json", () => save("design.json", json()));
  onClick("save-report", () => saveAnswer("report.html", "report"));
  onClick("save-signal", () => saveAnswer("signal.csv", "signal"));
}
