// Uses the pages as a reviewer would. Usage: browser.js upload|review CHROMIUM URL TOKEN
import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import process from "node:process";

import { chromium } from "playwright-core";

const [scene, executablePath, url, token] = process.argv.slice(2);
const LAPTOP = { width: 1280, height: 760 };
const PHONE = { width: 375, height: 720 };

// The browser can resolve no name, so it reaches only the gateway.
const args = ["--disable-gpu", "--disable-quic", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"];
const browser = await chromium.launch({ executablePath, args });
const page = await browser.newPage({ viewport: LAPTOP });
page.setDefaultTimeout(120_000);

/** @type {string[]} */
const faults = [];
page.on("pageerror", (error) => faults.push(error.message));
page.on("console", (message) => message.text().includes("Content Security Policy") && faults.push(message.text()));
page.on("request", (request) => request.url().startsWith(url) || faults.push(request.url()));

/** @param {string} name */
const link = (name) => page.getByRole("link", { name }).first();
/** @param {string} name */
const button = (name) => page.getByRole("button", { name }).first();
/** @param {string} name */
const tab = (name) => page.getByRole("navigation", { name: "Dataset" }).getByRole("link", { name }).click();
/** @param {string} selector */
const texts = async (selector) => (await page.locator(selector).allTextContents()).map((text) => text.trim());

/**
 * Waits for a text, and checks that the page fits a phone and that each control has a name.
 * @param {string} name
 * @param {string} text
 */
async function look(name, text) {
  await page.getByRole("main").getByText(text).first().waitFor();
  await page.waitForLoadState();
  assert.doesNotMatch(await page.locator("body").ariaSnapshot(), /- (button|link|textbox|searchbox|combobox|radio|checkbox)(:| \[|$)/m);
  for (const [device, size] of Object.entries({ phone: PHONE, laptop: LAPTOP })) {
    await page.setViewportSize(size);
    assert.equal(await page.evaluate("document.documentElement.scrollWidth"), size.width, `${name} on a ${device}`);
    const path = `${process.env.SCREENSHOTS}/${name}-${device}.png`;
    if (process.env.SCREENSHOTS) await page.screenshot({ path, fullPage: true, caret: "initial" });
  }
}

/**
 * Reaches a control with the Tab key alone, and presses Enter.
 * @param {import("playwright-core").Locator} control
 */
async function byKeyboard(control) {
  await control.waitFor();
  for (let presses = 0; (await control.and(page.locator(":focus")).count()) === 0; presses++) {
    assert(presses < 100, `${control} is out of the keyboard's reach`);
    await page.keyboard.press("Tab");
  }
  await page.keyboard.press("Enter");
}

/**
 * @param {string} name
 * @param {string} text
 */
async function drop(name, text) {
  const dataTransfer = await page.evaluateHandle(
    ([name, text]) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([text], name));
      return transfer;
    },
    [name, text],
  );
  await page.getByText("also as .gz").dispatchEvent("drop", { dataTransfer });
}

async function upload() {
  await tab("Upload");
  await look("upload", "Drop a file here");
  await drop("broken.jsonld", '{"@id": ');
  await look("upload-refused", "invalid_json");
  await page.getByLabel("Objects that the file leaves out").selectOption("Delete them");
  await drop("revision-2.jsonld", await readFile("frames/equipment/revision-2.jsonld", "utf8"));
  await look("preview", "How the frame splits the file");
  assert.deepEqual(await texts("#result .counts .badge"), ["1 created", "2 updated", "1 deleted"]);
  assert.equal(await page.locator("#split li").count(), 11);
  await page.getByLabel("Message").fill("Re-rate P-101, add P-102 and drop T-202");
  await byKeyboard(button("Commit 4 changes"));
  await link("See commit").click();
  await look("commit", "Browse at this commit");

  await tab("Objects");
  await look("objects", "11 objects");
  await page.getByRole("searchbox").fill("WATER p-101");
  await page.keyboard.press("Enter");
  await look("search", "1 object for");
  await byKeyboard(link("Cooling water pump"));
  await look("object", "Links in");
  assert((await texts("aside .stale")).length > 0);
  await byKeyboard(link("Versions"));
  await byKeyboard(button("Compare the two chosen"));
  await look("compare", "3 changed values");
  assert.deepEqual([await texts("del"), await texts("ins")], [["22", "120", "42"], ["30", "150", "48"]]);
}

async function review() {
  await link("Main cooling water pump").click();
  await link("Versions").click();
  await look("versions", "from vendor");
  assert.deepEqual(await texts(".chain .branch"), ["main", "seal-study"]);
  assert.equal(await page.locator(".chain circle, .chain rect").count(), 9);

  await tab("Reviews");
  await look("reviews", "Raise the motor power");
  await byKeyboard(link("Raise the motor power"));
  await page.getByLabel("Your comment").fill("Checked against the curve.");
  await button("Comment").click();
  await page.locator("li", { hasText: "Checked against the curve." }).waitFor();
  await look("review", "On main meanwhile");
  await page.getByLabel("The one it has").check();
  // Enter in a field publishes nothing.
  await page.keyboard.press("Enter");
  await page.getByLabel("Both changes together").check();
  await byKeyboard(button("Publish"));
  await look("review-published", "Published by");
  await tab("Reviews");
  await link("Run it on standby").click();
  await byKeyboard(page.locator("summary", { hasText: "Reject" }));
  await page.getByLabel("Reason").fill("It is the duty pump.");
  await button("Reject the draft").click();
  await look("review-rejected", "Rejected by");

  await tab("Stale links");
  await look("stale", "What changed");
  await link("Cooling water buffer tank").click();
  await button("Confirm the stale links").click();
  await button("Confirm the stale links").waitFor({ state: "detached" });
  await tab("Commits");
  await look("commits", "Merge the seal study");
  await tab("Shares");
  await look("shares", "changes to send");
  await tab("SPARQL");
  await page.getByLabel("Query", { exact: true }).fill("SELECT ?pump ?label ?power\nWHERE { ?pump a :Pump ; rdfs:label ?label ; :motorPower/:value ?power }");
  await button("Run").click();
  await look("sparql", "Main cooling water pump");
  await link("API").click();
  await page.getByText("/documents").click();
  await look("reference", "API reference");
  await button("Sign out").click();
  await page.getByLabel("Token").waitFor();
}

try {
  await page.goto(url);
  await look("sign-in", "Use the token");
  await page.getByLabel("Token").fill(token);
  await page.keyboard.press("Enter");
  await look("datasets", "Datasets");
  assert.equal(await page.evaluate("document.cookie"), "");
  await byKeyboard(link("plant"));
  await (scene === "upload" ? upload() : review());
  assert.deepEqual(faults, []);
} finally {
  await browser.close();
}
