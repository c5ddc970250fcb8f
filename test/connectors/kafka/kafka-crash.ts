/** What the crash test and bench/kafka.ts share: a stream with deletes, and the checks of its outcome. */
import assert from "node:assert/strict";
import { configSchema } from "../../../dist/config/schema.js";
import { isPartitionCursor, parseCursor } from "../../../dist/connectors/kafka/cursor.js";
import { seededRandom, shuffle } from "../../../dist/src/common/random.js";
import { connectBackend } from "../../../dist/src/runtime/start.js";
import { entriesAfter, loadSnapshot } from "../../../dist/src/store/load.js";
import { networkOf } from "../../support/graphs.js";
import { brokenPromises } from "../../support/oracle.js";

const pairKey = (a, b) => [a, b].sort().join("|");

/**
 * Keyed messages that add `edges` in order. One edge in twenty is deleted later, named the other way
 * round, and a fifth of those come back. `expected` is what remains.
 */
export function streamOf(edges) {
  const random = seededRandom(1);
  const timed = [];
  const expected = [];
  edges.forEach(([a, b], added) => {
    const later = (time) => time + (1 - random()) * (edges.length - time);
    const fate = random();
    const deleted = later(added);
    timed.push([added, "upsert", a, b]);
    if (fate < 0.05) timed.push([deleted, "delete", b, a]);
    if (fate < 0.01) timed.push([later(deleted), "upsert", a, b]);
    if (fate < 0.01 || fate >= 0.05) expected.push([a, b]);
  });
  const messages = timed
    .sort(([first], [second]) => first - second)
    .map(([, op, source, target]) => ({
      key: pairKey(source, target),
      value: JSON.stringify({ op, source, target }),
    }));
  return { messages, expected };
}

/** Reads a Redis store from outside the service, which may be busy or dead. */
export async function observeStore(url, prefix) {
  const backend = await connectBackend(configSchema.parse({ redis: url, prefix }), { readOnly: true });
  async function network() {
    const store = await backend.open();
    const { network } = await loadSnapshot(store);
    for await (const entry of entriesAfter(store, network.version)) network.apply(entry);
    return network;
  }
  return {
    /** How many messages the source `kafka` has stored; undefined until it has cursors. */
    async stored() {
      const cursors = (await (await backend.open()).log.cursors()).get("kafka");
      return (
        cursors &&
        Object.entries(cursors)
          .filter(([key]) => isPartitionCursor(key))
          .reduce((sum, [key, text]) => sum + parseCursor(key, text).offset, 0)
      );
    },
    network,
    async assertEdges(expected) {
      const { graph } = await network();
      const found = new Set();
      graph.forEachEdge((u, v) => found.add(pairKey(graph.ids[u], graph.ids[v])));
      const missing = expected.filter(([a, b]) => !found.delete(pairKey(a, b)));
      assert.deepEqual({ missing, extra: [...found] }, { missing: [], extra: [] });
    },
    close: () => backend.close(),
  };
}

/** Checks the cached lists of `count` random nodes against the oracle on the expected graph. */
export async function assertLists(granch, expected, count) {
  const network = networkOf(expected);
  const lists = [];
  for (const id of shuffle([...network.graph.ids], seededRandom(2)).slice(0, count)) {
    lists.push(await granch.neighbors(id));
  }
  assert.deepEqual(
    lists.filter(({ stale, certified }) => stale || !certified),
    [],
  );
  assert.deepEqual(brokenPromises(network, lists), []);
}
