import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { GraphBuilder } from "../../src/graph/builder.js";
import { InputError } from "../../src/graph/errors.js";
import { weightProblem } from "../../src/graph/events.js";
import { Network } from "../../src/graph/network.js";
import { checkReadOptions, type ReadOptions } from "./options.js";
import type { GraphFile } from "./report.js";

export type { ReadOptions } from "./options.js";
export type { GraphFile, ReadReport, Timeline } from "./report.js";

/** Reads a plain edge list, or standard input for "-". */
export async function readGraphFile(path: string, options: ReadOptions = {}): Promise<GraphFile> {
  checkReadOptions(options);
  const bytes = readFileSync(path === "-" ? 0 : path);
  const gzip = bytes[0] === 0x1f && bytes[1] === 0x8b;
  const text = (gzip ? gunzipSync(bytes) : bytes).toString();
  const builder = new GraphBuilder();
  const timed: number[][] = [];
  let rows = 0;
  for (const [index, line] of text.split("\n").entries()) {
    if (/^\s*([#%]|$)|^source\W+target/i.test(line)) continue;
    const [source, target, third = "1"] = line.trim().split(/[\s,]+/);
    const isTime = Number(third) >= 1e8;
    const weight = isTime || options.weight === "none" ? 1 : Number(third);
    if (target === undefined || weightProblem(weight))
      throw new InputError(`${path}:${index + 1}: not an edge.`);
    const [u, v] = [builder.node(source), builder.node(target)];
    builder.edge(u, v, weight);
    if (options.times && isTime && u !== v) timed.push([u, v, Number(third)]);
    rows++;
  }
  const network = new Network(builder.build(options.repeats));
  const { selfLoops, repeated } = builder;
  return {
    network,
    report: {
      format: "edges",
      gzip,
      encoding: "utf-8",
      rows,
      directed: false,
      selfLoops,
      repeated,
      skipped: 0,
      notes: [],
    },
    digest: options.digest
      ? createHash("sha256").update(JSON.stringify(options)).update(text).digest("hex")
      : "",
    timeline:
      timed.length === 0
        ? undefined
        : {
            source: Int32Array.from(timed, (row) => row[0]),
            target: Int32Array.from(timed, (row) => row[1]),
            time: Float64Array.from(timed, (row) => row[2]),
          },
  };
}
