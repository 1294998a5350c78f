// The page in headless Chromium, and the command beside it.
import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

export const root = fileURLToPath(new URL("../..", import.meta.url));
export const pageFile = join(root, "build/web/bayeslqr.html");
export const oven = join(root, "examples/simulated_oven.csv");

export function launch() {
  const executablePath = execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim();
  return chromium.launch({ executablePath });
}

/** `faults` gathers uncaught errors, the console's errors, and every request that leaves the page. */
export async function openPage(browser, settings = {}) {
  const page = await browser.newPage({ viewport: { width: 1366, height: 768 }, ...settings });
  page.setDefaultTimeout(120_000);
  const url = pathToFileURL(pageFile).href;
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  page.on("request", (request) => request.url() === url || request.url().startsWith("blob:") || faults.push(request.url()));
  await page.goto(url);
  return { page, faults };
}

export async function drop(page, name, bytes) {
  const dataTransfer = await page.evaluateHandle(
    ([name, base64]) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0))], name));
      return transfer;
    },
    [name, Buffer.from(bytes).toString("base64")],
  );
  await page.dispatchEvent("body", "drop", { dataTransfer });
}

export const stateOf = (page) => page.getAttribute("body", "data-state");

export async function settled(page) {
  await page.waitForSelector('body:not([data-state="working"])');
  return stateOf(page);
}

export async function saved(page, button) {
  const [download] = await Promise.all([page.waitForEvent("download"), page.click(button)]);
  return readFileSync(await download.path(), "utf8");
}

/** Runs a command line in the log's folder, with the built program on the PATH. */
export function shell(line, log, input) {
  const env = { ...process.env, PATH: `${join(root, "build")}:${process.env.PATH}` };
  return spawnSync("sh", ["-c", line], { cwd: dirname(log), env, input, encoding: "utf8" }).stdout;
}
