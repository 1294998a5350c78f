// How long the plots take to follow a PID's slider, and the verdict to come. The oven has a move. Prints seconds as JSON.
import { launch, openPage, settled } from "./browser.js";

const moves = { robustness: [1.4, 1.9, 1.3, 1.6], noise: [1, 2, -1, 0], speed: [-1, -2, -0.5, 0] };
const browser = await launch();
const times = {};
for (const example of ["oven", "motor"]) {
  const { page } = await openPage(browser);
  await page.click(`#${example}`);
  await settled(page);
  if (example === "oven") {
    await page.fill("#move-from", "100");
    await page.fill("#move-to", "130");
    await page.keyboard.press("Tab");
    await settled(page);
  }
  times[example] = { plots: [], verdict: [] };
  for (const [id, values] of Object.entries(moves)) {
    for (const value of values) {
      const [plots, verdict] = await page.evaluate(
        async ([id, value]) => {
          const start = performance.now();
          const drawn = (element, what) =>
            new Promise((resolve) => {
              const end = () => setTimeout(() => resolve((performance.now() - start) / 1000));
              new MutationObserver(() => requestAnimationFrame(end)).observe(element, what);
            });
          Object.assign(document.getElementById(id), { value }).dispatchEvent(new Event("input", { bubbles: true }));
          return Promise.all([
            drawn(document.getElementById("plots"), { childList: true }),
            drawn(document.body, { attributeFilter: ["data-state"] }),
          ]);
        },
        [id, value],
      );
      times[example].plots.push(plots);
      times[example].verdict.push(verdict);
    }
  }
  await page.close();
}
await browser.close();
console.log(JSON.stringify(times));
