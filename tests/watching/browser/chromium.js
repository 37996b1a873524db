// Opens one page in Chromium, and fails on anything that the page should never do.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

const QUIET = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

/**
 * Runs in the page. Gives the words that reach beyond the top of what shows them.
 * @param {Element[]} texts
 */
function cutOff(texts) {
  /** @param {Element} text */
  const isCut = (text) => {
    const plot = text.closest("svg");
    const frame = plot && getComputedStyle(plot).overflow === "visible" ? plot.closest("figure") : plot;
    return frame && text.checkVisibility() && text.getBoundingClientRect().top < frame.getBoundingClientRect().top - 1;
  };
  return texts.filter(isCut).map((text) => text.textContent);
}

/**
 * Prints what `explore` finds at `address` as JSON.
 * @param {string} address
 * @param {(page: import("playwright-core").Page) => Promise<object>} explore
 */
export async function visit(address, explore) {
  const onPath = (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, "chromium"));
  const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? onPath.find(existsSync), args: QUIET });
  try {
    const page = await browser.newPage({ viewport: { width: 1280, height: 800 } });
    page.setDefaultTimeout(90_000);
    /** @type {string[]} */
    const faults = [];
    page.on("pageerror", (error) => faults.push(String(error)));
    page.on("console", (message) => faults.push(message.text()));
    page.on("request", (request) => request.url().startsWith(address) || faults.push(request.url()));
    page.on("dialog", (dialog) => {
      faults.push(`a dialog: ${dialog.message()}`);
      return dialog.dismiss();
    });
    await page.goto(address);
    const found = await explore(page);
    assert.equal(await page.locator("img").count(), 0);
    await page.setViewportSize({ width: 360, height: 740 });
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360, "it is wider than a phone");
    assert.deepEqual(await page.locator("svg text").evaluateAll(cutOff), [], "words are cut off");
    assert.deepEqual(faults, []);
    console.log(JSON.stringify(found));
  } finally {
    await browser.close();
  }
}
