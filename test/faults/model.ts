import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { configSchema } from "../../config/schema.js";
import { shuffle } from "../../src/common/random.js";
import { OWN_ORIGIN } from "../../src/network/events.js";
import { Network } from "../../src/network/network.js";
import { takeBackup } from "../../src/operations/backup.js";
import { inspect } from "../../src/operations/inspect.js";
import { verify } from "../../src/operations/verify.js";
import { loadNetwork } from "../../src/store/load.js";
import { until } from "../servers/support.js";
import { randomEvents } from "../support/events.js";
import { contentOf } from "../support/network.js";
import { brokenPromises } from "../support/oracle.js";

const NODES = 150;
const READS_AT_ONCE = 25;

/** The writes that were acknowledged, and the check that a store equals what they give from scratch. */
export class Model {
  readonly acknowledged = [];
  /** Events that a fault of Redis lost, each time with an incident. */
  reportedLost = 0;
  /** How many versions after the last acknowledged one granch has taken for entries of its own. */
  ownVersions = 0;
  readonly #known = [];
  readonly #random;
  readonly #tables;
  readonly #hasKeys;
  readonly #refused = [];
  readonly config;

  /**
   * `place` is the store's part of a configuration. `tables` are a source with people of its own. With `hasKeys`,
   * each write has an Idempotency-Key, so that an attempt that arrives late changes nothing.
   */
  constructor(random, place, { tables = undefined, hasKeys = false } = {}) {
    this.#tables = tables;
    this.#hasKeys = hasKeys;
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
  async write(server, events = this.batch(), key = this.#hasKeys ? randomUUID() : undefined) {
    if (events.length === 0) return this.write(server, undefined, key);
    const version = await until("a write to be acknowledged", async () => {
      const { body } = await this.#send(server, events, key);
      return body.version ?? assert.fail(body.message);
    });
    this.acknowledged.push({ version, origin: "api", events });
    this.ownVersions = 0;
    return { version, events };
  }

  writeWithKey(server) {
    return this.write(server, undefined, randomUUID());
  }

  #send(server, events, key) {
    return server.request("POST", "/v1/edges", { events }, key ? { "idempotency-key": key } : {});
  }

  /** A refused write may take effect all the same, so it has to be repeated before the next check. */
  async expectRefusal(server) {
    const write = [[{ op: "upsert", source: "2", target: "3" }], randomUUID()];
    this.#refused.push(write);
    assert.equal((await this.#send(server, ...write)).status, 503, "a write was acknowledged too early");
  }

  async repeatRefused(server) {
    for (const write of this.#refused.splice(0)) await this.write(server, ...write);
  }

  eraseSomeone(server) {
    return this.write(server, [{ op: "erase", node: String(Math.floor(NODES * this.#random())) }]);
  }

  /** A block, an opt-out and an erasure. */
  protections() {
    const [source, target, hidden, erased] = shuffle([...Array(NODES).keys()], this.#random).map(String);
    return [
      { op: "block", source, target },
      { op: "opt-out", node: hidden },
      { op: "erase", node: erased },
    ];
  }

  dismiss(server, incident) {
    return until(
      "a dismissal",
      async () => (await server.request("DELETE", `/v1/incidents/${incident}`)).status < 500,
    );
  }

  /** The store has lost the writes after this version. What they protected must hold all the same. */
  async lostAfter(version) {
    const known = this.#network();
    const lost = this.acknowledged.splice(0);
    for (const entry of lost) {
      if (entry.version <= version) this.acknowledged.push(entry);
      else this.reportedLost += entry.events.length;
    }
    const stored = await inspect(this.config, loadNetwork);
    const { ids } = stored.graph;
    for (const id of ids.filter((any) => any !== "")) {
      assert.ok(!known.isErased(id), `${id} was erased, and is back`);
      for (const { op, source, target, node, scope } of known.rules.events()) {
        const other =
          op === "block" && source === id ? target : op === "opt-out" && scope === "suggestions" && node;
        assert.ok(!other || !stored.isEligible(id, other), `${other} may be shown to ${id} again`);
      }
    }
    const events = [...known.protections(this.#network())];
    if (stored.version > version)
      this.acknowledged.push({ version: stored.version, origin: OWN_ORIGIN, events });
  }

  #network() {
    const network = new Network();
    for (const entry of this.acknowledged.toSorted((a, b) => a.version - b.version)) network.apply(entry);
    return network;
  }

  /** Waits until `server` says that it is settled, and takes it at its word. */
  async check(server) {
    const stored = async () => (await inspect(this.config, takeBackup)).network;
    await this.#tables?.expectIn(stored);
    const status = await server.settled().catch(async (cause) => {
      throw new Error(`${cause.message}, at ${JSON.stringify(await server.request("GET", "/v1/status"))}`);
    });
    const versions = this.acknowledged.map((entry) => entry.version);
    assert.equal(new Set(versions).size, versions.length, "a version was given twice");
    const network = this.#network();
    const { nodeCount: nodes, edgeCount: edges } = network.graph;
    const version = network.version + this.ownVersions;
    const counts = this.#tables ? { lists: status.nodes } : { version, nodes, edges, lists: nodes };
    assert.deepEqual(status, { ...status, ...counts, pending: 0 });
    const content = contentOf(await stored());
    assert.deepEqual(this.#tables?.without(content) ?? content, contentOf(network));

    const ids = network.graph.ids.filter((id) => id !== "");
    const lists = [];
    for (let first = 0; first < ids.length; first += READS_AT_ONCE) {
      const some = ids.slice(first, first + READS_AT_ONCE);
      lists.push(...(await Promise.all(some.map((id) => until("a list", () => server.neighbors(id))))));
    }
    assert.deepEqual(brokenPromises(network, lists), []);
    assert.ok(lists.every(({ certified }) => certified));
    // Reads can mend a list on the way out, so the stored ones are audited too.
    assert.deepEqual((await inspect(this.config, (store) => verify(store, 2 * NODES))).broken, []);
  }
}
