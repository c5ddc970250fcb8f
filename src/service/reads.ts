/** Answers from the cache where it can, and by searching where it must. Rules are enforced on every read. */
import type { Config } from "../../config/schema.js";
import { type Expander, SPARE_SUGGESTIONS } from "../../jobs/expand/expander.js";
import { idProblem } from "../graph/events.js";
import { certificate } from "../proximity/bounds.js";
import { farthest } from "../proximity/settings.js";
import type { NeighborList } from "../proximity/types.js";
import { Popular } from "../ranking/popular.js";
import { emptyCause, MutualFriends, type Reason } from "../ranking/reasons.js";
import {
  type ListRecord,
  parseListRecord,
  type RawSuggestion,
  rawSuggestions,
  recordVersion,
} from "../store/list-record.js";
import type { ListsRead } from "../store/lists.js";
import type { Replica } from "../store/replica.js";
import type { Store } from "../store/store.js";
import {
  type Freshness,
  type ReadOptions,
  type Service,
  ServiceError,
  type SuggestionList,
  type SuggestionOptions,
} from "./service.js";

/** A full trip leaves at once, so that the store answers it while the next requests are parsed. */
const READS_PER_TRIP = 8;

interface Trip {
  readonly ids: string[];
  readonly answer: Promise<ListsRead>;
  leave(): void;
}

interface Found {
  /** The node's `ListRecord`, as JSON. */
  readonly text: string;
  readonly freshness: Freshness;
}

function listJson(
  node: string,
  shown: readonly RawSuggestion[],
  reasons: readonly Reason[],
  { version, stale, validThrough }: Freshness,
): string {
  let entries = "";
  for (let i = 0; i < shown.length; i++) {
    const { idJson, score, lower, upper } = shown[i];
    const reason = `{"mutualCount":${reasons[i].mutualCount},"mutualFriends":${JSON.stringify(reasons[i].mutualFriends)}}`;
    entries += `${i > 0 ? "," : ""}{"id":${idJson},"score":${score},"lower":${lower},"upper":${upper},"reason":${reason}}`;
  }
  return `{"node":${JSON.stringify(node)},"suggestions":[${entries}],"version":${version},"stale":${stale},"validThrough":${validThrough}}`;
}

const notFound = (id: string): ServiceError =>
  new ServiceError("not-found", `there is no node ${JSON.stringify(id)}`);

export class Reads {
  readonly #store: Store;
  readonly #replica: Replica;
  readonly #expander: Expander;
  readonly #config: Config;
  readonly #mutualFriends: MutualFriends;
  readonly #popular: Popular;
  /** The reads of this turn of the event loop, which share one trip to the store. */
  #trip?: Trip;
  #searching = 0;

  constructor(store: Store, replica: Replica, expander: Expander, config: Config) {
    this.#store = store;
    this.#replica = replica;
    this.#expander = expander;
    this.#config = config;
    this.#mutualFriends = new MutualFriends(replica.network);
    this.#popular = new Popular(replica.network);
  }

