import { setImmediate as yieldToOthers } from "node:timers/promises";
import { type Plan, type Receipt, URGENCIES } from "../../planner/plan.js";
import { type Inbox, type Lists, type ListsRead, receiptLine, type SavedList } from "../list-store.js";
import { Readers } from "./last-reads.js";
import type { LmdbFile } from "./lmdb-file.js";

interface Host {
  head(): number;
  /** When the entry of this version was stored, if the log has it. */
  timeOf?(version: number): number | undefined;
  notify(): void;
  demandPlanner(planner: string): void;
}

interface Mark {
  /** The serial of the node's last receipt, or 0. */
  readonly serial: number;
  readonly since: number;
  /** The oldest version that may be saved. */
  readonly version: number;
}

/**
 * Lists are on disk. Marks, queues, reads and receipts are in memory: they end with the one process that uses
 * them, and its successor's planner derives them again.
 */
export class EmbeddedLists implements Lists {
  planned = -1;
  recomputed = 0;
  stored: number;
  /** The marks of the nodes that are not dormant. */
  readonly dirty = new Map<string, Mark>();
  readonly #dormant = new Map<string, Mark>();
  readonly #readers = new Readers();
  /** The time of the first entry after the version `planned`. */
  #unplanned = { planned: Number.NaN, time: 0 };
  readonly #file: LmdbFile;
  readonly #host: Host;
  /** The time of entry by node, oldest first. */
  readonly #queues = URGENCIES.map(() => new Map<string, number>());
  readonly #claimed = new Map<string, number>();
  #receipts: Receipt[] = [];
  #serial = 0;
  #claims = 0;
  /** Claims that are taken again and again without a save go on counting as waiting. */
  #claimedSince?: number;
  #rebuilds = 0;
  #rebuilt = 0;
  /** Saves and commits wait for the disk between their steps, so they take turns. */
  #turn: Promise<unknown> = Promise.resolve();

  constructor(file: LmdbFile, host: Host) {
    this.#file = file;
    this.#host = host;
    this.stored = file.count("list:");
  }

  get rebuildRequested(): boolean {
    return this.#rebuilds > this.#rebuilt;
  }

  get dormantCount(): number {
    return this.#dormant.size;
  }

