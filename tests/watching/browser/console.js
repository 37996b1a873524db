// Usage: node console.js ADDRESS '{"parameter": "value", "flag": true}'
// Uses every control, and then runs the model to its end with those parameters.

import assert from "node:assert/strict";
import { visit } from "./chromium.js";

/** @type {[string, string | boolean][]} */
const changes = Object.entries(JSON.parse(process.argv[3]));

await visit(process.argv[2], async (page) => {
  /** @type {(id: string, text: string | RegExp) => Promise<void>} */
  const reads = (id, text) =>
    page.locator(`#${id}`, { hasText: typeof text === "string" ? new RegExp(`^${text}$`) : text }).waitFor();
  /** @type {(name: string) => Promise<void>} */
  const press = (name) => page.getByRole("button", { name, exact: true }).click();
  /** @type {(name: string) => import("playwright-core").Locator} */
  const field = (name) => page.locator(`input[name="${name}"]`);

  await reads("status", "paused");
  await press("Step");
  await reads("count", "1 event");
  await field(changes[0][0]).fill("many");
  await press("Reset with these");
  await reads("error", /cannot be `many`/);

  for (const [name, value] of changes) {
    await (typeof value === "boolean" ? field(name).setChecked(value) : field(name).fill(value));
  }
  await press("Reset with these");
  await reads("count", "0 events");
  await page.locator("#error").waitFor({ state: "hidden" });
  for (const count of ["1 event", "2 events", "3 events"]) {
    await press("Step");
    await reads("count", count);
  }
  await reads("processes", /holding/);
  await reads("event-list", /\d/);

  const stepped = await page.locator("#clock").innerText();
  await page.locator("#speed").selectOption("0.1");
  await press("Run");
  await page.waitForFunction((before) => document.getElementById("clock")?.textContent !== before, stepped);
  await press("Pause");
  await reads("status", "paused");
  assert.ok(Number(await page.locator("#clock").innerText()) > Number(stepped));

  await press("Reset");
  await reads("count", "0 events");
  await reads("clock", "0");
  await page.locator("#speed").selectOption({ label: "Full speed" });
  await page.locator("#until-time").fill("150");
  await press("Run until");
  await reads("clock", "150");
  await reads("status", "paused");
  await reads("gauges", /in use\d+ of \d+/);
  assert.ok((await page.locator("#charts svg").count()) >= 2);

  // The run belongs to the program, not to the page.
  await page.reload();
  await reads("clock", "150");
  assert.equal(await field(changes[0][0]).inputValue(), changes[0][1]);
  await press("Run");
  await reads("status", "finished");
  const statistics = (await page.locator("#statistics").innerText()).trim().split(/\s+/).join(" ");
  return { statistics, title: await page.locator("h1").innerText() };
});
