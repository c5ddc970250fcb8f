import type { Config } from "../../config/schema.js";
import { ServiceError } from "../common/errors.js";
import { noteRequest } from "../common/give-way.js";
import { idProblem, OWN_ORIGIN } from "../network/events.js";
import { isShort } from "../proximity/settings.js";
import { type ListRecord, parseListRecord, recordVersion } from "../store/list-record.js";
import type { ListsRead } from "../store/list-store.js";
import type { Replica } from "../store/replica.js";
import type { Store } from "../store/store.js";
import type { Freshness, ReadOptions } from "./answers.js";
import type { ListMaker, ListRequest } from "./list-maker.js";
import type { SearchSlots } from "./search-slots.js";

/** A full batch leaves at once, so that the store answers it while the next requests are parsed. */
const READS_PER_BATCH = 8;

/** A search on another copy of the same store's network, which must have reached `version`. */
export interface LentSearch {
  readonly storeId: string;
  readonly version: number;
  readonly id: string;
  readonly request: Pick<ListRequest, "k" | "suggestions" | "exclude" | "where">;
}

/** Has another thread search. Gives undefined, now or later, if that thread cannot. */
export type Lender = (search: LentSearch) => Promise<ListRecord | undefined> | undefined;

/** What reads need of a loaded store. */
export interface ReadParts {
  readonly store: Store;
  readonly replica: Replica;
  readonly maker: ListMaker;
  readonly lend?: Lender;
}

interface Batch {
  readonly ids: string[];
  readonly answer: Promise<ListsRead>;
  send(): void;
}

interface Found {
  /** The `ListRecord`, as JSON. */
  readonly text: string;
  readonly freshness: Freshness;
}

interface Parsed {
  readonly record: ListRecord;
  readonly freshness: Freshness;
}

export const parsed = ({ text, freshness }: Found): Parsed => ({ record: parseListRecord(text), freshness });

interface Stored {
  /** Absent if there is no list, or none fresh enough. */
  readonly found?: Found;
  /** A list that should be computed anew, but is better than a refusal. See `usable`. */
  readonly lastResort?: Found;
  readonly impressions?: string;
}

export const notFound = (id: string): ServiceError =>
  new ServiceError("not-found", `there is no node ${JSON.stringify(id)}`);

export class ListFinder {
  readonly #parts: ReadParts;
  /** The reads of this turn of the event loop, which share one call to the store. */
  #batch?: Batch;
  #expiring?: Promise<void>;
  /** Whether the last batch found the log ahead of the replica. */
  #wasBehind = false;

  constructor(
    parts: ReadParts,
    readonly slots: SearchSlots,
    private readonly config: Pick<Config, "maxStaleMs">,
  ) {
    this.#parts = parts;
  }

  /** Also brings the replica up to every write that was acknowledged before the read began. */
  async stored(id: string, options: ReadOptions): Promise<Stored> {
    noteRequest();
    options.step?.("find");
    if (idProblem(id)) throw notFound(id);
    const { store, replica } = this.#parts;
    const { network } = replica;
    if (network.rules.nextExpiry <= store.now()) await this.expire();
    this.#batch ??= this.#openBatch();
    const { ids, answer, send } = this.#batch;
    const at = ids.push(id) - 1;
    if (ids.length === READS_PER_BATCH) send();
    const { head, planned, records, dirty, dormant, staleSince, impressions: shown } = await answer;
    if (network.version < head) await replica.catchUp(head);
    if (network.graph.indexOf(id) < 0) throw notFound(id);
    options.step?.("rules");
    const [text, impressions] = [records[at], shown[at]];
    if (text === undefined) return { impressions };
    const version = recordVersion(text);
    const validThrough = dirty[at] ? version : Math.max(version, planned);
    const stale = validThrough < head;
    const since = stale ? (staleSince[at] ?? 0) : 0;
    const staleMs = stale ? Math.max(1, store.now() - since) : 0;
    const { fresh, maxStaleMs = this.config.maxStaleMs } = options;
    const isTooStale = staleMs > (maxStaleMs ?? staleMs);
    if ((fresh && version < head) || (isTooStale && options.maxStaleMs !== undefined)) return { impressions };
    const found = { text, freshness: { version, stale, validThrough, staleMs } };
    return isTooStale || dormant[at] ? { lastResort: found, impressions } : { found, impressions };
  }

  /** The list to answer with, unless the read has to search. That search must begin in the same turn. */
  usable({ found, lastResort }: Stored, caller: ReadOptions): Found | undefined {
    return found ?? (this.slots.refuses(caller) ? lastResort : undefined);
  }

  /** Ends the snoozes that are due. The planner would too, but a read must not wait for it. */
  expire(): Promise<void> {
    const { store, replica } = this.#parts;
    const time = store.now();
    if (replica.network.rules.nextExpiry > time) return Promise.resolve();
    this.#expiring ??= store.log
      .append(OWN_ORIGIN, { events: [{ op: "expire", time }] })
      .then((version) => replica.catchUp(version))
      // A store that takes no writes still answers reads, and the person stays hidden a while longer.
      .catch(() => {})
      .finally(() => {
        this.#expiring = undefined;
      });
    return this.#expiring;
  }

  async search(id: string, asked: ListRequest): Promise<Parsed> {
    asked.step?.("search");
    const record = await this.slots.run(
      asked,
      () => this.#parts.maker.makeNow(id, asked),
      () => this.#lend(id, asked),
    );
    if (!record || this.#parts.replica.network.graph.indexOf(id) < 0) throw notFound(id);
    asked.step?.("rules");
    const { version } = record;
    return { record, freshness: { version, stale: false, validThrough: version, staleMs: 0 } };
  }

  /** Only a short search needs it, since the others have threads of their own. */
  #lend(id: string, { k, suggestions, exclude, where, keeps }: ListRequest): ReturnType<Lender> {
    const { store, replica, maker, lend } = this.#parts;
    if (keeps || !isShort({ ...maker.search, horizon: maker.horizonFor(id) })) return undefined;
    const { version } = replica.network;
    return lend?.({ storeId: store.id, version, id, request: { k, suggestions, exclude, where } })?.then(
      (record) => record && replica.catchUp(record.version).then(() => record),
    );
  }

  /** While writes keep coming, the log is asked for together with the lists, which saves a round trip. */
  async #read(ids: readonly string[]): Promise<ListsRead> {
    const { store, replica } = this.#parts;
    const { version } = replica.network;
    const reading = store.lists.read(ids);
    if (this.#wasBehind) replica.readAhead();
    const answer = await reading;
    this.#wasBehind = answer.head > version;
    return answer;
  }

  #openBatch(): Batch {
    const ids: string[] = [];
    let deliver: (answer: Promise<ListsRead>) => void;
    const answer = new Promise<ListsRead>((resolve) => {
      deliver = resolve;
    });
    const send = (): void => {
      if (this.#batch?.ids !== ids) return;
      this.#batch = undefined;
      deliver(this.#read(ids));
    };
    setImmediate(send);
    return { ids, answer, send };
  }
}
