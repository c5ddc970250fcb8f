/**
 * An erasure cannot be undone, and a person's row can be gone for a moment, or by mistake. So the end of a
 * row only puts its person on a waiting list, and a row that names them again takes them off it.
 *
 * The list is kept as rows of two tables of the source's own, each of which says `add-node`. So it is stored
 * with the source's position, and the memory of rows erases nobody while they are on it.
 */
import type { Network } from "../../src/network/network.js";
import { type RowChange, rowKey } from "../../src/network/source-rows/events.js";
import type { Sink } from "../connector.js";
import { RemovalGuard } from "../removal-guard.js";
import { Cursor } from "../stored-cursor.js";
import type { BatchRows } from "./batch-rows.js";
import type { SourceEvent } from "./row.js";
import type { TableSettings } from "./settings.js";

/** People whose row is gone. They are erased unless another row names them. */
const ROW_GONE = "(row gone)";
/** People whose erasure a row has asked for. */
const ERASURE_ASKED = "(erasure asked)";
export const WAITING_LISTS = [ROW_GONE, ERASURE_ASKED];
/** People whose row ends without erasing them. This table is forgotten at the end of each batch. */
const SPARED = "(spared)";

/** Erasures count toward `maxErasedShare` for this long. */
const SHARE_WINDOW_MS = 3_600_000;
/** While rows keep going or returning, an erasure waits this much longer at most for the whole change to be seen. */
const LONGEST_BURST_MS = 60_000;
const REVIEW_MS = 1000;
const MOST_NOTED = 1000;
const ERASURES_PER_APPEND = 5000;

const ROW_EXISTS_AGAIN =
  "Some rows name people who were erased, and no source brings those back. If a person should return, send add-node for them to POST /v1/edges, and then have their rows sent again.";

const entry = (table: string, node: string): RowChange => ({
  op: "row",
  table,
  key: rowKey(node),
  personal: true,
  says: { op: "add-node", node },
});

const removal = (table: string, node: string): RowChange => ({
  op: "row",
  table,
  key: rowKey(node),
  gone: true,
});

/** The erasures of one source whose rows are people. */
export class Erasures {
  /** What the source asks an operator, while erasures wait for the answer. */
  question: string | undefined;
  readonly #source: string;
  readonly #settings: TableSettings;
  /** Since when this process has known each waiting person. A restart only makes them wait longer. */
  #since = new Map<string, number>();
  /** The rows that name an erased person. */
  readonly #ignoredRows = new Set<string>();
  #changedAt = 0;
  #askedAt = 0;
  #reviewedAt = 0;

  constructor(source: string, settings: TableSettings) {
    this.#source = source;
    this.#settings = settings;
  }

  get warnings(): string[] {
    return this.#ignoredRows.size > 0 ? [ROW_EXISTS_AGAIN] : [];
  }

  /** Adds an event to the batch, in such a way that it erases nobody. */
  add(event: SourceEvent, batch: BatchRows, network: Network): void {
    if (event.op === "erase") this.#wait(ERASURE_ASKED, event.node, batch);
    else if (event.op !== "row") {
      if (event.op === "add-node") this.#cancel(event.node, batch);
      batch.add(event);
    } else if (event.command && event.said?.op === "add-node")
      this.#wait(ERASURE_ASKED, event.said.node, batch);
    else this.#addChange(event, batch, network);
  }

  /** Call it after the batch's last `add`. */
  finish(batch: BatchRows): void {
    if (batch.events.some((event) => event.op === "row" && event.table === SPARED)) {
      batch.add({ op: "forget-table", table: SPARED });
    }
  }

