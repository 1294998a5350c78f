// The buttons that copy or save a judged design.
import type { Core } from "./core";
import { byId, make } from "./dom";
import type { Flag } from "./protocol";

export interface Judged {
  flags: Flag[];
  design: string;
}

const codeFiles: Record<string, string> = { c: "controller.h", python: "controller.py", matlab: "controller.m" };

function save(name: string, text: string): void {
  const href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function connectTakeAways(core: Core, judged: () => Judged): void {
  const onClick = (id: string, act: () => Promise<void> | void, done: string): void => {
    byId(id).onclick = async () => {
      const note = byId("take-note");
      note.textContent = "Working…";
      try {
        await act();
        note.textContent = done;
      } catch (error) {
        note.textContent = (error as Error).message;
      }
    };
  };
  for (const id of ["lines", "command"])
    onClick(`copy-${id}`, () => navigator.clipboard.writeText(byId(id).textContent), "Copied.");
  for (const [language, name] of Object.entries(codeFiles))
    onClick(`save-${language}`, async () => save(name, await core.ask({ kind: "export", ...judged(), language })), "");
  onClick("save-json", () => save("design.json", judged().design), "");
  onClick("save-report", async () => save("report.html", await core.ask({ kind: "report", ...judged() })), "");
}
