// Usage: node planner.js ADDRESS TASK
// Does one of a planner's tasks in the console.

import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { visit } from "./chromium.js";
import { controls } from "./controls.js";

await visit(process.argv[2], async (page) => {
  const { field, focus, inView, notes, part, press, reads, text } = controls(page);
  /** @type {(time: string, clock: string) => Promise<void>} */
  const runUntil = async (time, clock) => {
    await part("speed").selectOption({ label: "Full speed" });
    await field("until-time").fill(time);
    await press("Run until");
    await reads("clock", clock);
    await reads("status", "paused");
  };
  const step = async () => {
    const count = await text("count");
    await press("Step");
    await page.locator("#count", { hasNotText: new RegExp(`^${count}$`) }).waitFor();
    return (await page.locator("#trace .last td:last-child").allInnerTexts()).join("; ");
  };
  /** @param {string} selector */
  const cells = (selector) => page.locator(selector).allInnerTexts();
  const save = async () => {
    const [download] = await Promise.all([page.waitForEvent("download"), part("save").click()]);
    return { file: download.suggestedFilename(), html: await readFile(await download.path(), "utf8") };
  };

  /** @type {Record<string, () => Promise<object>>} */
  const tasks = {
    async outputs() {
      await reads("progress", /0% of the run, which ends at week 2 Tue 00:00\. The warm-up will be cut at Tue 00:00\./);
      assert.equal(await page.locator("#speed :checked").innerText(), "Whole run in 30 s");
      await field("day_agents").fill("8");
      await press("Run to end");
      await reads("status", "finished");
      await inView("#progress", "#outputs");
      assert.ok(await part("outputs").evaluate((box) => box.scrollHeight <= box.clientHeight));
      return { outputs: await text("outputs"), progress: await text("progress"), statistics: await text("statistics") };
    },

    async change() {
      await press("Run to end");
      await reads("status", "finished");
      await field("day_agents").fill("6");
      await notes("day_agents", "Not applied: this run has 10.");
      await inView("#unapplied");
      await press("Undo the changes");
      assert.equal(await field("day_agents").inputValue(), "10");
      await field("day_agents").fill("7.0");
      await part("speed").selectOption({ label: "Full speed" });
      await press("Run");
      await part("unapplied").waitFor({ state: "hidden" });
      await reads("status", "finished");
      assert.equal(await field("day_agents").inputValue(), "7");
      return { statistics: await text("statistics") };
    },

    async mistakes() {
      await runUntil("60", "Mon 01:00");
      const mistakes = [
        ["night_agents", "-3", "Enter a whole number, 0 or more."],
        ["day_agents", "", "Enter a whole number, 0 or more."],
        ["evening_agents", "4,5", "Enter a whole number, 0 or more."],
        ["talk_time", "-5", "Enter a number above 0, in minutes."],
        ["patience", "4,5", "write it without a comma, as in 4.5"],
        ["premium", "10", "Enter a number from 0 to 1."],
        ["replication", "0", "Enter a whole number, 1 or more."],
      ];
      for (const [name, value] of mistakes) await field(name).fill(value);
      await press("Run");
      await page.locator('input[name="night_agents"]:focus').waitFor();
      for (const [name, , words] of mistakes) await notes(name, words);
      assert.equal(await page.locator('[aria-invalid="true"]').count(), mistakes.length);
      assert.equal(await text("clock"), "Mon 01:00");

      // No range forbids this one, but the model does.
      await press("Undo the changes");
      await field("demand").fill("inf");
      await press("Run");
      await notes("demand", "The model cannot be built with this change.");
      await reads("error", /The run is kept, since the model refuses demand inf: .*rate/);
      await inView("#error");
      assert.deepEqual([await text("clock"), await field("demand").inputValue()], ["Mon 01:00", "inf"]);
      return {};
    },

    async until() {
      for (const [time, words] of [["1,5", "without a comma"], ["", "such as 8:00"], ["25:61", "such as 8:00"], ["-1", "before"]]) {
        await field("until-time").fill(time);
        await press("Run until");
        await notes("until-time", words);
        await inView("#until-time-note");
        assert.equal(await text("count"), "0 events");
      }
      await runUntil("1.5", "Mon 00:01:30");
      await part("speed").selectOption("0.1");
      await field("until-time").fill("8:00");
      await part("run-until").press("Enter");
      await reads("status", "running");
      assert.equal(await focus(), "run-until");
      await press("Pause");
      await reads("status", "paused");
      await reads("progress", /It will pause at Mon 08:00\./);
      await part("speed").selectOption({ label: "Full speed" });
      await press("Run");
      await reads("clock", "Mon 08:00");
      await reads("status", "paused");
      await field("until-time").fill("9:30");
      await field("until-time").press("Enter");
      await reads("clock", "Mon 09:30");
      assert.equal(await focus(), "until-time");
      return {};
    },

    // At a desk with room for two to wait, Ann is served from 0 to 5. Bob comes at 1, and gives up at 4. Cy comes at 2, and
    // goes ahead of him. Di comes at 3. The warm-up ends at 6.
    async step() {
      await reads("event-list", /end of the warm-up/);
      assert.deepEqual(await cells("#event-list .milestone"), ["6\tend of the warm-up", "20\tend of the run"]);
      assert.match(await step(), /Ann is served by desk at once/);
      await step();
      assert.match(await step(), /^Cy .*Cy waits for desk$/);
      assert.deepEqual(await cells("#waiters td:nth-child(3)"), ["Cy", "Bob"]);
      assert.deepEqual((await cells("#processes td:first-child")).slice(-2), ["Cy", "Bob"]);
      assert.match(await step(), /^Di .*Di is turned away by desk/);
      await inView("#gauges", "#waiters", "#trace", "#trace .last", "#event-list");
      assert.match(await step(), /Bob gives up on desk after 3/);
      assert.match(await step(), /^Ann releases desk/);
      assert.match(await step(), /^Cy is served by desk after 3/);
      assert.equal((await cells("#event-list tr"))[0], "6\tend of the warm-up");
      await press("Step");
      await reads("progress", /The warm-up was cut at time 6\./);
      assert.deepEqual(await cells("#trace .last"), ["6\tmain ends the warm-up"]);
      return {};
    },

    async phases() {
      assert.match(await step(), /B arrive.*C serve_visitor has started$/);
      await reads("event-list", /end of the run/);
      await inView("#gauges", "#trace", "#event-list");
      await press("Run to end");
      await reads("status", "finished");
      return { outputs: await text("outputs"), statistics: await text("statistics") };
    },

    async report() {
      await field("day_agents").fill("8");
      await runUntil("10:00", "Mon 10:00");
      const unfinished = await save();
      await press("Run to end");
      await reads("status", "finished");
      return { unfinished, finished: await save() };
    },
  };
  await reads("status", "paused");
  return tasks[process.argv[3]]();
});