  get oldestPendingMs(): number {
    const claimedSince = this.#claimed.size > 0 ? this.#claimedSince : undefined;
    return Date.now() - Math.min(claimedSince ?? Date.now(), ...this.#queues.map(firstEntryTime));
  }

  /** The version from which on lists may hold no erased id. */
  get oldestAccepted(): number {
    return Number(this.#file.get("oldestAccepted") ?? 0);
  }

  async read(nodes: readonly string[]): Promise<ListsRead> {
    const head = this.#host.head();
    const unmarkedSince = this.planned < head ? this.#unplannedSince() : undefined;
    const marks = nodes.map((node) => this.#markOf(node));
    return {
      head,
      planned: this.planned,
      records: nodes.map((node) => this.#file.get(`list:${node}`)),
      dirty: marks.map((mark) => mark !== undefined),
      dormant: nodes.map((node) => this.#dormant.has(node)),
      staleSince: marks.map((mark) => mark?.since ?? unmarkedSince),
      impressions: nodes.map((node) => this.#file.get(`impressions:${node}`)),
    };
  }

  async *scan(): AsyncGenerator<[string, string][]> {
    for (const page of this.#file.pages("list:")) {
      yield page;
      await yieldToOthers();
    }
  }

  async *scanDirty(): AsyncGenerator<string[]> {
    yield [...this.dirty.keys(), ...this.#dormant.keys()];
  }

  async claim(limit: number, leaseMs: number): Promise<{ head: number; nodes: string[] }> {
    const nodes = new Set(this.#expiredClaims().slice(0, limit));
    const byAge = (a: Map<string, number>, b: Map<string, number>): number =>
      firstEntryTime(a) - firstEntryTime(b);
    const take = (queue: Map<string, number>, upTo: number): void => {
      for (const node of queue.keys()) {
        if (nodes.size >= upTo) break;
        nodes.add(node);
        for (const any of this.#queues) any.delete(node);
      }
    };
    if (++this.#claims % 4 === 0) take(this.#queues.toSorted(byAge)[0], (nodes.size + limit) / 2);
    for (const queue of this.#queues) take(queue, limit);
    if (this.#claimed.size === 0 || this.#claimedSince === undefined) this.#claimedSince = Date.now();
    for (const node of nodes) this.#claimed.set(node, Date.now() + leaseMs);
    return { head: this.#host.head(), nodes: [...nodes] };
  }

  save(version: number, lists: readonly SavedList[], asOf = Date.now()): Promise<void> {
    return this.#inTurn(async () => {
      const { oldestAccepted } = this;
      let added = 0;
      const accepted = lists.filter(({ node }) => {
        const mark = this.dirty.get(node);
        const accepts = mark !== undefined && version >= Math.max(mark.version, oldestAccepted);
        if (accepts && this.#file.get(`list:${node}`) === undefined) added++;
        if (!accepts && this.#claimed.has(node)) this.#claimed.set(node, 0);
        return accepts;
      });
      await this.#file.transact((write) => {
        for (const { node, record, certified } of accepted) {
          write([`list:${node}`, record], [`uncertified:${node}`, certified ? undefined : "1"]);
        }
        write(["savedAt", String(asOf)]);
      });
      const serial = ++this.#serial;
      const mark = { serial, since: asOf, version };
      for (const { node } of accepted) {
        this.dirty.set(node, mark);
        this.#claimed.delete(node);
      }
      if (accepted.length > 0) this.#claimedSince = undefined;
      this.stored += added;
      this.recomputed += accepted.length;
      const lines = accepted.map(receiptLine);
      if (lines.length > 0) this.#receipts.push({ serial, version, time: Date.now(), lists: lines });
      this.#host.notify();
    });
  }

  async inbox(limit: number): Promise<Inbox> {
    return {
      head: this.#host.head(),
      rebuilds: this.rebuildRequested ? this.#rebuilds : 0,
      receipts: this.#receipts.slice(0, limit),
      waiting: this.#queues.reduce((sum, queue) => sum + queue.size, this.#expiredClaims().length),
      lastRead: this.#readers.last,
    };
  }

  async noteReads(nodes: readonly string[], keepMs: number): Promise<void> {
    this.#readers.note(nodes, keepMs);
    this.#host.notify();
  }

  async readers(after: number, limit: number): Promise<[node: string, time: number][]> {
    return this.#readers.after(after, limit);
  }

  commit(planner: string, plan: Plan): Promise<void> {
    return this.#inTurn(async () => {
      this.#host.demandPlanner(planner);
      const { removed = [], confirmed = [], marked = [], dormant = [], oldestAccepted } = plan;
      const gone = [...new Set(removed)].filter((node) => this.#file.get(`list:${node}`) !== undefined);
      if (gone.length > 0 || oldestAccepted !== undefined) {
        await this.#file.transact((write) => {
          for (const node of gone) write([`list:${node}`, undefined], [`uncertified:${node}`, undefined]);
          if (oldestAccepted !== undefined) write(["oldestAccepted", String(oldestAccepted)]);
        });
      }
      this.stored -= gone.length;
      for (const node of removed) {
        this.#unmark(node);
        this.#readers.forget(node);
      }
      for (const [node, serial] of confirmed) if (this.dirty.get(node)?.serial === serial) this.#unmark(node);
      const now = Date.now();
      const { version = 0, since = now } = plan.marking ?? {};
      // The marks of the last process are lost, so its lists count as stale since it last saved one.
      const first = { serial: 0, version, since: this.planned < 0 ? Math.min(since, this.#savedAt) : since };
      const markFor = (node: string): Mark => {
        const old = this.#markOf(node);
        return old ? { ...old, serial: 0 } : first;
      };
      marked.forEach((nodes, urgency) => {
        for (const node of nodes) {
          this.dirty.set(node, markFor(node));
          this.#dormant.delete(node);
          if (!this.#queues[urgency].has(node)) this.#queues[urgency].set(node, now);
        }
      });
      for (const node of dormant) {
        const mark = markFor(node);
        this.#unmark(node);
        this.#dormant.set(node, mark);
      }
      this.planned = plan.planned ?? this.planned;
      this.#receipts = this.#receipts.filter(({ serial }) => serial > (plan.receipts ?? 0));
      this.#rebuilt = plan.rebuilds ?? this.#rebuilt;
    });
  }

  async requestRebuild(): Promise<void> {
    this.#rebuilds++;
    this.#host.notify();
  }

  get #savedAt(): number {
    return Number(this.#file.get("savedAt") ?? Date.now());
  }

  #markOf(node: string): Mark | undefined {
    return this.dirty.get(node) ?? this.#dormant.get(node);
  }

  #unplannedSince(): number {
    const { planned } = this;
    if (this.#unplanned.planned !== planned) {
      const time = planned < 0 ? this.#savedAt : this.#host.timeOf?.(planned + 1);
      this.#unplanned = { planned, time: time ?? Date.now() };
    }
    return this.#unplanned.time;
  }

  #inTurn(step: () => Promise<void>): Promise<void> {
    const done = this.#turn.then(step);
    this.#turn = done.catch(() => {});
    return done;
  }

  #expiredClaims(): string[] {
    const now = Date.now();
    return [...this.#claimed].filter(([, deadline]) => deadline <= now).map(([node]) => node);
  }

  #unmark(node: string): void {
    for (const marks of [this.dirty, this.#dormant, this.#claimed, ...this.#queues]) marks.delete(node);
  }
}

const firstEntryTime = (queue: Map<string, number>): number =>
  queue.values().next().value ?? Number.MAX_VALUE;
