/** Why the graph may differ from a source that runs. A notice stays until an operator confirms it. */
import {
  CONFIRMED_CURSOR,
  type DeadLetter,
  type Sink,
  type SourceBatch,
  type SourceHealth,
} from "../connector.js";
import type { FieldCheck } from "./field-check.js";
import { storeIsDown } from "./trouble.js";

/** Notices are kept among the cursors, as "TIME TEXT". No topic's name has a slash. */
const NOTICE = "notice/";
/** The count of unresolved changes when it last rose, as "TIME COUNT". */
const UNRESOLVED = "unresolved/";

const timeOf = (stored: string | undefined): number => Number.parseInt(stored ?? "0", 10);
const textOf = (stored: string): string => stored.slice(stored.indexOf(" ") + 1);

/** What is missing from a topic that is read from these first offsets, if anything is. */
export function gapAtStart(topic: string, firstOffsets: ReadonlyMap<number, number>): string | undefined {
  const missing = [...firstOffsets.values()].reduce((sum, offset) => sum + offset, 0);
  if (missing === 0) return undefined;
  return `${topic} has a gap: its oldest ${missing} messages expired or were deleted before granch read them, so the graph may be partial. Have the producer send its whole table again (with Debezium, a new snapshot).`;
}

export class Notices {
  readonly #name: string;
  readonly #sink: Sink;
  #cursors: Record<string, string> = {};
  /** Not stored yet. They go in the same step as the offsets that pass over their cause. */
  readonly #raised = new Map<string, { to: string; letter?: DeadLetter }>();
  /** When each present warning was first given. */
  #since = new Map<string, number>();

  constructor(name: string, sink: Sink) {
    this.#name = name;
    this.#sink = sink;
  }

  /** Reads what is stored, and drops what an earlier reader raised and did not store, since that is met again. */
  async load(): Promise<void> {
    this.#cursors = await this.#sink.cursors().catch(storeIsDown);
    this.#raised.clear();
  }

  /** With a `place`, the notice is also a dead letter. */
  raise(name: string, text: string, place?: DeadLetter["place"]): void {
    const letter = place && ({ place, cause: text, payload: "", encoding: "utf8" } as const);
    this.#raised.set(NOTICE + name, { to: `${Date.now()} ${text}`, letter });
  }

  unstored(): Required<Pick<SourceBatch, "cursors" | "deadLetters">> {
    const count = this.#unresolved();
    if (count !== Number(textOf(this.#cursors[UNRESOLVED] ?? "0 0"))) {
      this.#raised.set(UNRESOLVED, { to: `${Date.now()} ${count}` });
    }
    return {
      cursors: [...this.#raised].map(([key, { to }]) => ({ key, from: this.#cursors[key], to })),
      deadLetters: [...this.#raised.values()].flatMap(({ letter }) => letter ?? []),
    };
  }

  stored(): void {
    for (const [key, { to }] of this.#raised) this.#cursors[key] = to;
    this.#raised.clear();
  }

  /** The warnings that stand. Each is logged when it is new. */
  review(checks: readonly FieldCheck[]): Pick<SourceHealth, "warnings" | "unresolved"> {
    const cursors = this.#cursors;
    const unresolved = this.#unresolved();
    const since = new Map<string, number>();
    for (const [key, stored] of Object.entries(cursors)) {
      if (key.startsWith(NOTICE)) since.set(textOf(stored), timeOf(stored));
    }
    if (unresolved > 0) since.set(UNRESOLVED_WARNING, timeOf(cursors[UNRESOLVED]) || Date.now());
    for (const text of checks.flatMap(({ missing, others }) => [...missing, ...others])) {
      since.set(text, this.#since.get(text) ?? Date.now());
    }
    const standing = [...since]
      .filter(([, time]) => time > timeOf(cursors[CONFIRMED_CURSOR]))
      .map(([text]) => text);
    for (const text of standing)
      if (!this.#since.has(text)) this.#sink.log.warn({ source: this.#name }, text);
    this.#since = since;
    const warnings = standing.map(
      (text) => `${text} POST /v1/sources/${this.#name}/confirm clears this warning.`,
    );
    return { warnings: warnings.length > 0 ? warnings : undefined, unresolved: unresolved || undefined };
  }

  #unresolved(): number {
    return this.#sink.network.rows.countsOf(this.#name).unresolved;
  }
}

const UNRESOLVED_WARNING =
  "Some changes were to rows that this source does not remember, and did not tell what those rows said before, so the graph may keep edges or rules that the table has lost. Take a new snapshot of the table.";
