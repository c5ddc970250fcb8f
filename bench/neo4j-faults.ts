/**
 * The long form of the Neo4j suite's test with kills and restores. Each run has the next seed.
 *
 *   SEED=1 RUNS=1 npx tsx bench/neo4j-faults.ts [--rounds 12] [--people 200] [--changes 150]
 */
import { parseArgs } from "node:util";
import { ALL_FAULTS, churn } from "../test/connectors/neo4j/churn.js";
import { launchNeo4j } from "../test/servers/neo4j.js";

const { values: flags } = parseArgs({
  options: {
    rounds: { type: "string", default: "12" },
    people: { type: "string", default: "200" },
    changes: { type: "string", default: "150" },
  },
});
const { SEED = 1, RUNS = 1 } = process.env;

const neo4j = await launchNeo4j();
try {
  for (let seed = Number(SEED); seed < Number(SEED) + Number(RUNS); seed++) {
    console.log(`seed ${seed}`);
    await churn(neo4j, {
      seed,
      faults: Array.from({ length: Number(flags.rounds) }, (_, i) => ALL_FAULTS[i % ALL_FAULTS.length]),
      people: Number(flags.people),
      changes: Number(flags.changes),
      patienceMs: 120_000,
      say: console.log,
    });
  }
} finally {
  await neo4j.stop();
}
