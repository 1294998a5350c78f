// What the page's tests share: a browser, a folder for logs, and the comparison with the command.
import assert from "node:assert/strict";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { drop, launch, openPage, oven, saved, shell } from "./browser.js";

export const folder = mkdtempSync(join(tmpdir(), "bayeslqr-page-"));
export const ovenText = readFileSync(oven, "utf8");
export const ovenRows = ovenText.trim().split("\n").slice(2);
let browser;
before(async () => (browser = await launch()));
after(async () => {
  await browser.close();
  rmSync(folder, { recursive: true });
});

/** Where BAYESLQR_TEST_PICTURES names a folder, each test leaves a picture of its last state there. */
export function onPage(name, body, { skip, ...settings } = {}) {
  test(name, { skip }, async () => {
    const { page, faults } = await openPage(browser, settings);
    try {
      await body(page);
      assert.deepEqual(faults, []);
    } finally {
      const pictures = process.env.BAYESLQR_TEST_PICTURES;
      if (pictures) await page.screenshot({ path: join(pictures, `${name.replace(/\W+/g, "_").slice(0, 30)}.png`) });
      await page.close();
    }
  });
}

/** Drops a log that the command can read too, and gives its path. */
export async function dropped(page, name, bytes) {
  writeFileSync(join(folder, name), bytes);
  await drop(page, name, bytes);
  return join(folder, name);
}

export async function type(page, id, text) {
  await page.fill(id, text);
  await page.press(id, "Tab");
}

/** The page's design, which must be the one that its command gives. */
export async function agreed(page, log) {
  const ours = await designOf(page);
  const theirs = JSON.parse(shell(`${await page.textContent("#command")} --json`, log));
  assert.equal(ours.status, theirs.status);
  assert.equal(ours.stability.samples, theirs.stability.samples);
  assert.equal(ours.pid.length, theirs.pid.length);
  const gains = ({ pid, cost }) => [cost.mean, ...pid.flatMap(({ kp, ki, kd }) => [kp, ki, kd])];
  gains(theirs).forEach((gain, i) =>
    assert.ok(Math.abs(gains(ours)[i] - gain) <= 5e-4 * Math.abs(gain), `${gains(ours)} against ${gains(theirs)}`),
  );
  return ours;
}

export const designOf = async (page) => JSON.parse(await saved(page, "#save-json"));
export const rolesOf = (page) => page.locator("#columns select").evaluateAll((all) => all.map(({ value }) => value));
export const present = (page, name) => page.locator("#present").getByLabel(name, { exact: true });

/** Two points in the first plot of the log, at these shares of its width. */
export async function pointsIn(page, ...shares) {
  const over = page.locator("#traces .u-over").first();
  await over.scrollIntoViewIfNeeded();
  const { x, y, width } = await over.boundingBox();
  return shares.map((share) => ({ x: x + share * width, y: y + 20 }));
}

export async function dragOver(page, from, to, meanwhile) {
  const [start, end] = await pointsIn(page, from, to);
  await page.mouse.move(start.x, start.y);
  await page.mouse.down();
  await meanwhile?.();
  await page.mouse.move(end.x, end.y, { steps: 4 });
  await page.mouse.up();
}
