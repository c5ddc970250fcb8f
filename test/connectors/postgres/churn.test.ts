import { test } from "vitest";
import { hasPostgres } from "../../servers/postgres.js";
import { hasRedis } from "../../servers/redis.js";
import { churn } from "./churn.js";

test.runIf(hasPostgres() && hasRedis())(
  "the graph equals the tables after random changes, whatever is killed meanwhile",
  { timeout: 180_000 },
  () => churn({ seed: Number(process.env.SEED ?? 1), rounds: 3, largeRows: 25_000 }),
);
