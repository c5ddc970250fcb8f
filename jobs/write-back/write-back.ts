/** Copies changed lists to an outside system. The planner's process runs it. */

import { createHash } from "node:crypto";
import type { ListWriter, Logger, SourceHealth, WrittenList } from "../../connectors/connector.js";
import { ChangeSignal, pause } from "../../src/common/waiting.js";
import type { ListMaker } from "../../src/lists/list-maker.js";
import { idsOf } from "../../src/network/events.js";
import type { Listener } from "../../src/network/feed.js";
import type { Network } from "../../src/network/network.js";
import { DEFAULT_RANKER } from "../../src/network/rankers.js";
import type { Planner } from "../../src/planner/planner.js";
import { encodeSettings } from "../../src/store/formats.js";
import { parseListRecord } from "../../src/store/list-record.js";
import type { Store } from "../../src/store/store.js";
import type { LeaderParts } from "../leader/leader-parts.js";

const BATCH = 500;
const RETRY_MS = 2000;
const CHECKPOINT_MS = 5000;
/** Cursor keys: the version up to which lists are written, and erasures that the outside has yet to take. */
const THROUGH = "through";
const ERASED = "erased:";

const NAMING_OPS: ReadonlySet<string> = new Set(["block", "unblock", "opt-out", "opt-in"]);

export const writeBackName = (writer: ListWriter): string => `${writer.name}:write-back`;

function firstOf(all: Iterable<string>): string[] {
  const ids: string[] = [];
  for (const id of all) if (ids.push(id) === BATCH) break;
  return ids;
}

export class WriteBack {
  readonly name: string;
  written = 0;
  readonly #writer: ListWriter;
  readonly #store: Store;
  readonly #network: Network;
  readonly #maker: ListMaker;
  readonly #k: number;
  /** Tells a checkpoint under other settings from ours. */
  readonly #digest: string;
  readonly #cursors: Record<string, string>;
  readonly #changed = new Set<string>();
  readonly #erased = new Set<string>();
  /** People near whom a connection may have become hidden or open, and the lists that are to be checked for that. */
  readonly #ruled = new Set<string>();
  readonly #doubtful = new Set<string>();
  /** The lists that were written without someone, so as not to give a hidden connection away. */
  readonly #shortened = new Set<string>();
  readonly #changes = new ChangeSignal();
  #writing = false;
  #problem?: string;
  #checkpoint?: number;
  #checkedAt = 0;

  /** Naming rules make no list dirty, since they change no walk. */
  readonly #listener: Listener = {
    event: (event) => {
      if (NAMING_OPS.has(event.op) || (event.op === "set" && this.#network.attributes.isMatching))
        for (const id of idsOf(event)) this.#ruled.add(id);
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
    this.#k = settings.k;
    this.#digest = createHash("sha256")
      .update(writer.list + (writer.destination ?? "") + encodeSettings(settings))
      .digest("hex")
      .slice(0, 12);
    this.#cursors = cursors;
    for (const key of Object.keys(cursors))
      if (key.startsWith(ERASED)) this.#erased.add(key.slice(ERASED.length));
  }

  get health(): SourceHealth {
    return {
      state: this.#problem ? "retrying" : "running",
      detail: this.#problem,
      lag: this.#changed.size + this.#erased.size,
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
    if (this.#writing || this.#changed.size > 0 || Date.now() < this.#checkedAt + CHECKPOINT_MS) return;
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
    const erasing = this.#erased.size > 0;
    const source = erasing ? this.#erased : this.#changed;
    const ids = firstOf(source);
    if (ids.length === 0) return checkedSome;
    // A list that changes while it is being written is added again; an erasure stays until it is done.
    if (!erasing) for (const id of ids) source.delete(id);
    this.#writing = true;
    try {
      const { version } = this.#network;
      await this.#writer.write(
        erasing
          ? ids.map((node) => ({ node, version, entries: [], erased: true }))
          : await this.#listsOf(ids),
        this.#network,
      );
    } catch (error) {
      for (const id of ids) source.add(id);
      throw error;
    } finally {
      this.#writing = false;
    }
    for (const id of erasing ? ids : []) {
      source.delete(id);
      // A new planner meets an erasure again, even of someone who has returned since.
      if (this.#network.graph.indexOf(id) >= 0) this.#changed.add(id);
    }
    this.written += ids.length;
    return true;
  }

  /** Queues the lists, within two links of a changed naming rule, that lack someone for such a rule or have to. */
  async #checkDoubtful(): Promise<boolean> {
    const { graph } = this.#network;
    const around = (u: number): number[] =>
      [...new Set([graph.personAt(u), graph.arrivalAt(u)])].flatMap((side) => [...graph.friends(side)]);
    if (this.#ruled.size > BATCH) this.#doubtEveryone();
    for (const id of this.#ruled) {
      if (this.#doubtful.size >= BATCH) break;
      this.#ruled.delete(id);
      if (graph.indexOf(id) < 0) continue;
      for (const friend of around(graph.indexOf(id)))
        for (const u of [friend, ...around(friend)]) this.#doubtful.add(graph.ids[u]);
    }
    const ids = firstOf(this.#doubtful);
    if (ids.length === 0) return false;
    const { records } = await this.#store.lists.read(ids);
    ids.forEach((id, i) => {
      this.#doubtful.delete(id);
      const listed = records[i] === undefined ? [] : parseListRecord(records[i]).suggestions;
      if (this.#shortened.has(id) || listed.some(([other]) => !this.#maker.mayReveal(id, other)))
        this.#changed.add(id);
    });
    return true;
  }

  #doubtEveryone(): void {
    this.#ruled.clear();
    for (const id of this.#network.graph.ids) this.#doubtful.add(id);
  }

  async #listsOf(ids: readonly string[]): Promise<WrittenList[]> {
    const { records } = await this.#store.lists.read(ids);
    const network = this.#network;
    return ids.flatMap((node, i) => {
      const text = records[i];
      if (text === undefined || network.graph.indexOf(node) < 0) return [];
      const record = parseListRecord(text);
      const listed: readonly (readonly [string, number, number, number?])[] = record[this.#writer.list];
      const open =
        this.#writer.list === "neighbors" ? listed : listed.filter(([id]) => this.#maker.mayReveal(node, id));
      if (open.length < listed.length) this.#shortened.add(node);
      else this.#shortened.delete(node);
      const entries = open.filter(([id]) => network.isEligible(node, id)).slice(0, this.#k);
      return [
        {
          node,
          version: record.version,
          ranker: record.ranker ?? DEFAULT_RANKER,
          entries: entries.map(([id, lower, upper, score]) => ({ id, lower, upper, score })),
        },
      ];
    });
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
