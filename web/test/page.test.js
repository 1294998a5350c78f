// The page as its user meets it, against the built command. The logs are simulated, unless a test says otherwise.
import assert from "node:assert/strict";
import { existsSync, readFileSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { drop, oven, pageFile, saved, settled, shell, stateOf } from "./browser.js";
import { agreed, dragOver, dropped, folder, onPage, ovenRows, ovenText, present, type } from "./harness.js";

const asked = (design, goal) => design.goals.find(({ name }) => name === goal).asked;

test("the page is one small file", () => assert.ok(statSync(pageFile).size < 8e6));

test("the page carries the notices of all that it contains, in one comment", () => {
  const [notices] = readFileSync(pageFile, "utf8").split("<!-- This page contains")[1].split("-->");
  for (const name of ["uplot", "fflate", "saxes", "Eigen", "Mozilla Public", "Highway", "Emscripten", "musl", "LLVM"])
    assert.ok(notices.includes(name), name);
});

onPage("a dropped log and the sliders give the command's gains", async (page) => {
  const log = await dropped(page, "my oven's log.csv", ovenText);
  assert.equal(await settled(page), "ok");
  const first = await agreed(page, log);
  assert.equal(await page.locator("#plots canvas").count(), 3);
  await page.click("#margins summary");
  await page.locator("#bode canvas").nth(1).waitFor();

  for (let i = 0; i < 6; ++i) await page.press("#robustness", "ArrowLeft");
  assert.equal(await page.textContent("#headline"), "Not yet judged");
  assert.ok(await page.isDisabled("#save-json"));
  assert.equal(await settled(page), "ok");
  const safer = await agreed(page, log);
  assert.equal(asked(safer, "max-sensitivity"), 1.3);
  assert.ok(safer.pid[0].kp < 0.9 * first.pid[0].kp);

  await page.fill("#noise", "-1");
  await page.fill("#speed", "-1.5");
  assert.equal(await settled(page), "ok");
  const gentle = await agreed(page, log);
  assert.equal(asked(gentle, "max-input-noise"), asked(first, "max-input-noise") / 2);
  assert.ok(gentle.margins.crossover_hz < 0.4 * first.margins.crossover_hz);
});

onPage("a part, a firmware and the present tuning work together, and all can be taken away", async (page) => {
  const log = await dropped(page, "oven.csv", ovenText);
  await settled(page);
  await dragOver(page, 0.05, 0.85);
  await page.check('[value="pi"]');
  await type(page, "#input-max", "100");
  await page.selectOption("#for", "klipper");
  await present(page, "pid_Kp").fill("Kp=2 Ki=0,02");
  await page.keyboard.press("Tab");
  await type(page, "#more", "--gain-drift=0.1 --delay '2'");
  assert.equal(await settled(page), "ok");
  const design = await agreed(page, log);
  assert.ok(Math.abs(design.model.transitions - 0.8 * ovenRows.length) < 10);
  assert.equal(design.settings.options.gain_drift, 0.1);
  assert.match(await page.textContent("#plots"), /Present tuning/);
  assert.equal(await page.textContent("#lines"), design.pid[0].lines);
  const json = await saved(page, "#save-json");
  for (const language of ["c", "python", "matlab"])
    assert.equal((await saved(page, `#save-${language}`)).trim(), shell(`bayeslqr export - --to ${language}`, log, json).trim());
  assert.match(await saved(page, "#save-report"), /<svg/);
});

onPage(
  "the motor gets a dynamic controller, at a tablet's width",
  async (page) => {
    await page.click("#motor");
    assert.equal(await settled(page), "ok");
    const pid = await agreed(page, oven);
    await page.check('[value="dynamic"]');
    assert.equal(await settled(page), "ok");
    const dynamic = JSON.parse(await saved(page, "#save-json"));
    assert.ok(dynamic.controller.A.length > pid.controller.A.length);
    assert.ok(dynamic.margins.worst.sensitivity < 1.65);
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
    await page.keyboard.press("End");
    assert.ok((await page.locator("#status").boundingBox()).y >= 0);
  },
  { viewport: { width: 768, height: 1024 } },
);

onPage("an array's columns are chosen by hand", async (page) => {
  const header = `{'descr': '<f8', 'fortran_order': False, 'shape': (${ovenRows.length}, 2), }`.padEnd(117) + "\n";
  const values = Float64Array.from(ovenRows.flatMap((row) => row.split(",").slice(1)));
  const bytes = Buffer.concat([Buffer.from(`\x93NUMPY\x01\x00\x76\x00${header}`, "latin1"), Buffer.from(values.buffer)]);
  const log = await dropped(page, "-oven.npy", bytes);
  assert.equal(await settled(page), "waiting");
  assert.equal(await page.locator("#log canvas").count(), 2);
  await page.locator("#columns select").nth(0).selectOption("state");
  await page.locator("#columns select").nth(1).selectOption("input");
  assert.equal(await settled(page), "waiting");
  assert.equal(await page.textContent("#headline"), "Type the sample time");
  await type(page, "#dt", "2");
  assert.equal(await settled(page), "ok");
  assert.equal((await agreed(page, log)).dt, 2);
});

onPage("a log that cannot say gives its cure, and no code", async (page) => {
  await drop(page, "rest.csv", ["time,temp,heater", ...ovenRows.slice(0, 80)].join("\n"));
  assert.equal(await settled(page), "waiting");
  await page.locator("#columns select").nth(1).selectOption("state");
  await page.locator("#columns select").nth(2).selectOption("input");
  assert.equal(await settled(page), "doubt");
  assert.match(await page.textContent("#status"), /no-gain.*\s*.*heater/);
  assert.ok(await page.isHidden("#save-c"));
});

onPage("work can be cancelled and resumed", async (page) => {
  await page.click("#oven");
  await settled(page);
  await type(page, "#more", "--validate 1000000 --samples 100000");
  await page.waitForSelector("#detail:has-text('Working')");
  await page.press("#cancel", "Enter");
  assert.equal(await stateOf(page), "cancelled");
  assert.ok(await page.isDisabled("#save-json"));
  await page.press("#resume", "Enter");
  assert.equal(await stateOf(page), "working");
  await page.press("#cancel", "Enter");
  await type(page, "#more", "");
  assert.equal(await settled(page), "ok");
});

onPage("a bad file or value gets a message, and the page lives on", async (page) => {
  const refused = async (message) => {
    assert.equal(await settled(page), "error");
    assert.match(await page.textContent("#detail"), message);
    assert.ok(await page.isHidden("#result"));
  };
  await page.click("#oven");
  await settled(page);
  for (const [name, bytes, message] of [
    ["empty.csv", "", /empty/],
    ["noise.csv", Buffer.from(Array.from({ length: 4000 }, (_, i) => (i * i * 31) % 251)), /noise\.csv/],
    ["one.csv", "time,temp\n0,1\n1,2\n", /two columns/],
    ["cut.npy", Buffer.from("\x93NUMPY\x01\x00\x76\x00{'descr'", "latin1"), /cut\.npy.*(damaged|cut)/],
    ["book.xlsx", "PK\x03\x04 and the rest of a zip file", /book\.xlsx.*damaged/],
    ["run.mat", "MATLAB 5.0 MAT-file".padEnd(124) + "\x00\x01IM", /MATLAB.*CSV/],
  ]) {
    await drop(page, name, bytes);
    await refused(message);
  }
  const huge = join(folder, "huge.csv");
  writeFileSync(huge, ovenText);
  truncateSync(huge, 60e6);
  await page.setInputFiles("#file", huge);
  await refused(/60 MB/);

  await page.setInputFiles("#file", oven);
  assert.equal(await settled(page), "ok");
  await type(page, "#setpoint", "fast");
  await refused(/fast.*not a number/);
  await type(page, "#setpoint", "");
  await type(page, "#more", "--output x");
  await refused(/no flag .?--output/);
  await type(page, "#more", "");
  assert.equal(await settled(page), "ok");
});

onPage("names from a file stay text", async (page) => {
  const name = "<img src=x onerror=alert(1)>";
  const log = await dropped(page, `${name}.csv`, [`time,${name}$(echo a),<b>heater`, ...ovenRows].join("\n"));
  assert.equal(await settled(page), "ok");
  assert.equal((await agreed(page, log)).states[0], `${name}$(echo a)`);
  for (const id of ["name", "columns", "traces", "plots", "gains"])
    assert.ok((await page.textContent(`#${id}`)).includes(name), id);
  assert.equal(await page.locator("img, b").count(), 0);
});

const data = process.env.BAYESLQR_TEST_DATA ?? "";
for (const file of ["motor/DCmotor_prbs_open_exp.csv", "tclab/energy_balance_data.txt"]) {
  const log = join(data, file);
  onPage(
    `the real log ${file} needs no more than a drop`,
    async (page) => {
      await page.setInputFiles("#file", log);
      assert.match(await settled(page), /ok|doubt/);
      await agreed(page, log);
    },
    { skip: !existsSync(log) && "BAYESLQR_TEST_DATA is not set" },
  );
}
