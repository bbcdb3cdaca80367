// Reads a bundle on stdin with jsonld.js, and prints the hash of each named graph as JSON.
import { createHash } from "node:crypto";
import process from "node:process";
import { text } from "node:stream/consumers";

import jsonld from "jsonld";

const documentLoader = (/** @type {string} */ url) => Promise.reject(new Error(`${url} is not fetched`));
const bundle = JSON.parse(await text(process.stdin));
const flat = /** @type {import("jsonld").NodeObject[]} */ (
  /** @type {unknown} */ (await jsonld.flatten(bundle, undefined, { documentLoader }))
);

/** @type {Record<string, string>} */
const hashes = {};
for (const node of flat.filter((node) => "@graph" in node)) {
  const graph = { "@graph": node["@graph"] };
  const canonical = await jsonld.canonize(graph, { algorithm: "URDNA2015", format: "application/n-quads" });
  hashes[String(node["@id"])] = createHash("sha256").update(canonical).digest("hex");
}
process.stdout.write(JSON.stringify(hashes));
