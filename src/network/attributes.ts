import { InputError } from "../common/errors.js";
import type { AttributeEvent } from "./events.js";
import type { Feed } from "./feed.js";
import type { Part, Restoring, Saved } from "./part.js";

/** How many different names a graph's attributes may have. */
export const MAX_ATTRIBUTES = 64;
export const MAX_NAME_LENGTH = 64;
export const MAX_VALUE_LENGTH = 256;

/** Attribute values that must all hold. */
export type Where = readonly (readonly [name: string, value: string])[];

/** Why `name` cannot name an attribute, or undefined if it can. */
export function attributeNameProblem(name: string): string | undefined {
  if (name === "" || name.length > MAX_NAME_LENGTH) return `is not 1 to ${MAX_NAME_LENGTH} characters long`;
  if (name.includes(":")) return "holds a colon, which separates name and value in a filter";
  return name === "__proto__" ? "is reserved" : undefined;
}

export const attributeValueProblem = (value: string | null): string | undefined =>
  value && value.length > MAX_VALUE_LENGTH ? `is longer than ${MAX_VALUE_LENGTH} characters` : undefined;

/**
 * People's attributes, by id, so that they can precede the first edge. People who agree in all the
 * attributes of `match` form a segment.
 */
export class Attributes implements Part {
  readonly ops = ["set"] as const;
  /** Values by name, then by id. */
  readonly #values = new Map<string, Map<string, string>>();
  readonly #segmentNumbers = new Map<string, number>();
  readonly #segments = new Map<string, number>();
  #match: readonly string[] = [];

  constructor(private readonly feed: Feed) {}

  /** Whether anything divides people into segments. */
  get isMatching(): boolean {
    return this.#match.length > 0;
  }

  /** A small number. 0 stands for a missing value, which matches nobody. Without `match` all are 1. */
  segmentOf(id: string): number {
    return this.#match.length === 0 ? 1 : (this.#segments.get(id) ?? 0);
  }

  matches(a: string, b: string): boolean {
    const segment = this.segmentOf(a);
    return segment !== 0 && segment === this.segmentOf(b);
  }

  get(id: string, name: string): string | undefined {
    return this.#values.get(name)?.get(id);
  }

  /** The values of one attribute, by id. Undefined if nobody has it. */
  holders(name: string): ReadonlyMap<string, string> | undefined {
    return this.#values.get(name);
  }

  has(id: string, where: Where): boolean {
    return where.every(([name, value]) => this.get(id, name) === value);
  }

  of(id: string): Record<string, string> {
    const names = [...this.#values.keys()].filter((name) => this.get(id, name) !== undefined).sort();
    return Object.fromEntries(names.map((name) => [name, this.get(id, name) as string]));
  }

  /** Null removes a value, and so does empty text: people must not match by having none. */
  set(id: string, attributes: AttributeEvent["attributes"]): void {
    for (const [name, value] of Object.entries(attributes)) {
      const values = this.#values.get(name) ?? new Map<string, string>();
      if (value) this.#values.set(name, values.set(id, value));
      else if (values.delete(id) && values.size === 0) this.#values.delete(name);
    }
    const before = this.segmentOf(id);
    if (!this.isMatching || this.#assign(id) === before) return;
    for (const listener of this.feed) {
      listener.viewer?.(id);
      listener.visibility?.(id);
    }
  }

  apply({ node, attributes }: AttributeEvent): void {
    this.set(node, attributes);
  }

  save(): Saved {
    return { facts: this.events() };
  }

  restore({ facts }: Restoring): void {
    for (const event of facts<AttributeEvent>("set")) this.apply(event);
  }

  erase(id: string): void {
    this.set(id, Object.fromEntries([...this.#values.keys()].map((name) => [name, null])));
  }

  /** Where both have a value, that of `to` stays. */
  rename(id: string, to: string): void {
    this.set(to, { ...this.of(id), ...this.of(to) });
    this.erase(id);
  }

  /** Tells the feed nothing, since a change of `match` concerns everyone. */
  matchBy(names: readonly string[]): void {
    this.#match = names;
    this.#segments.clear();
    this.#segmentNumbers.clear();
    for (const id of this.#values.get(names[0])?.keys() ?? []) this.#assign(id);
  }

  /** Refuses events that would bring more names than the limit. */
  checkRoomFor(events: readonly AttributeEvent[]): void {
    const names = new Set(this.#values.keys());
    for (const { attributes } of events) {
      for (const [name, value] of Object.entries(attributes)) {
        if (!value || names.has(name) || names.add(name).size <= MAX_ATTRIBUTES) continue;
        throw new InputError(
          `the attribute ${JSON.stringify(name)} would be one more than the ${MAX_ATTRIBUTES} names that a graph may have. ` +
            "Put what varies in the value, or remove an attribute from everyone.",
        );
      }
    }
  }

  *events(): Generator<AttributeEvent> {
    for (const [name, values] of this.#values) {
      for (const [node, value] of values) yield { op: "set", node, attributes: { [name]: value } };
    }
  }

  #assign(id: string): number {
    const values = this.#match.map((name) => this.get(id, name));
    if (values.includes(undefined)) {
      this.#segments.delete(id);
      return 0;
    }
    const key = JSON.stringify(values);
    const segment = this.#segmentNumbers.get(key) ?? this.#segmentNumbers.size + 1;
    this.#segmentNumbers.set(key, segment);
    this.#segments.set(id, segment);
    return segment;
  }
}
