// Usage: node report.js FILE

import { pathToFileURL } from "node:url";
import { visit } from "./chromium.js";

await visit(pathToFileURL(process.argv[2]).href, async (page) => {
  const [text, plots] = [await page.locator("main").innerText(), await page.locator("svg:visible").count()];
  await page.setViewportSize({ width: 360, height: 740 });
  const fits = await page.locator(".card:has(.comparison)").evaluateAll((cards) => cards.map((card) => card.scrollWidth <= card.clientWidth));
  return { text, plots, comparisonFitsPhone: fits[0] };
});
