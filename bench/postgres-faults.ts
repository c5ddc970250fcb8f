/**
 * The long form of test/connectors/postgres/churn.test.ts. GRANCH_TEST_POSTGRES_BIN chooses another PostgreSQL.
 *
 *   npx tsx bench/postgres-faults.ts [--seed 1] [--rounds 30] [--rows 1000000] [--mode stream]
 */
import { parseArgs } from "node:util";
import { churn } from "../test/connectors/postgres/churn.js";

const { values: flags } = parseArgs({
  options: {
    seed: { type: "string", default: "1" },
    rounds: { type: "string", default: "30" },
    rows: { type: "string", default: "1000000" },
    mode: { type: "string", default: "stream" },
  },
});

await churn({
  seed: Number(flags.seed),
  rounds: Number(flags.rounds),
  largeRows: Number(flags.rows),
  mode: flags.mode,
  patienceMs: 600_000,
  say: console.log,
});
