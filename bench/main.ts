/** `npm run bench -- --data DIR [--only PART,…] [--graphs NAME,…]`. docs/benchmarks.md has the method and the results. */
import { cpus } from "node:os";
import { parseArgs } from "node:util";
import { builds, growth, otherMeasures } from "./build.js";
import { reads, workers } from "./http.js";
import { freshness, large, replay } from "./live.js";
import type { BenchOptions } from "./support.js";

const PARTS: Record<string, (options: BenchOptions) => Promise<void>> = {
  builds,
  peers: otherMeasures,
  growth,
  replay,
  freshness,
  reads,
  workers,
  large,
};

const { values } = parseArgs({
  options: {
    data: { type: "string", default: "data" },
    only: { type: "string", default: Object.keys(PARTS).join() },
    graphs: { type: "string", default: "ca-CondMat,deezer-HU,dblp-2010,facebook-wosn-links,musae-github" },
  },
});
const parts = values.only.split(",");
const unknown = parts.find((part) => !Object.hasOwn(PARTS, part));
if (unknown !== undefined)
  throw new Error(`There is no part "${unknown}". Choose from ${Object.keys(PARTS).join(", ")}.`);

console.log(`${cpus().length} × ${cpus()[0].model}, Node ${process.version}`);
for (const part of parts) await PARTS[part]({ data: values.data, graphs: values.graphs.split(",") });
