// Usage: node console.js ADDRESS '[["parameter", "value"], ["flag", true]]'
// Uses every control by the keyboard alone, and then runs the model to its end with those parameters.

import assert from "node:assert/strict";
import { visit } from "./chromium.js";
import { controls } from "./controls.js";

/** @type {[string, string | boolean][]} In the order of the form. */
const changes = JSON.parse(process.argv[3]);

await visit(process.argv[2], async (page) => {
  const { field, focus, part, reads, tabTo, text } = controls(page);
  const keys = page.keyboard;
  /** @param {string} id */
  const use = async (id) => {
    await tabTo(id);
    await keys.press("Enter");
  };

  await reads("status", "paused");
  await use("step");
  await reads("count", "1 event");
  for (const [name, value] of changes) {
    await tabTo(name);
    await (typeof value === "boolean" ? keys.press("Space") : keys.type(value));
  }
  await use("apply");
  await reads("count", "0 events");
  await part("unapplied").waitFor({ state: "hidden" });
  await tabTo("step", "Shift+Tab");
  for (const count of ["1 event", "2 events", "3 events"]) {
    await keys.press("Space");
    await reads("count", count);
  }
  await reads("processes", /holding/);
  await reads("event-list", /\d/);

  const stepped = await text("clock");
  await tabTo("speed");
  await keys.type("0.1");
  await tabTo("run", "Shift+Tab");
  await keys.press("Enter");
  await page.waitForFunction((before) => document.getElementById("clock")?.textContent !== before, stepped);
  await reads("run", "Pause");
  await keys.press("Enter");
  await reads("status", "paused");
  assert.ok(Number(await text("clock")) > Number(stepped));

  await use("reset");
  await reads("count", "0 events");
  await reads("clock", "0");
  await tabTo("speed");
  await keys.press("End");
  await tabTo("until-time", "Shift+Tab");
  await keys.type("150\n");
  await reads("clock", "150");
  await reads("status", "paused");
  await reads("gauges", /in use\d+ of \d+/);
  assert.ok((await page.locator("#charts svg").count()) >= 2);

  // The run belongs to the program, not to the page.
  await page.reload();
  await reads("clock", "150");
  for (const [name, value] of changes) {
    assert.equal(await (typeof value === "boolean" ? field(name).isChecked() : field(name).inputValue()), value);
  }
  await use("finish");
  await reads("status", "finished");
  assert.equal(await focus(), "finish");
  const [download] = await Promise.all([page.waitForEvent("download"), use("save")]);
  for (const panel of ["outputs", "trace", "event-list", "statistics", "processes"]) await tabTo(panel);
  const [statistics, outputs, title] = [await text("statistics"), await text("outputs"), await page.locator("h1").innerText()];
  return { statistics, outputs, title, file: download.suggestedFilename() };
});
