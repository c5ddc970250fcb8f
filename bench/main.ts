/** `npm run bench -- --data DIR [--only PART,…] [--graphs NAME,…] [--sizes MILLIONS,…]`. docs/benchmarks.md has the method and the results. */

import { cpus } from "node:os";
import { parseArgs } from "node:util";
import { builds, growth, otherMeasures } from "./build.js";
import { type DenseOptions, denseBuilds, denseLists } from "./dense.js";
import { denseMemory, denseWorkers } from "./dense-served.js";
import { reads } from "./http.js";
import { active, freshness, large, listCost, replay, untuned } from "./live.js";
import { staleness } from "./staleness.js";
import { againstSql, upkeep } from "./under-writes.js";

const PARTS: Record<string, (options: DenseOptions) => Promise<void>> = {
  builds,
  peers: otherMeasures,
  growth,
  replay,
  untuned,
  "list-cost": listCost,
  freshness,
  active,
  staleness,
  reads,
  sql: againstSql,
  upkeep,
  large,
  "dense-builds": denseBuilds,
  "dense-lists": denseLists,
  "dense-memory": denseMemory,
  "dense-workers": denseWorkers,
};

const GRAPHS = "ca-CondMat,deezer-HU,dblp-2010,facebook-wosn-links,musae-github";
const SQL_GRAPHS = "deezer-HU,facebook-wosn-links,Middlebury45";

const { values } = parseArgs({
  options: {
    data: { type: "string", default: "data" },
    only: { type: "string", default: Object.keys(PARTS).join() },
    sizes: { type: "string" },
    graphs: { type: "string" },
  },
});
const parts = values.only.split(",");
const unknown = parts.find((part) => !Object.hasOwn(PARTS, part));
if (unknown !== undefined)
  throw new Error(`There is no part "${unknown}". Choose from ${Object.keys(PARTS).join(", ")}.`);

console.log(`${cpus().length} × ${cpus()[0].model}, Node ${process.version}`);
for (const part of parts)
  await PARTS[part]({
    data: values.data,
    graphs: (values.graphs ?? (part === "sql" ? SQL_GRAPHS : GRAPHS)).split(","),
    sizes: values.sizes?.split(",").map(Number),
  });
