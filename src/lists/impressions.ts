/** Records what was shown, and counts what was accepted. It stays out of the log, so it starts no search. */

import type { Config } from "../../config/schema.js";
import { textHash } from "../common/text-hash.js";
import { pause } from "../common/waiting.js";
import type { Listener } from "../network/feed.js";
import type { Network } from "../network/network.js";
import { DEFAULT_RANKER } from "../network/rankers.js";
import { parseListRecord } from "../store/list-record.js";
import type { Replica } from "../store/replica.js";
import { type Idempotency, type Store, StoreError } from "../store/store.js";
import type { Impression } from "./answers.js";
import { type NewLink, NO_RANKER, Outcomes } from "./outcomes.js";
import { counterOf, encodeShowings, OUTCOMES, parseShowings, type Showings } from "./showings.js";

/** People per step of the store. */
const STEP = 500;
const GATHER_MS = 100;
const RETRY_MS = 1000;
/** While the store is away, no more new links than this wait to be checked. */
const MOST_WAITING = 200_000;
const ATTEMPTS = 50;

type Change = (outcomes: Outcomes) => void;

export class Impressions {
  readonly #store: Store;
  readonly #replica: Replica;
  readonly #network: Network;
  readonly #config: Config;
  readonly #stop = new AbortController();
  #waiting: NewLink[] = [];
  #isScheduled = false;
  /** This process's updates take turns, so that only another process can make one start over. */
  #turn: Promise<unknown> = Promise.resolve();

