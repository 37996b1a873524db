// Usage: node report.js FILE

import { pathToFileURL } from "node:url";
import { visit } from "./chromium.js";

await visit(pathToFileURL(process.argv[2]).href, async (page) => ({
  text: await page.locator("main").innerText(),
  plots: await page.locator("svg:visible").count(),
}));
