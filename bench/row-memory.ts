/**
 * The memory that a source's remembered rows take.
 *
 *   npx tsx --expose-gc bench/row-memory.ts
 */
import assert from "node:assert/strict";
import { seededRandom } from "../dist/src/common/random.js";
import { rowKey } from "../dist/src/network/source-rows/events.js";
import { SourceRows } from "../dist/src/network/source-rows/source-rows.js";

const ROWS = 1_000_000;
const PEOPLE = 50_000;

function used(): NodeJS.MemoryUsage {
  assert(globalThis.gc, "run it with --expose-gc");
  // The first collection only queues the release of buffers.
  globalThis.gc();
  globalThis.gc();
  return process.memoryUsage();
}

const random = seededRandom(1);
const someone = (): string => String(1_000_000 + Math.floor(random() * PEOPLE));
const rows = new SourceRows();
const before = used();
for (let row = 0; row < ROWS; row++) {
  const says = { op: "upsert", source: someone(), target: someone() } as const;
  rows.apply("kafka", { op: "row", table: "friendships", key: rowKey(String(row)), says }, () => false);
}
const after = used();
assert.equal(rows.size, ROWS);
const stored = rows.encode().reduce((sum, { length }) => sum + length, 0);
console.log(`${((after.arrayBuffers - before.arrayBuffers) / ROWS).toFixed(1)} bytes a row in memory`);
console.log(`${(stored / ROWS).toFixed(1)} bytes a row in a snapshot`);
console.log(`${((after.heapUsed - before.heapUsed) / PEOPLE).toFixed(1)} bytes a person`);
