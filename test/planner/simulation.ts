import { ExpandJob } from "../../jobs/expand/expand-job.js";
import { ListMaker } from "../../src/lists/list-maker.js";
import { Planner } from "../../src/planner/planner.js";
import { UnplannedChanges } from "../../src/planner/unplanned-changes.js";
import { Engine } from "../../src/proximity/local/engine.js";

/**
 * The real planner and maker on a network in memory, with no store, no threads and no clock. The caller
 * decides when events arrive, when they are planned, and when lists are computed and come back.
 */
export class Simulation {
  /** Records by id, as JSON. */
  readonly records = new Map();
  readonly dirty = new Set();
  readonly queues = [new Set(), new Set(), new Set()];
  readonly network;
  readonly maker;
  readonly planner;
  recomputed = 0;
  #history;
  #receipts = [];

  constructor(network, settings) {
    const { size } = network.graph.adjacency;
    const account = { since: new Float64Array(size), drift: new Float64Array(size) };
    this.network = network;
    this.maker = new ListMaker(network, new Engine(network, { threads: 0 }), settings);
    const origin = { account, version: network.version };
    this.planner = new Planner(network, origin, this.maker, { keepFresh: "all", activeMs: 0 });
    this.#history = new UnplannedChanges(network);
  }

  async build() {
    await this.maker.engine.prepare(this.maker.search);
    this.planner.advance(this.#history);
    this.planner.markAll();
    await this.settle();
    return this;
  }

  write(events) {
    const entry = { version: this.network.version + 1, origin: "api", time: Date.now(), events };
    this.network.apply(entry);
  }

  /** One round of the planner. */
  plan() {
    if (this.network.version > this.planner.planned) {
      this.#history.stop();
      this.planner.advance(this.#history);
      this.#history = new UnplannedChanges(this.network);
    }
    for (const receipt of this.#receipts.splice(0)) this.planner.receive(receipt, () => {});
    for (const { removed = [], confirmed = [], marked = [] } of this.planner.drain()) {
      for (const id of removed) this.records.delete(id);
      for (const id of [...removed, ...confirmed.map(([node]) => node)]) {
        for (const ids of [this.dirty, ...this.queues]) ids.delete(id);
      }
      marked.forEach((ids, urgency) => {
        for (const id of ids) for (const set of [this.dirty, this.queues[urgency]]) set.add(id);
      });
    }
  }

  /** Computes and stores up to `limit` lists. The planner hears of them in its next round. */
  async compute(limit) {
    const nodes = [];
    for (const queue of this.queues) {
      for (const id of queue) {
        if (nodes.length === limit) break;
        nodes.push(id);
        for (const any of this.queues) any.delete(id);
      }
    }
    const save = async (version, lists) => {
      for (const { node, record } of lists) this.records.set(node, record);
      this.recomputed += lists.length;
      const lines = lists.map(({ node, room, floor, entries }) => [node, room, floor, entries]);
      this.#receipts.push({ serial: 0, version, time: 0, lists: lines });
    };
    const claim = async () => ({ head: this.network.version, nodes });
    const replica = { network: this.network, applied: 0, async catchUp() {} };
    await new ExpandJob({
      now: Date.now,
      lists: { claim, save },
      replica,
      maker: this.maker,
      threads: 1,
      observe() {},
    }).batch();
  }

  async settle() {
    for (this.plan(); this.dirty.size > 0; this.plan()) await this.compute(1024);
  }
}
