// The benchmark's peer: frames FOLDER/first.jsonld with jsonld.js and hashes each object. It prints
// the results, and the seconds that each step took, as JSON.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { performance } from "node:perf_hooks";
import process from "node:process";

import jsonld from "jsonld";

const read = (/** @type {string} */ name) => JSON.parse(readFileSync(join(process.argv[2], name), "utf8"));
const [document, frame] = [read("first.jsonld"), read("frame.jsonld")];

const start = performance.now();
const framed = await jsonld.frame(document, frame);
const between = performance.now();

/** @type {Record<string, string>} */
const hashes = {};
for (const node of /** @type {import("jsonld").NodeObject[]} */ (framed["@graph"])) {
  const object = { "@context": frame["@context"], ...node };
  const canonical = await jsonld.canonize(object, { algorithm: "URDNA2015", format: "application/n-quads" });
  hashes[String(node["@id"])] = createHash("sha256").update(canonical).digest("hex");
}
const [framing, hashing] = [(between - start) / 1000, (performance.now() - between) / 1000];
process.stdout.write(JSON.stringify({ framing, hashing, framed, hashes }));
