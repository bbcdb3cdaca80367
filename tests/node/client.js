// The benchmark's second client: reads and commits the samples in FOLDER/samples.json one at a time, with node:http
// and with fetch, and prints the median seconds as JSON. Usage: client.js FOLDER DATASET_URL, with TOKEN set.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import http from "node:http";
import { join } from "node:path";
import { performance } from "node:perf_hooks";
import process from "node:process";

/** @typedef {{ iri: string, tag: string, document: string }} Sample */
/** @typedef {(url: string, method: string, body?: string) => Promise<{ status?: number, text: string }>} Send */

const [folder, dataset] = process.argv.slice(2);
/** @type {Sample[]} */
const samples = JSON.parse(readFileSync(join(folder, "samples.json"), "utf8"));
const headers = { Authorization: `Bearer ${process.env.TOKEN}`, "Content-Type": "application/ld+json" };
const agent = new http.Agent({ keepAlive: true });

/** @type {Send} */
const withHttp = (url, method, body) =>
  new Promise((resolve, reject) => {
    const request = http.request(url, { method, headers, agent }, (response) => {
      let text = "";
      response.setEncoding("utf8").on("data", (chunk) => (text += chunk));
      response.on("end", () => resolve({ status: response.statusCode, text }));
    });
    request.on("error", reject).end(body);
  });

/** @type {Send} */
const withFetch = async (url, method, body) => {
  const response = await fetch(url, { method, headers, body });
  return { status: response.status, text: await response.text() };
};

async function median(/** @type {(sample: Sample) => Promise<void>} */ job) {
  const times = [];
  for (const sample of samples) {
    const start = performance.now();
    await job(sample);
    times.push((performance.now() - start) / 1000);
  }
  return times.sort((one, other) => one - other)[times.length >> 1];
}

/** @type {Record<string, number>} */
const figures = {};
for (const [name, send] of Object.entries({ http: withHttp, fetch: withFetch })) {
  figures[`${name} read`] = await median(async ({ iri, tag }) => {
    const { text } = await send(`${dataset}/object?iri=${iri}`, "GET");
    assert.equal(JSON.parse(text).tag, tag);
  });
  figures[`${name} commit`] = await median(async ({ document }) => {
    const { status, text } = await send(`${dataset}/documents?basedOn=head`, "POST", document.replace("LABEL", name));
    assert.deepEqual([status, JSON.parse(text).counts.updated], [201, 1]);
  });
}
agent.destroy();
process.stdout.write(JSON.stringify(figures));
