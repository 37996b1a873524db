// The console's controls, as the scripts that test it use them.

import assert from "node:assert/strict";

/** @param {import("playwright-core").Page} page */
export function controls(page) {
  /** @param {string} id */
  const part = (id) => page.locator(`#${id}`);
  /** @param {string} name */
  const field = (name) => (name === "replication" || name === "until-time" ? part(name) : page.locator(`input[name="${name}"]`));
  /** @param {string} id */
  const text = async (id) => (await part(id).innerText()).trim().split(/\s+/).join(" ");
  const focus = () => page.evaluate(() => document.activeElement?.getAttribute("name") ?? document.activeElement?.id);
  return {
    part,
    field,
    text,
    focus,
    /** @type {(id: string, words: string | RegExp) => Promise<void>} Waits until it reads so. A string is all of it. */
    reads: (id, words) =>
      page.locator(`#${id}`, { hasText: typeof words === "string" ? new RegExp(`^${words}$`) : words }).waitFor(),
    /** @type {(name: string) => Promise<void>} */
    press: (name) => page.getByRole("button", { name, exact: true }).click(),
    /** @type {(name: string, words: string) => Promise<void>} Waits for these words beside a field. */
    notes: (name, words) => field(name).locator("+ .note", { hasText: words }).waitFor(),
    /** @param {string[]} selectors Each must be wholly on the first screen. */
    async inView(...selectors) {
      for (const selector of selectors) {
        const [box, screen] = [await page.locator(selector).first().boundingBox(), page.viewportSize()];
        const top = await page.evaluate(() => scrollY);
        assert.ok(box && screen && top === 0 && box.y >= 0 && box.y + box.height <= screen.height, `${selector} is out of view`);
      }
    },
    /** @param {string} target The id or the name of what to reach with the Tab key. */
    async tabTo(target, key = "Tab") {
      for (let presses = 0; (await focus()) !== target; presses++) {
        assert.ok(presses < 40, `the keyboard does not reach ${target}`);
        await page.keyboard.press(key);
      }
    },
  };
}