  /**
   * Erases those who have waited long enough, or asks first. Call it between batches. The source has stored
   * every change that its system had at `readThrough`, in Unix milliseconds.
   */
  async release(sink: Sink, readThrough: number): Promise<void> {
    const now = Date.now();
    if (now - this.#reviewedAt < REVIEW_MS) return;
    const wasWaiting = this.#since.size > 0 || this.#reviewedAt === 0;
    this.#reviewedAt = now;
    await sink.caughtUp();
    const { rows, graph } = sink.network;
    const [gone, asked] = WAITING_LISTS.map((table) =>
      rows.tablesOf(this.#source).includes(table)
        ? [...rows.statements(this.#source, table)].flatMap((says) =>
            says.op === "add-node" ? says.node : [],
          )
        : [],
    );
    this.#since = new Map([...gone, ...asked].map((node) => [node, this.#since.get(node) ?? now]));
    const waiting = this.#since.size;
    if (waiting === 0 && !wasWaiting && this.question === undefined) return;

    const tally = new Cursor(sink, "erased", null);
    const [countedSince = 0, counted = 0] = (await tally.load())?.split(" ").map(Number) ?? [];
    const lately = now - countedSince < SHARE_WINDOW_MS ? counted : 0;
    const remembered = rows.countsOf(this.#source).rows;
    const people = this.#remembersPeople(sink) ? Math.min(remembered, graph.nodeCount) : graph.nodeCount;
    const guard = await RemovalGuard.open(sink, this.#source);
    const removals = waiting > 0 ? lately + waiting : 0;
    const { maxErasedShare, eraseAfterSeconds } = this.#settings;
    this.question = await guard.askAbout("people", lately + people, removals, maxErasedShare);
    if (this.question !== undefined) {
      this.#askedAt = now;
      return;
    }

    const settled = readThrough - 1000 * eraseAfterSeconds;
    const isConfirmed = guard.isConfirmed;
    const isQuiet = this.#changedAt <= settled;
    const isDue = (node: string): boolean => {
      const since = this.#since.get(node) as number;
      return isQuiet ? since <= settled : Math.max(since, this.#askedAt) <= settled - LONGEST_BURST_MS;
    };
    const events = [
      ...asked.filter(isDue).map((node): SourceEvent => ({ op: "erase", node })),
      ...gone.filter(isDue).map((node) => removal(ROW_GONE, node)),
    ];
    for (let at = 0; at < events.length; at += ERASURES_PER_APPEND) {
      const some = events.slice(at, at + ERASURES_PER_APPEND);
      const count = isConfirmed ? 0 : lately + at + some.length;
      await tally.advance(`${lately > 0 ? countedSince : now} ${count}`, { events: some });
    }
    if (!isConfirmed || events.length >= waiting) await guard.end("people");
  }

  #addChange({ moved, ...change }: RowChange & { moved?: true }, batch: BatchRows, network: Network): void {
    const { says, said, gone, about } = change;
    const row = batch.find(change);
    const [before, now] = [row ? row.says : said, says].map((one) =>
      one?.op === "add-node" ? one.node : undefined,
    );
    const isEnded = gone || said?.op === "add-node";
    if (before !== undefined && !isEnded && now === undefined) {
      // A status that means something else, or nothing, leaves the row naming its person.
      if (says) batch.add(says);
      return;
    }
    if (before !== undefined && before !== now) {
      if (isEnded && !moved) this.#wait(ROW_GONE, before, batch);
      else batch.add(entry(SPARED, before));
    }
    const living = now ?? (isEnded ? undefined : about?.[0]);
    if (living !== undefined) this.#cancel(living, batch);
    const id = change.table + change.key;
    if (now === undefined || !network.isErased(now)) this.#ignoredRows.delete(id);
    else if (this.#ignoredRows.size < MOST_NOTED) this.#ignoredRows.add(id);
    batch.add(change);
  }

  #remembersPeople({ network }: Sink): boolean {
    return network.rows.tablesOf(this.#source).some((table) => !WAITING_LISTS.includes(table));
  }

  #wait(list: string, node: string, batch: BatchRows): void {
    this.#changedAt = Date.now();
    this.#since.set(node, this.#changedAt);
    batch.add(entry(list, node));
  }

  #cancel(node: string, batch: BatchRows): void {
    for (const table of WAITING_LISTS) {
      if (batch.find(removal(table, node)) === undefined) continue;
      this.#changedAt = Date.now();
      batch.add(entry(SPARED, node));
      batch.add(removal(table, node));
    }
  }
}
