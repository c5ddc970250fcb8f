/** What a running source keeps from one connection to the next. */
import { rowKey } from "../../src/network/source-rows/events.js";
import type { DeadLetter, Sink, SourceBatch, SourceHealth } from "../connector.js";
import { Notices } from "../notices.js";
import { storeIsDown } from "../outage.js";
import { openQuestions } from "../removal-guard.js";
import { Erasures } from "../tables/erasures.js";
import { type Decoded, settle } from "../tables/row-memory.js";
import type { Table } from "./catalog.js";
import type { ListedTable, PostgresSource } from "./settings.js";

/** The most that are stored in one step. An entry of the log is one text, whose length is limited. */
export const MOST_EVENTS = 1_500_000;

const mayErase = ({ meaning, ops }: Pick<ListedTable, "meaning" | "ops">): boolean =>
  meaning === "person" || Object.values(ops).includes("erase");

export const letterId = ({ place, payload }: DeadLetter): string => rowKey(place.table + payload);

export class Session {
  readonly sink: Sink;
  readonly erasures: Erasures | undefined;
  /** The rows that have had a dead letter, by `letterId`. */
  readonly reported = new Set<string>();
  hasCopied = false;
  heldBytes: number | undefined;
  warnings: string[] = [];
  readonly #notices: Notices;
  #questions: string[] = [];

  constructor(
    readonly config: PostgresSource,
    sink: Sink,
  ) {
    this.sink = {
      ...sink,
      cursors: () => sink.cursors().catch(storeIsDown),
      append: (batch) => sink.append(batch).catch(storeIsDown),
      caughtUp: () => sink.caughtUp().catch(storeIsDown),
    };
    this.#notices = new Notices(config.name, sink);
    const erasing = config.tables.filter(mayErase);
    const strictest = {
      eraseAfterSeconds: Math.max(...erasing.map((table) => table.eraseAfterSeconds)),
      maxErasedShare: Math.min(...erasing.map((table) => table.maxErasedShare)),
    };
    this.erasures =
      erasing.length > 0 ? new Erasures(config.name, { ...erasing[0], ...strictest }) : undefined;
  }

  /** Events as they are to be stored. Those of a table that can erase people go through the waiting list. */
  settle(decoded: Decoded, from: readonly Table[]): Promise<SourceBatch> {
    const erasures = from.some(({ mapping }) => mayErase(mapping)) ? this.erasures : undefined;
    const tables = this.sink.network.rows.tablesOf(this.config.name);
    return settle(decoded, { name: this.config.name, tables, erasures }, this.sink);
  }

  /** Erases whoever is due, and reports. Every change that PostgreSQL had at `readThrough` is stored. */
  async review(readThrough: number): Promise<void> {
    await this.erasures?.release(this.sink, readThrough);
    await this.#notices.load();
    this.#questions = openQuestions(await this.sink.cursors(), this.config.name);
    this.report("running");
  }

  report(state: SourceHealth["state"], detail?: string): void {
    const seen = [...this.warnings, ...(this.erasures?.warnings ?? [])];
    const doubts = this.#notices.review(seen, this.#questions.join(" ") || undefined);
    this.sink.report({ state, detail: detail ?? doubts.warnings?.[0], heldBytes: this.heldBytes, ...doubts });
  }
}
