import type { Graph } from "../graph/graph.js";
import type { Erasures } from "./erasures.js";
import type { GraphEvent, LoggedRename, RenameEvent } from "./events.js";
import type { Entry } from "./feed.js";
import type { Part, Restoring, Saved } from "./part.js";

type Sent = LoggedRename & { readonly order?: number | string };

interface Rename extends Sent {
  readonly origin: string;
  /** Its place among all renames, from 1. */
  readonly serial: number;
}

const ID_FIELDS = ["source", "target", "node", "owner"];

/**
 * Who had which id. It tells a repeated rename from a new one, gives a late event the person's present id, and
 * lets a process put back the renames that the store has lost.
 */
export class Renames implements Part {
  readonly ops = ["rename"] as const;
  /** The serial of the last rename. */
  serial = 0;
  /** Oldest first. */
  readonly #all = new Set<Rename>();
  readonly #byFormerId = new Map<string, Rename[]>();
  readonly #byPresentId = new Map<string, Rename[]>();

  constructor(
    private readonly graph: Graph,
    private readonly erasures: Erasures,
  ) {}

  /** The renames after the one with this serial. */
  since(serial: number): RenameEvent[] {
    return serial === this.serial ? [] : [...this.#all].filter((rename) => rename.serial > serial);
  }

  /** Whether this source has sent this very rename before. Only one with an `order` or a `row` can be recognized. */
  has(origin: string, { node, to, order, row }: Sent): boolean {
    if (order === undefined && row === undefined) return false;
    return (this.#byFormerId.get(node) ?? []).some(
      (one) => one.origin === origin && one.to === to && one.order === order && one.row === row,
    );
  }

  /** An event of this `order`, with the ids that the same source's later renames have given its people. */
  withPresentIds<Event extends GraphEvent>(origin: string, event: Event, order: number | string): Event {
    if (this.#all.size === 0 || event.op === "rename") return event;
    const present = (id: string, after: number): string => {
      const next = this.#byFormerId
        .get(id)
        ?.find(
          (one) => one.origin === origin && one.serial > after && BigInt(one.order ?? -1) >= BigInt(order),
        );
      return next ? present(next.to, next.serial) : id;
    };
    const fields = Object.entries(event).map(([name, value]) => [
      name,
      ID_FIELDS.includes(name) ? present(value, 0) : value,
    ]);
    return Object.fromEntries(fields);
  }

  /** The renames that `other` lacks, in order. */
  *missingIn(other: Renames): Generator<RenameEvent> {
    const matched = new Set<Rename>();
    for (const { node, to } of this.#all) {
      const same = other.#byFormerId.get(node)?.find((one) => one.to === to && !matched.has(one));
      if (same) matched.add(same);
      else yield { op: "rename", node, to };
    }
  }

  apply(event: Sent, { origin }: Entry): void {
    this.#note({ ...event, origin, serial: this.serial + 1 });
  }

  /** `apply` notes it, together with its source. */
  rename(): void {}

  /** The person's former ids are erased too, unless someone else has them now. */
  erase(id: string): void {
    for (const rename of this.#byPresentId.get(id) ?? []) {
      const { node } = rename;
      const others = (this.#byFormerId.get(node) as Rename[]).filter((one) => one !== rename);
      if (others.length > 0) this.#byFormerId.set(node, others);
      else this.#byFormerId.delete(node);
      this.#all.delete(rename);
      if (this.graph.indexOf(node) < 0) this.erasures.erase(node);
    }
    this.#byPresentId.delete(id);
  }

  save(): Saved {
    return { facts: this.#all };
  }

  restore({ facts }: Restoring): void {
    for (const rename of facts<Rename>("rename")) this.#note(rename);
  }

  #note(rename: Rename): void {
    const { node, to } = rename;
    const present = this.#byPresentId;
    this.serial = rename.serial;
    this.#all.add(rename);
    this.#byFormerId.set(node, [...(this.#byFormerId.get(node) ?? []), rename]);
    present.set(to, [...(present.get(to) ?? []), ...(present.get(node) ?? []), rename]);
    present.delete(node);
  }
}
