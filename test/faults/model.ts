import assert from "node:assert/strict";
import { configSchema } from "../../config/schema.js";
import { Network } from "../../src/graph/network.js";
import { takeBackup } from "../../src/operations/backup.js";
import { inspect } from "../../src/operations/inspect.js";
import { verify } from "../../src/operations/verify.js";
import { until } from "../servers/support.js";
import { randomEvents } from "../support/events.js";
import { contentOf } from "../support/network.js";
import { brokenPromises } from "../support/oracle.js";

const NODES = 150;
const READS_AT_ONCE = 25;

/** The writes that were acknowledged, and the check that a store equals what they give from scratch. */
export class Model {
  readonly acknowledged = [];
  readonly #known = [];
  readonly #random;
  readonly config;

  /** `place` is the store's part of a configuration. */
  constructor(random, place) {
    this.#random = random;
    this.config = configSchema.parse(place);
  }

  /** Inserts, reweightings, deletes and rules. No erasures: only without them is a repeated batch the same as one. */
  batch(count = 1 + Math.floor(12 * this.#random())) {
    const events = randomEvents(this.#random, count, { nodes: NODES, known: this.#known, rules: true });
    // A short memory makes deletes hit edges that exist, which keeps the graph sparse.
    this.#known.splice(0, this.#known.length - 2 * NODES);
    return events.filter(({ op }) => op !== "erase");
  }

  /** Sends a batch until it is acknowledged, as a client does after a 503. */
  async write(server, events = this.batch()) {
    if (events.length === 0) return this.write(server);
    const version = await until("a write to be acknowledged", () => server.write(events));
    this.acknowledged.push({ version, origin: "api", events });
    return { version, events };
  }

  eraseSomeone(server) {
    return this.write(server, [{ op: "erase", node: String(Math.floor(NODES * this.#random())) }]);
  }

  /** Waits until `server` says that it is settled, and takes it at its word. */
  async check(server) {
    const status = await server.settled();
    const network = new Network();
    const entries = this.acknowledged.toSorted((a, b) => a.version - b.version);
    assert.equal(
      new Set(entries.map(({ version }) => version)).size,
      entries.length,
      "a version was given twice",
    );
    for (const entry of entries) network.apply(entry);
    const { nodeCount: nodes, edgeCount: edges } = network.graph;
    const { version } = network;
    assert.deepEqual(status, { ...status, version, nodes, edges, lists: nodes, pending: 0 });

    const ids = network.graph.ids.filter((id) => id !== "");
    const lists = [];
    for (let first = 0; first < ids.length; first += READS_AT_ONCE) {
      const some = ids.slice(first, first + READS_AT_ONCE);
      lists.push(...(await Promise.all(some.map((id) => until("a list", () => server.neighbors(id))))));
    }
    assert.deepEqual(brokenPromises(network, lists), []);
    assert.ok(lists.every(({ certified }) => certified));
    // Reads can mend a list on the way out, so the stored ones are audited too.
    assert.deepEqual((await inspect(this.config, (store) => verify(store, NODES))).broken, []);
    assert.deepEqual(contentOf((await inspect(this.config, takeBackup)).network), contentOf(network));
  }
}
