/** Copies changed lists to an outside system, and repairs those that differ there. The planner's process runs it. */

import { createHash } from "node:crypto";
import type { ListWriter, Logger, SourceHealth, WrittenList } from "../../connectors/connector.js";
import { ChangeSignal, pause } from "../../src/common/waiting.js";
import type { ListMaker } from "../../src/lists/list-maker.js";
import { idsOf } from "../../src/network/events.js";
import type { Listener } from "../../src/network/feed.js";
import type { Network } from "../../src/network/network.js";
import type { Planner } from "../../src/planner/planner.js";
import { encodeSettings } from "../../src/store/formats.js";
import { parseListRecord } from "../../src/store/list-record.js";
import type { Store } from "../../src/store/store.js";
import type { LeaderParts } from "../leader/leader-parts.js";
import { BATCH, WantedLists } from "./wanted-lists.js";

const RETRY_MS = 2000;
/** How long a list waits after the app's lock was in its way. */
const BUSY_MS = 1000;
const LONG_BUSY_MS = 5000;
const CHECKPOINT_MS = 5000;
/** Cursor keys: the version up to which lists are written, and erasures that the outside has yet to take. */
const THROUGH = "through";
const ERASED = "erased:";

const NAMING_OPS: ReadonlySet<string> = new Set(["block", "unblock", "opt-out", "opt-in", "rename"]);

export const writeBackName = (writer: ListWriter): string => `${writer.name}:write-back`;

const around = (graph: Network["graph"], u: number): number[] =>
  [...new Set([graph.personAt(u), graph.arrivalAt(u)])].flatMap((side) => [...graph.friends(side)]);

function firstOf(all: Iterable<string>, isDue = (_: string) => true): string[] {
  const ids: string[] = [];
  for (const id of all) if (isDue(id) && ids.push(id) === BATCH) break;
  return ids;
}

export class WriteBack {
  readonly name: string;
  written = 0;
  readonly #writer: ListWriter;
  readonly #store: Store;
  readonly #network: Network;
  readonly #maker: ListMaker;
  readonly #wanted: WantedLists;
  /** Tells a checkpoint under other settings from ours. */
  readonly #digest: string;
  readonly #cursors: Record<string, string>;
  readonly #changed = new Set<string>();
  readonly #erased = new Set<string>();
  /** People near whom a connection may have become hidden or open, and the lists that are to be checked for that. */
  readonly #ruled = new Set<string>();
  readonly #doubtful = new Set<string>();
  /** People in whose list, and in whose friends' lists, a count of mutual friends may have changed. */
  readonly #recounted = new Set<string>();
  /** Lists and erasures that a lock of the app's has put off, with the time of their first try. */
  readonly #busy = new Map<string, number>();
  #busyUntil = 0;
  /** The comparison with the written lists that is under way, and when the next one is due. */
  #comparison?: AsyncGenerator<string[]>;
  #compareAt = Number.POSITIVE_INFINITY;
  #repaired = 0;
  #repairsLogged = 0;
  readonly #changes = new ChangeSignal();
  #writing = false;
  #problem?: string;
  #checkpoint?: number;
  #checkedAt = 0;

