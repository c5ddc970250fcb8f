/** What every part of a network's state must do. `Network` reaches its parts only through this. */
import type { LoggedEvent } from "./events.js";
import type { Entry } from "./feed.js";

/** A small JSON record in a snapshot. Its `op` tells which part it belongs to. */
export interface Fact {
  readonly op: string;
}

/** A part's share of a snapshot. docs/stored-formats.md describes each. */
export interface Saved {
  /** A few fields, which join the other parts' in one JSON header. */
  readonly header?: object;
  readonly facts?: Iterable<Fact>;
  /** For state too large for JSON. */
  readonly sections?: readonly Buffer[];
}

export interface Restoring {
  /** The fields of all parts. */
  readonly header: Readonly<Record<string, unknown>>;
  /** The facts with one of these ops. */
  facts<F extends Fact>(...ops: F["op"][]): F[];
  /** This part's own sections. */
  readonly sections: readonly Buffer[];
}

export interface Part {
  /** The events that `apply` is called with. */
  readonly ops: readonly LoggedEvent["op"][];
  apply(event: LoggedEvent, entry: Entry): void;
  /** Drops everything that names the person. */
  erase(id: string): void;
  /** Moves everything that names `id` to `to`, which is another id and may be in use. */
  rename(id: string, to: string): void;
  save(): Saved;
  /** Fills an empty part. The graph is restored already. */
  restore(saved: Restoring): void;
}
