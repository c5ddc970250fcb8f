/**
 * The memory that a source's remembered rows take, and its memory of event order.
 *
 *   npx tsx --expose-gc bench/source-memory.ts
 */

import assert from "node:assert/strict";
import { seededRandom } from "../dist/src/common/random.js";
import { Network } from "../dist/src/network/network.js";
import { rowKey } from "../dist/src/network/source-rows/events.js";
import { SourceRows } from "../dist/src/network/source-rows/source-rows.js";

const COUNT = 1_000_000;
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

/** Calls `add` until `size` is reached, and prints what that took. The graph itself stays empty. */
function measure(
  unit: string,
  add: (step: number) => void,
  size: () => number,
  encode: () => readonly Buffer[],
): void {
  const before = used();
  for (let step = 0; size() < COUNT; step++) add(step);
  const after = used();
  const stored = encode().reduce((sum, { length }) => sum + length, 0);
  console.log(`${((after.arrayBuffers - before.arrayBuffers) / COUNT).toFixed(1)} bytes a ${unit} in memory`);
  console.log(`${(stored / COUNT).toFixed(1)} bytes a ${unit} in a snapshot`);
  console.log(`${((after.heapUsed - before.heapUsed) / PEOPLE).toFixed(1)} bytes a person`);
}

const edge = () => ({ op: "upsert", source: someone(), target: someone() }) as const;
const rows = new SourceRows();
measure(
  "row",
  (row) =>
    rows.apply(
      "kafka",
      { op: "row", table: "friendships", key: rowKey(String(row)), says: edge() },
      () => false,
    ),
  () => rows.size,
  () => rows.encode(),
);

const { order } = new Network();
const entry = { version: 1, origin: "kafka", time: Date.now(), events: [] };
measure(
  "fact",
  (step) => order.effectsOf({ ...edge(), order: step }, entry),
  () => order.size,
  () => order.save().sections ?? [],
);