  /** Naming rules make no list dirty, since they change no walk. Nor does every change of a count. */
  readonly #listener: Listener = {
    event: (event) => {
      const isNaming =
        NAMING_OPS.has(event.op) || (event.op === "set" && this.#network.attributes.isMatching);
      if (isNaming) for (const id of idsOf(event)) this.#ruled.add(id);
      if (isNaming && this.#writer.countsMutuals) for (const id of idsOf(event)) this.#recounted.add(id);
    },
    edge: (u, v, before, after) => {
      const { graph } = this.#network;
      if (this.#writer.countsMutuals && before * after === 0 && graph.isLink(u, v))
        this.#recounted.add(graph.ids[u]).add(graph.ids[v]);
    },
  };

  /** `cursors` are those stored under the write-back's name. */
  constructor(
    writer: ListWriter,
    { store, replica, maker, settings }: Pick<LeaderParts, "store" | "replica" | "maker" | "settings">,
    cursors: Record<string, string> = {},
  ) {
    this.name = writeBackName(writer);
    this.#writer = writer;
    this.#store = store;
    this.#network = replica.network;
    this.#maker = maker;
    this.#wanted = new WantedLists(writer, { store, network: replica.network, maker, k: settings.k });
    this.#digest = createHash("sha256")
      .update(writer.list + (writer.destination ?? "") + encodeSettings(settings))
      .digest("hex")
      .slice(0, 12);
    this.#cursors = cursors;
    for (const key of Object.keys(cursors))
      if (key.startsWith(ERASED)) this.#erased.add(key.slice(ERASED.length));
  }

  get health(): SourceHealth {
    const [since = Date.now()] = this.#busy.values();
    const warning =
      Date.now() - since > LONG_BUSY_MS
        ? `Another transaction has locked ${this.#busy.size} of the written lists, which stay as they are until it ends.`
        : undefined;
    return {
      state: this.#problem ? "retrying" : "running",
      detail: this.#problem ?? warning,
      warnings: warning === undefined ? undefined : [warning],
      lag: this.#changed.size + this.#erased.size + this.#busy.size,
      repaired: this.#writer.reader && this.#repaired,
    };
  }

  /** Queues the stored lists, given by their versions, that are newer than the last checkpoint. */
  resume(versions: Float64Array): void {
    const [digest, through] = (this.#cursors[THROUGH] ?? "").split(" ");
    const written = digest === this.#digest ? Number(through) : -1;
    const { graph, hidesConnections } = this.#network;
    if (hidesConnections && this.#writer.list === "suggestions") this.#doubtEveryone();
    versions.forEach((version, node) => {
      if (version > written && graph.isPerson(node)) this.add(graph.ids[node]);
    });
    if (this.#writer.reader) this.#compareAt = 0;
  }

  add(id: string): void {
    this.#changed.add(id);
    this.#changes.notify();
  }

  erase(id: string): void {
    this.#erased.add(id);
    this.#changes.notify();
  }

  /** With nothing left to write, notes the version that no list still to come can have. */
  checkpointIfIdle({ planned, ledger }: Planner): void {
    const isIdle = !this.#writing && this.#changed.size + this.#busy.size === 0;
    if (!isIdle || Date.now() < this.#checkedAt + CHECKPOINT_MS) return;
    if (this.#cursors[THROUGH] === `${this.#digest} ${planned}`) return;
    this.#checkedAt = Date.now();
    const { graph } = this.#network;
    this.#checkpoint = planned;
    for (let node = 0; node < graph.ids.length; node++) {
      const isDirty = graph.isPerson(node) && ledger.urgencyOf(node) !== undefined;
      if (isDirty) this.#checkpoint = Math.min(this.#checkpoint, ledger.since(node) - 1);
    }
    this.#changes.notify();
  }

  /** Stores the erasures that are not written yet, because the log is about to forget them. */
  keepErasures(): Promise<void> {
    return this.#moveCursors([...this.#erased].map((id) => [ERASED + id, "1"]));
  }

  async run(signal: AbortSignal, isPaused: () => boolean, log: Logger): Promise<void> {
    if (this.#writer.list === "suggestions") this.#network.feed.add(this.#listener);
    while (!signal.aborted) {
      try {
        if (isPaused() || !(await this.#step())) await this.#changes.wait(1000, signal);
        this.#problem = undefined;
        if (this.#comparison === undefined && this.#repaired > this.#repairsLogged) {
          const count = this.#repaired - this.#repairsLogged;
          log.warn(
            { source: this.name },
            `${count} written lists differed from granch's, and are written again.`,
          );
          this.#repairsLogged = this.#repaired;
        }
      } catch (error) {
        const { message } = error as Error;
        if (message !== this.#problem && !signal.aborted) log.warn({ source: this.name }, message);
        this.#problem = message;
        await pause(RETRY_MS, signal);
      }
    }
    this.#network.feed.delete(this.#listener);
  }

  /** Returns whether there was anything to write. */
  async #step(): Promise<boolean> {
    const finished = Object.keys(this.#cursors).filter(
      (key) => key.startsWith(ERASED) && !this.#erased.has(key.slice(ERASED.length)),
    );
    const moves = finished.map((key): [string, string] => [key, ""]);
    if (this.#checkpoint !== undefined) moves.push([THROUGH, `${this.#digest} ${this.#checkpoint}`]);
    this.#checkpoint = undefined;
    await this.#moveCursors(moves);

    const checkedSome = await this.#checkDoubtful();
    this.#queueRecounted();
    // Erasures go first. A busy one is passed over until its next try.
    const isRetry = this.#busy.size > 0 && Date.now() >= this.#busyUntil;
    if (isRetry) {
      this.#busyUntil = Date.now() + BUSY_MS;
      for (const id of this.#busy.keys()) if (!this.#erased.has(id)) this.#changed.add(id);
    }
    const erased = firstOf(this.#erased, (id) => isRetry || !this.#busy.has(id));
    if (erased.length > 0) await this.#writeErasures(erased);
    const changed = firstOf(this.#changed);
    if (changed.length > 0) await this.#writeLists(changed);
    // Last, so that a comparison that keeps failing holds no list back. Nor does it slow a backlog down.
    const comparedSome = this.#changed.size <= changed.length && (await this.#compare());
    return erased.length + changed.length > 0 || checkedSome || comparedSome;
  }

  /** An erasure stays queued until it is done. */
  async #writeErasures(ids: readonly string[]): Promise<void> {
    const { version, graph } = this.#network;
    await this.#write(
      ids,
      ids.map((node) => ({ node, version, entries: [], erased: true })),
    );
    for (const id of ids.filter((id) => !this.#busy.has(id))) {
      this.#erased.delete(id);
      // A new planner meets an erasure again, even of someone who has returned since.
      if (graph.indexOf(id) >= 0) this.#changed.add(id);
    }
  }

  /** A list that changes while it is being written is queued again. */
  async #writeLists(given: readonly string[]): Promise<void> {
    for (const id of given) this.#changed.delete(id);
    const ids = given.filter((id) => !this.#erased.has(id));
    this.#writing = true;
    try {
      await this.#write(ids, await this.#wanted.of(ids));
    } catch (error) {
      for (const id of ids) this.#changed.add(id);
      throw error;
    } finally {
      this.#writing = false;
    }
  }

  async #write(ids: readonly string[], lists: readonly WrittenList[]): Promise<void> {
    const outcome = lists.length > 0 ? await this.#writer.write(lists, this.#network) : undefined;
    const busy = new Set(outcome?.busy);
    if (busy.size > 0 && this.#busy.size === 0) this.#busyUntil = Date.now() + BUSY_MS;
    for (const id of ids) {
      if (!busy.has(id)) this.#busy.delete(id);
      else if (!this.#busy.has(id)) this.#busy.set(id, Date.now());
    }
    this.written += lists.length - busy.size;
  }

  /** Compares one more page of the written lists, and queues those that differ. Returns whether it did. */
  async #compare(): Promise<boolean> {
    if (Date.now() < this.#compareAt) return false;
    // A comparison that fails starts over.
    const comparison = this.#comparison ?? this.#wanted.differences();
    this.#comparison = undefined;
    const { done, value: differing } = await comparison.next();
    if (done) {
      const seconds = this.#writer.reader?.reconcileSeconds || Number.POSITIVE_INFINITY;
      this.#compareAt = Date.now() + 1000 * seconds;
      return false;
    }
    this.#comparison = comparison;
    if (differing.length === 0) return true;
    // A list whose change is still on its way needs no repair.
    const { dirty } = await this.#store.lists.read(differing);
    this.#queueRecounted();
    const queues = [this.#changed, this.#erased, this.#busy, this.#doubtful, this.#wanted.lengthened];
    this.#repaired += differing.filter((id, i) => !dirty[i] && !queues.some((queue) => queue.has(id))).length;
    for (const id of differing) this.#changed.add(id);
    return true;
  }

  #queueRecounted(): void {
    const { graph } = this.#network;
    for (const id of this.#recounted) {
      const u = graph.indexOf(id);
      if (u < 0) continue;
      for (const v of [u, ...around(graph, u)])
        if (graph.isPerson(graph.personAt(v))) this.#changed.add(graph.ids[v]);
    }
    this.#recounted.clear();
  }

  /** Queues the lists, within two links of a changed naming rule, that lack someone for such a rule or have to. */
  async #checkDoubtful(): Promise<boolean> {
    const { graph } = this.#network;
    if (this.#ruled.size > BATCH) this.#doubtEveryone();
    for (const id of this.#ruled) {
      if (this.#doubtful.size >= BATCH) break;
      this.#ruled.delete(id);
      if (graph.indexOf(id) < 0) continue;
      for (const friend of around(graph, graph.indexOf(id)))
        for (const u of [friend, ...around(graph, friend)]) this.#doubtful.add(graph.ids[u]);
    }
    const ids = firstOf(this.#doubtful);
    if (ids.length === 0) return false;
    const { records } = await this.#store.lists.read(ids);
    ids.forEach((id, i) => {
      this.#doubtful.delete(id);
      const listed = records[i] === undefined ? [] : parseListRecord(records[i]).suggestions;
      if (this.#wanted.shortened.has(id) || listed.some(([other]) => !this.#maker.mayReveal(id, other)))
        this.#changed.add(id);
    });
    return true;
  }

  #doubtEveryone(): void {
    this.#ruled.clear();
    for (const id of this.#network.graph.ids) this.#doubtful.add(id);
  }

  async #moveCursors(moves: readonly [key: string, to: string][]): Promise<void> {
    if (moves.length === 0) return;
    const stored = (await this.#store.log.cursors()).get(this.name) ?? {};
    const cursors = moves.map(([key, to]) => ({ key, from: stored[key], to }));
    if ((await this.#store.log.append(this.name, { events: [], cursors })) === undefined)
      return this.#moveCursors(moves);
    for (const [key, to] of moves) {
      if (to === "") delete this.#cursors[key];
      else this.#cursors[key] = to;
    }
  }
}