  /** Every server watches for links. The first to see one changes its showing, so it counts once. */
  readonly #listener: Listener = {
    event: (event) => {
      if ((event.op !== "upsert" && event.op !== "request") || this.#waiting.length >= MOST_WAITING) return;
      this.#waiting.push({
        op: event.op,
        source: event.source,
        target: event.target,
        after: this.#network.version,
      });
      if (!this.#isScheduled) void this.#countSoon();
    },
  };

  constructor(store: Store, replica: Replica, config: Config) {
    this.#store = store;
    this.#replica = replica;
    this.#network = replica.network;
    this.#config = config;
  }

  watchLinks(): void {
    this.#network.feed.add(this.#listener);
  }

  stop(): void {
    this.#network.feed.delete(this.#listener);
    this.#stop.abort();
  }

  /** Stores all of them or none, and returns the log's version. */
  async record(impressions: readonly Impression[], idempotency?: Idempotency): Promise<number> {
    await this.#replica.catchUp();
    await this.countAccepted();
    const { graph, version } = this.#network;
    const known = impressions.filter(({ node }) => graph.indexOf(node) >= 0);
    const rankerOf = await this.#rankersBehind(known);
    const note = (outcomes: Outcomes): void => {
      for (const impression of known)
        outcomes.shown(
          impression.node,
          impression.shown,
          rankerOf(impression),
          this.#config,
          this.#store.now(),
        );
    };
    await this.#update(
      known.map(({ node }) => node),
      note,
      idempotency,
    );
    return (idempotency && (await this.#store.log.recall(idempotency, { waits: false }))) ?? version;
  }

  /** Checks the links that this process has seen so far against what their ends were shown. */
  countAccepted(): Promise<void> {
    return this.#inTurn(async () => {
      if (this.#waiting.length === 0) return;
      const seen = this.#waiting.length;
      const anyShown = Object.keys(await this.#store.impressions.counts()).length > 0;
      for (let first = 0; anyShown && first < seen; first += STEP) {
        const links = this.#waiting.slice(first, Math.min(seen, first + STEP));
        const ends = links.flatMap((link) => [link.source, link.target]);
        await this.#swap(ends, (outcomes) => {
          for (const link of links) outcomes.linked(link);
        });
      }
      this.#waiting = this.#waiting.slice(seen);
    });
  }

  /** Removes the records of people who are gone, and the erased from everyone else's. */
  async erase(erased: readonly string[]): Promise<void> {
    const { graph } = this.#network;
    const ids = new Set(erased);
    const hashes = erased.map(textHash);
    const isGone = (node: string): boolean => ids.has(node) || graph.indexOf(node) < 0;
    for await (const page of this.#store.impressions.scan()) {
      const affected = page.filter(([node, text]) => {
        const showings = parseShowings(text);
        return isGone(node) || hashes.some((hash) => showings.has(hash));
      });
      if (affected.length === 0) continue;
      await this.#update(
        affected.map(([node]) => node),
        ({ records }) => {
          for (const [node, showings] of records) {
            for (const hash of isGone(node) ? [...showings.keys()] : hashes) showings.delete(hash);
            if (isGone(node)) showings.counted = undefined;
          }
        },
      );
    }
  }

  /** Sets a ranker's lifetime counts back to 0. */
  async forgetCounts(ranker: string): Promise<void> {
    const { impressions } = this.#store;
    const counts = await impressions.counts();
    const counters = OUTCOMES.map((outcome) => counterOf(outcome, ranker)).filter(
      (counter) => counts[counter] > 0,
    );
    if (counters.length > 0)
      await impressions.swap([], Object.fromEntries(counters.map((counter) => [counter, -counts[counter]])));
  }

  /** A name that the service does not know is credited to nobody, so that callers cannot multiply the counters. */
  async #rankersBehind(impressions: readonly Impression[]): Promise<(impression: Impression) => string> {
    const { rankers } = this.#network;
    const stored = new Map<string, string>();
    const nodes =
      rankers.stored.size === 0
        ? []
        : impressions.flatMap(({ node, ranker }) => (ranker === undefined ? node : []));
    for (let first = 0; first < nodes.length; first += STEP) {
      const { records } = await this.#store.lists.read(nodes.slice(first, first + STEP));
      records.forEach((text, i) => {
        if (text !== undefined) stored.set(nodes[first + i], parseListRecord(text).ranker ?? DEFAULT_RANKER);
      });
    }
    return ({ node, ranker }) => {
      if (ranker === undefined) return stored.get(node) ?? rankers.nameFor(node);
      return rankers.has(ranker) ? ranker : NO_RANKER;
    };
  }

  async #countSoon(): Promise<void> {
    const { signal } = this.#stop;
    this.#isScheduled = true;
    for (let wait = GATHER_MS; this.#waiting.length > 0 && !signal.aborted; ) {
      await pause(wait, signal);
      // An outage is reported by the supervisor. The links wait for the store's return.
      if (!signal.aborted)
        wait = await this.countAccepted().then(
          () => GATHER_MS,
          () => RETRY_MS,
        );
    }
    this.#isScheduled = false;
  }

  #update(nodes: readonly string[], change: Change, idempotency?: Idempotency): Promise<void> {
    return this.#inTurn(() => this.#swap(nodes, change, idempotency));
  }

  #inTurn(step: () => Promise<void>): Promise<void> {
    const done = this.#turn.then(step);
    this.#turn = done.catch(() => {});
    return done;
  }

  /** Reads the records, lets `change` edit them and count, and stores both unless someone wrote meanwhile. */
  async #swap(given: readonly string[], change: Change, idempotency?: Idempotency): Promise<void> {
    const nodes = [...new Set(given)];
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      const texts = await this.#store.impressions.read(nodes);
      const records = new Map(nodes.map((node, i) => [node, parseShowings(texts[i])]));
      const outcomes = new Outcomes(this.#network, records);
      change(outcomes);
      const { counts } = outcomes;
      const changes = nodes
        .map((node, i) => ({ node, from: texts[i], to: encodeShowings(records.get(node) as Showings) }))
        .filter(({ from, to }) => from !== to);
      if (changes.length === 0 && Object.keys(counts).length === 0 && !idempotency) return;
      if (await this.#store.impressions.swap(changes, counts, idempotency)) return;
      await pause(Math.random() * attempt, this.#stop.signal);
    }
    throw new StoreError(
      "unavailable",
      "other servers keep changing these people's impressions. Send smaller batches.",
    );
  }
}
