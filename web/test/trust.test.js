// What is on screen belongs to the controls on screen, in whole jobs and in awkward ones. The logs are simulated.
import assert from "node:assert/strict";
import { appendFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { strToU8, zipSync } from "fflate";
import { drop, saved, settled, stateOf } from "./browser.js";
import { agreed, designOf, dragOver, dropped, folder, onPage, ovenRows, ovenText, pointsIn, present, rolesOf, type } from "./harness.js";

const oven = ovenRows.map((row) => row.split(",").map(Number));
const table = (header, rows) => [header, ...rows].join("\n");

/** Nearly normal, and the same on every run. */
function noise(size, seed = 1) {
  const uniform = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
  return () => size * 2 * (uniform() + uniform() + uniform() - 1.5);
}

/** Rows of the time, the reading and the input, for two lags and a dead time in samples of 1 s. */
function simulate({ gain, lags, late, rest, first = 0, size }, rows, law) {
  const [error, inputs, log] = [noise(size), Array(late).fill(first), []];
  let [a, b] = [gain * first, gain * first];
  for (let t = 0; t < rows; ++t) {
    const y = +(rest + b + error()).toFixed(3);
    inputs.push(law(t, y));
    log.push([t, y, inputs.at(-1)]);
    b += (a - b) / lags[1];
    a += (gain * inputs.shift() - a) / lags[0];
  }
  return log;
}

const tank = { gain: 1.5, lags: [40, 8], late: 5, rest: 0, first: 30, size: 0.03 };
const setpointAt = (t) => (Math.floor(t / 250) % 2 ? 50 : 45);

function underPi(kp, ki, rows) {
  let integral = 30;
  return simulate(tank, rows, (t, y) => kp * (setpointAt(t) - y) + (integral += ki * (setpointAt(t) - y)));
}

function workbook(rows) {
  const cell = (value) => (typeof value === "string" ? `<c t="inlineStr"><is><t>${value}</t></is></c>` : `<c><v>${value}</v></c>`);
  const base = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
  const link = (kind, target) => `<Relationships><Relationship Id="a" Type="${base}/${kind}" Target="${target}"/></Relationships>`;
  const parts = {
    "_rels/.rels": link("officeDocument", "xl/workbook.xml"),
    "xl/_rels/workbook.xml.rels": link("worksheet", "sheet.xml"),
    "xl/workbook.xml": `<workbook xmlns:r="${base}"><sheets><sheet name="Trend" r:id="a"/></sheets></workbook>`,
    "xl/sheet.xml": `<worksheet><sheetData>${rows.map((row) => `<row>${row.map(cell).join("")}</row>`).join("")}</sheetData></worksheet>`,
  };
  return zipSync(Object.fromEntries(Object.entries(parts).map(([name, text]) => [name, strToU8(text)])));
}

async function assertAboveTheFold(page, ...selectors) {
  for (const selector of selectors) {
    const { y, height } = await page.locator(selector).first().boundingBox();
    assert.ok(y >= 0 && y + height <= 768, `${selector} ends at ${y + height}`);
  }
}

const onOven = (name, body, settings) =>
  onPage(
    name,
    async (page) => {
      await page.click("#oven");
      assert.equal(await settled(page), "ok");
      await body(page);
    },
    settings,
  );

onPage("a printer's log gives Klipper's lines, beside its present tuning and without scrolling", async (page) => {
  let power = 1;
  const relay = (t, y) => (t < 3 ? 0 : (power = y > 210 ? 0 : y < 205 ? 1 : power));
  const rows = simulate({ gain: 390, lags: [150, 5], late: 1, rest: 24, size: 0.06 }, 450, relay);
  const line = ([t, y, u]) => `Stats ${t + 50}.2: heater_bed: target=0 temp=24.0 pwm=0.000 extruder: target=210 temp=${y} pwm=${u}`;
  const log = await dropped(page, "klippy.log", table("Starting Klippy...", rows.map(line)));
  await settled(page);
  await page.selectOption("#for", "klipper");
  await present(page, "pid_Kp").fill("pid_Kp: 22.2 pid_Ki: 1.08 pid_Kd: 114");
  await page.keyboard.press("Tab");
  assert.equal(await settled(page), "ok");
  assert.equal(await present(page, "pid_Kd").inputValue(), "114");
  const design = await agreed(page, log);
  assert.equal(design.compared.pid[0].settings.pid_Ki.toFixed(2), "1.08");
  assert.match(await page.textContent("#plots"), /in the move from 2\d.* to 210.*Present tuning/s);
  await page.evaluate(() => scrollTo(0, 0));
  await assertAboveTheFold(page, "#status", "#lines", "#copy-lines", "#outcome", "#plots figure >> nth=2");
});

onPage("a historian's workbook says why its loop oscillates", async (page) => {
  const rows = underPi(2.6, 0.11, 1500).map(([t, y, u]) => [t, setpointAt(t), y, u, 20 + Math.sin(t / 300)]);
  const log = await dropped(page, "trend.xlsx", workbook([["Time", "SP", "PV", "OP", "Ambient"], ...rows]));
  assert.equal(await settled(page), "ok");
  assert.deepEqual(await rolesOf(page), ["time", "logged-setpoint", "state", "input", ""]);
  assert.match(await page.textContent("#warnings"), /oscillates/);
  await agreed(page, log);
  await page.locator("#fits canvas").waitFor();
  assert.equal(await page.locator("#log canvas").count(), 4);
  await page.evaluate(() => scrollTo(0, 0));
});

onPage("a drive gets a cascade, and a notch once its resonance is found", async (page) => {
  const [random, rows] = [noise(1), []];
  let [angle, speed, twist, other, torque, push] = [0, 0, 0, 0, 0, 0];
  for (let k = 0; k < 4000; ++k) {
    if (k % 3 === 0) push = 0.3 * Math.sign(random());
    const read = [angle + 2e-5 * random(), speed + 0.03 * random()];
    rows.push([(k / 2000).toFixed(4), ...read, push - 0.2 * read[0] - 0.015 * read[1]]);
    for (let part = 0; part < 50; ++part) {
      const shaft = 50 * twist + 0.008 * (speed - other);
      torque += 0.025 * ((rows.at(-2)?.[3] ?? 0) - torque);
      [speed, other] = [speed + (1e-5 * (torque - shaft)) / 3e-4, other + (1e-5 * shaft) / 4.5e-4];
      [angle, twist] = [angle + 1e-5 * speed, twist + 1e-5 * (speed - other)];
    }
  }
  await drop(page, "drive.csv", table("time,position,speed,torque", rows));
  await settled(page);
  await page.locator("#columns select").nth(1).selectOption("state");
  await page.locator("#columns select").nth(2).selectOption("state2");
  await page.check('[value="cascade"]');
  await page.selectOption("#cascade", "p,pi");
  await page.check("#notch");
  assert.equal(await settled(page), "ok");
  const { pid, notches } = await designOf(page);
  assert.deepEqual([pid.length, notches.length], [2, 1]);
  assert.match(await page.textContent("#gains"), /speed set-point.*Notch/s);
  await page.evaluate(() => scrollTo(0, 0));
});

onPage("the step on screen is that of a plain PID with the gains on screen", async (page) => {
  await drop(page, "tank.csv", table("time,level,valve", simulate(tank, 1200, (t) => (Math.floor(t / 200) % 2 ? 36 : 30))));
  assert.equal(await settled(page), "ok");
  assert.ok((await page.isHidden("#notch")) && (await page.isHidden("#schedule")));
  const cells = await page.locator("#gains tr").evaluateAll((rows) => rows.map((row) => row.lastChild.textContent));
  const [kp, ki, kd, lag] = cells.slice(2).map(Number);
  const [, size] = /step of ([\d.]+)/.exec(await page.textContent("#plots"));
  const [rest] = (await designOf(page)).x0;
  let [integral, rate, last] = [0, 0, 0];
  const truth = simulate({ ...tank, first: 0, size: 0 }, 1000, (_, y) => {
    [rate, last] = [(lag * rate + y - last) / (lag + 1), y];
    const u = kp * (size - y) + integral - kd * rate;
    integral += ki * (size - y);
    return u;
  });
  const figure = page.locator("#plots figure").first();
  const { width } = await figure.locator(".u-over").boundingBox();
  for (const share of [0.1, 0.2, 0.35, 0.6]) {
    await figure.locator(".u-over").hover({ position: { x: share * width, y: 30 } });
    const [time, plain] = (await figure.locator(".u-series:not(.edge) .u-value").allTextContents()).map(Number);
    assert.ok(Math.abs(plain - rest - truth[time][1]) < 0.05 * size, `${plain - rest} against ${truth[time][1]} at ${time}`);
  }
});

onPage("the rows that are marked are the rows that are used, even before a typed time is entered", async (page) => {
  await drop(page, "a.csv", table("time,temp,heater", oven.map(([, y, u], k) => [k, y, u])));
  await settled(page);
  await page.fill("#dt", "0,5");
  await dragOver(page, 0.4, 0.999, () => settled(page));
  await settled(page);
  const { dt, model, settings } = await designOf(page);
  assert.equal(dt, 0.5);
  assert.ok(Math.abs(settings.log.from - 0.4 * oven.length) < 5 && Math.abs(model.transitions - 0.6 * oven.length) < 10);
});

onOven(
  "a drag by touch marks a part, in the dark and at a phone's width",
  async (page) => {
    const [start, end] = await pointsIn(page, 0.05, 0.9);
    const session = await page.context().newCDPSession(page);
    for (const [type, ...touchPoints] of [["touchStart", start], ["touchMove", { ...start, x: start.x + 30 }], ["touchMove", end], ["touchEnd"]])
      await session.send("Input.dispatchTouchEvent", { type, touchPoints });
    await settled(page);
    assert.ok(Math.abs((await designOf(page)).model.transitions - 0.85 * oven.length) < 15);
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
    assert.equal(await page.evaluate(() => getComputedStyle(document.body).backgroundColor), "rgb(24, 26, 29)");
    await page.evaluate(() => scrollTo(0, 0));
  },
  { viewport: { width: 390, height: 844 }, hasTouch: true, colorScheme: "dark" },
);

onPage("columns are guessed from their names and their data, and the page asks where it is unsure", async (page) => {
  const guessed = async (header, rows) => {
    await drop(page, "a.csv", table(header, rows));
    await page.locator("#guessed").waitFor();
    return rolesOf(page);
  };
  const withCase = oven.map(([t, y, u]) => [t, y, 20 + y / 10 + t / 1000, u]);
  assert.deepEqual(await guessed("time,temp,case_temp,heater", withCase), ["time", "state", "", "input"]);
  const closed = underPi(1, 0.03, 900).map(([t, y, u]) => [setpointAt(t), y, u]);
  assert.deepEqual(await guessed("Setpoint,Input,Output", closed), ["logged-setpoint", "state", "input"]);
  await settled(page);
  assert.equal(await page.textContent("#headline"), "Type the sample time");

  assert.deepEqual((await guessed("a,b,c", oven.map(([t, y, u]) => [u, y, t]))).slice(0, 2), ["input", "state"]);
  assert.equal(await settled(page), "waiting");
  assert.ok(await page.isVisible("#confirm"));
  await page.locator("#columns select").nth(2).selectOption("time");
  assert.equal(await settled(page), "ok");
  assert.equal((await designOf(page)).dt, 2);
});

onOven("a present tuning stays in its own firmware's terms, and an unstable one is said at the top", async (page) => {
  await present(page, "kp").fill("Kp=60");
  await page.keyboard.press("Tab");
  assert.equal(await settled(page), "ok");
  assert.match(await page.textContent("#detail"), /present tuning is unstable/);
  await page.selectOption("#for", "isa");
  assert.equal(await present(page, "Kc").inputValue(), "");
  await settled(page);
  assert.equal((await designOf(page)).compared, null);
});

onOven("a cancelled change leaves no earlier design on screen", async (page) => {
  await page.evaluate(() => ["[value=dynamic]", "#cancel"].forEach((each) => document.querySelector(each).click()));
  assert.equal(await stateOf(page), "cancelled");
  assert.ok(await page.isHidden("#result"));
});

onOven("the sliders' labels say what was reached", async (page) => {
  await page.fill("#speed", "-0.25");
  await settled(page);
  await page.fill("#robustness", "1.15");
  await settled(page);
  const { margins, settings } = await designOf(page);
  const time = 1 / (2 * Math.PI * margins.crossover_hz);
  assert.ok(time > 1.3 * settings.options.response_time);
  assert.equal(await page.textContent("#speed-value"), `responds in ${+time.toPrecision(3)} s`);
});

onOven("a fault, and a flag that replaces a control, are said beside the field", async (page) => {
  await type(page, "#input-min", "90");
  await type(page, "#input-max", "10");
  assert.match(await page.textContent(".group:has(#input-max) .fault"), /min must be below its max/);
  await type(page, "#input-max", "100");
  assert.equal(await settled(page), "error");
  assert.doesNotMatch(await page.textContent("#detail"), /--/);
  await type(page, "#more", "--max-sensitivity 2");
  assert.match(await page.textContent(".group:has(#more) .fault"), /replaces “Robustness”/);
});

onPage("several logs are read together, and may grow while they are open", async (page) => {
  const paths = [oven.slice(0, 300), oven.slice(300)].map((rows, k) => {
    writeFileSync(join(folder, `part${k}.csv`), table("time,temp,heater", rows));
    return join(folder, `part${k}.csv`);
  });
  await page.setInputFiles("#file", paths);
  assert.equal(await settled(page), "ok");
  assert.equal((await agreed(page, paths[0])).settings.sources.length, 2);
  appendFileSync(paths[1], "\n9999,100,40");
  await page.evaluate(() => ["[value=pi]", "#cancel", "#resume"].forEach((each) => document.querySelector(each).click()));
  assert.equal(await settled(page), "ok");
});

onPage("a log that is too short offers the signal to record next", async (page) => {
  await drop(page, "oven.csv", ovenText);
  await settled(page);
  const first = oven.findIndex(([, , u]) => u !== oven[0][2]);
  await type(page, "#to", String(oven[first + 6][0]));
  assert.equal(await settled(page), "doubt");
  assert.doesNotMatch(await page.textContent("#status"), /bayeslqr|--/);
  assert.match(await saved(page, "#save-signal"), /heater\n0,/);
});
