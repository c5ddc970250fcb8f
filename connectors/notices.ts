/** Why the graph may differ from a source that runs. A notice stays until an operator confirms it. */
import {
  CONFIRMED_CURSOR,
  type DeadLetter,
  type Sink,
  type SourceBatch,
  type SourceHealth,
} from "./connector.js";
import { storeIsDown } from "./outage.js";

/** Notices are kept among the cursors, as "TIME TEXT". No other cursor's name may start so. */
const NOTICE = "notice/";
/** The count of unresolved changes when it last rose, as "TIME COUNT". */
const UNRESOLVED = "unresolved/";

const timeOf = (stored: string | undefined): number => Number.parseInt(stored ?? "0", 10);
const textOf = (stored: string): string => stored.slice(stored.indexOf(" ") + 1);

const UNRESOLVED_WARNING =
  "Some changes were to rows that this source does not remember, and did not tell what those rows said before, so the graph may keep edges or rules that the table has lost. Take a new snapshot of the table. If the messages' key is not the table's, set fields.key first.";

type Cursors = Readonly<Record<string, string>>;

const storedCount = (cursors: Cursors): number => Number(textOf(cursors[UNRESOLVED] ?? "0 0"));
const isConfirmed = (time: number, cursors: Cursors): boolean => time <= timeOf(cursors[CONFIRMED_CURSOR]);

/** The stored notices that nobody has confirmed. */
export function storedWarnings(cursors: Cursors): string[] {
  return Object.entries(cursors).flatMap(([key, stored]) => {
    if (isConfirmed(timeOf(stored), cursors)) return [];
    if (key === UNRESOLVED) return storedCount(cursors) > 0 ? [UNRESOLVED_WARNING] : [];
    return key.startsWith(NOTICE) ? [textOf(stored)] : [];
  });
}

export class Notices {
  readonly #name: string;
  readonly #sink: Sink;
  #cursors: Record<string, string> = {};
  /** Not stored yet. Each is stored together with the offsets of the batch that caused it. */
  readonly #raised = new Map<string, { to: string; letter?: DeadLetter }>();
  /** When each present warning was first given. */
  #since = new Map<string, number>();
  #wasAsking = false;

  constructor(name: string, sink: Sink) {
    this.#name = name;
    this.#sink = sink;
  }

  /** Reads the stored notices. Unstored ones are dropped, because the messages that caused them will be read again. */
  async load(): Promise<void> {
    this.#cursors = await this.#sink.cursors().catch(storeIsDown);
    this.#raised.clear();
  }

  /** With a `place`, the notice is also a dead letter. */
  raise(name: string, text: string, place?: DeadLetter["place"]): void {
    const letter = place && ({ place, cause: text, payload: "", encoding: "utf8" } as const);
    this.#raised.set(NOTICE + name, { to: `${Date.now()} ${text}`, letter });
  }

  clear(name: string): void {
    if (this.kept(NOTICE + name) === undefined) this.#raised.delete(NOTICE + name);
    else this.keep(NOTICE + name, "");
  }

  /** Stores any other value among the cursors, in the same step as the next offsets. */
  keep(key: string, to: string): void {
    this.#raised.set(key, { to });
  }

  kept(key: string): string | undefined {
    return this.#cursors[key];
  }

  unstored(): Required<Pick<SourceBatch, "cursors" | "deadLetters">> {
    const count = this.#unresolved();
    if (count !== storedCount(this.#cursors)) this.keep(UNRESOLVED, `${Date.now()} ${count}`);
    return {
      cursors: [...this.#raised].map(([key, { to }]) => ({ key, from: this.#cursors[key], to })),
      deadLetters: [...this.#raised.values()].flatMap(({ letter }) => letter ?? []),
    };
  }

  stored(): void {
    for (const [key, { to }] of this.#raised) {
      if (to === "") delete this.#cursors[key];
      else this.#cursors[key] = to;
    }
    this.#raised.clear();
  }

  /** The warnings that stand, among the stored ones and those `seen` in this run, after any open `question`. Each is logged when it is new. */
  review(seen: readonly string[], question?: string): Pick<SourceHealth, "warnings" | "asks" | "unresolved"> {
    const unresolved = this.#unresolved();
    const stored = storedWarnings(this.#cursors);
    const since = new Map([...stored, ...seen].map((text) => [text, this.#since.get(text) ?? Date.now()]));
    for (const text of since.keys())
      if (!this.#since.has(text)) this.#sink.log.warn({ source: this.#name }, text);
    this.#since = since;
    const standing = [...stored, ...seen.filter((text) => !isConfirmed(since.get(text) ?? 0, this.#cursors))];
    const warnings = standing.map(
      (text) => `${text} POST /v1/sources/${this.#name}/confirm clears this warning.`,
    );
    if (question !== undefined) warnings.unshift(question);
    if (question !== undefined && !this.#wasAsking) this.#sink.log.warn({ source: this.#name }, question);
    this.#wasAsking = question !== undefined;
    const asks = question === undefined ? "warnings" : "removal";
    return { ...(warnings.length > 0 && { warnings, asks }), unresolved: unresolved || undefined };
  }

  #unresolved(): number {
    return this.#sink.network.rows.countsOf(this.#name).unresolved;
  }
}