  async neighbors(
    id: string,
    { k = this.#expander.search.k, fresh = false }: ReadOptions,
  ): Promise<NeighborList & Freshness> {
    const stored = this.#expander.search.k;
    const cached = await this.#cached(id, fresh);
    if (cached) {
      const record = parseListRecord(cached.text);
      const list = this.#neighborsIn(id, record, k, stored);
      // With no search to spare, a list that says what it lacks is better than a refusal.
      if (list.certified || !record.certified || (this.#isBusy && k <= stored))
        return { ...list, ...cached.freshness };
    }
    const { text, freshness } = await this.#search(id, k, 0);
    return { ...this.#neighborsIn(id, parseListRecord(text), k, k), ...freshness };
  }

  /** A `SuggestionList` as JSON. */
  async suggestionsJson(id: string, options: SuggestionOptions): Promise<string> {
    const { network } = this.#replica;
    const stored = this.#expander.search.k;
    const { k = stored, fresh = false, exclude = [] } = options;
    const excluded = exclude.length === 0 ? undefined : new Set(exclude);
    const isShown = (other: string): boolean => !excluded?.has(other) && network.isEligible(id, other);

    let found = await this.#cached(id, fresh);
    let { shown, read } = found ? rawSuggestions(found.text, k, isShown) : { shown: [], read: 0 };
    const mayLack =
      found && shown.length < k && (found.freshness.stale || read >= stored + SPARE_SUGGESTIONS);
    if (!found || (mayLack && !(this.#isBusy && found.freshness.stale && k <= stored))) {
      found = await this.#search(id, stored, k, exclude);
      ({ shown } = rawSuggestions(found.text, k, isShown));
    }
    const { freshness } = found;
    if (shown.length === 0) {
      return JSON.stringify({ node: id, suggestions: [], ...freshness, ...this.#whenEmpty(id, k, isShown) });
    }
    const others = shown.map((suggestion) => suggestion.id);
    return listJson(id, shown, this.#mutualFriends.of(id, others), freshness);
  }

  async apSet(id: string): ReturnType<Service["apSet"]> {
    const { text, freshness } =
      (await this.#cached(id, false)) ?? (await this.#search(id, this.#expander.search.k, 0));
    const record = parseListRecord(text);
    const [size, outside, threshold] = record.apSet;
    return { node: id, size, outside, threshold, room: record.room, ...freshness };
  }

  async pair(source: string, target: string): ReturnType<Service["pair"]> {
    await this.#replica.catchUp();
    const bounds = await this.#limited(() =>
      this.#expander.engine.pair(source, target, this.#expander.search),
    );
    if (!bounds) throw notFound(this.#replica.network.graph.indexOf(source) < 0 ? source : target);
    return bounds;
  }

  get #isBusy(): boolean {
    return this.#searching >= this.#config.maxFreshReads;
  }

  /** The first `k` eligible entries of a list of up to `length`. A part of a list needs its own certificate. */
  #neighborsIn(node: string, record: ListRecord, k: number, length: number): NeighborList {
    const { search } = this.#expander;
    const eligible = record.neighbors.filter(([id]) => this.#replica.network.isEligible(node, id));
    const neighbors = eligible.slice(0, k).map(([id, lower, upper]) => ({ id, lower, upper }));
    const isWhole =
      neighbors.length === record.neighbors.length && (k === length || neighbors.length < length);
    if (isWhole) return { node, certified: record.certified, epsilon: record.epsilon, neighbors };
    const floor = neighbors.length < k ? 0 : farthest(search) - neighbors[k - 1].upper;
    const outside =
      farthest(search) - Math.min(record.apSet[1], eligible[k]?.[1] ?? Number.POSITIVE_INFINITY);
    return { node, ...certificate(floor, outside, search.epsilon), neighbors };
  }

  #whenEmpty(id: string, k: number, isShown: (other: string) => boolean): Partial<SuggestionList> {
    const empty = emptyCause(this.#replica.network.graph, id);
    if (this.#config.fallback === "none") return { empty };
    const time = 2 * this.#expander.search.horizon;
    const reason = { mutualCount: 0, mutualFriends: [] };
    const popular = this.#popular.ids().filter(isShown).slice(0, k);
    return {
      empty,
      fallback: "popular",
      suggestions: popular.map((other) => ({ id: other, score: 0, lower: time, upper: time, reason })),
    };
  }

  /** Also brings the replica up to every write that was acknowledged before the read began. */
  async #cached(id: string, fresh: boolean): Promise<Found | undefined> {
    if (idProblem(id)) throw notFound(id);
    this.#trip ??= this.#planTrip();
    const { ids, answer, leave } = this.#trip;
    const at = ids.push(id) - 1;
    if (ids.length === READS_PER_TRIP) leave();
    const { head, planned, records, dirty } = await answer;
    const { network } = this.#replica;
    if (network.version < head) await this.#replica.catchUp(head);
    if (network.graph.indexOf(id) < 0) throw notFound(id);
    const text = records[at];
    if (text === undefined) return undefined;
    const version = recordVersion(text);
    if (fresh && version < head) return undefined;
    const validThrough = dirty[at] ? version : Math.max(version, planned);
    return { text, freshness: { version, stale: validThrough < head, validThrough } };
  }

  #planTrip(): Trip {
    const ids: string[] = [];
    let deliver: (answer: Promise<ListsRead>) => void;
    const answer = new Promise<ListsRead>((resolve) => {
      deliver = resolve;
    });
    const leave = (): void => {
      if (this.#trip?.ids !== ids) return;
      this.#trip = undefined;
      deliver(this.#store.lists.read(ids));
    };
    setImmediate(leave);
    return { ids, answer, leave };
  }

  async #search(id: string, k: number, suggestions: number, exclude: readonly string[] = []): Promise<Found> {
    const record = await this.#limited(() => this.#expander.now(id, k, suggestions, exclude));
    if (!record || this.#replica.network.graph.indexOf(id) < 0) throw notFound(id);
    const { version } = record;
    return { text: JSON.stringify(record), freshness: { version, stale: false, validThrough: version } };
  }

  async #limited<T>(search: () => Promise<T>): Promise<T> {
    if (this.#isBusy) {
      throw new ServiceError(
        "busy",
        `${this.#config.maxFreshReads} reads are being computed already. Try again shortly, or raise maxFreshReads.`,
      );
    }
    this.#searching++;
    try {
      return await search();
    } finally {
      this.#searching--;
    }
  }
}
