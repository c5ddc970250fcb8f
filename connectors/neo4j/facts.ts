/**
 * What a source mirrors, in one shape: an edge or a rule joins two people, a membership joins a person to a
 * group, an attribute joins a person to its name, and a suspension or an opt-out has an empty target.
 */
import type { FactKind } from "../../src/network/events.js";
import type { Sink, SourceBatch } from "../connector.js";
import type { Row } from "./database.js";

export interface Fact {
  readonly source: string;
  readonly target: string;
  /** 0 if Neo4j does not hold it; NaN if it does, but without a usable weight. */
  weight: number;
  /** In Unix seconds. */
  time?: number;
  /** An attribute's value, or "private" for a private membership. */
  value?: string;
}

/** A fact as granch has it. It is `owned` unless another source wrote it last. */
export type Held = Pick<Fact, "weight" | "time" | "value"> & { readonly owned: boolean };

/** Hears why a row is left out. A cause that has a `fix` of its own gets a warning of its own. */
export type Skip = (cause: string, row: Row, fix?: string) => void;

/** A label, with the property that names its nodes. */
export interface End {
  readonly label: string;
  readonly idProperty: string;
}

/** Relationships from people. */
export interface Link {
  readonly types: readonly string[];
  readonly from: End;
  readonly to: End;
  /** Whether a relationship in either direction says the same. */
  readonly symmetric: boolean;
  readonly weightProperty?: string;
  readonly timeProperty?: string;
  /** Further columns, as expressions of the relationship `r` and its end `b`. */
  readonly columns?: Readonly<Record<string, string>>;
  /** The properties of `b` that those read. */
  readonly endProperties?: readonly string[];
}

/** One query for facts. It has a `link`, or `properties` of people, unless the user wrote it. */
export interface Reading {
  readonly query: string;
  readonly parameters?: Row;
  readonly link?: Link;
  readonly properties?: readonly string[];
  factsOf(row: Row, skip: Skip): Fact[];
}

/** One kind of fact: how Neo4j is asked for it, and how granch keeps it. */
export interface Relation {
  readonly name: FactKind;
  readonly readings: readonly Reading[];
  readonly symmetric: boolean;
  held(source: string, target: string): Held | undefined;
  /** What this source owns, once each. The graph may change between two steps. */
  owned(): Iterable<readonly [string, string]>;
  /** The events that make granch agree with the fact. */
  eventsOf(fact: Fact): SourceBatch["events"];
  /** The events that put in order what single facts cannot. `renamed` are the new ids since the last call. */
  tidy?(renamed: readonly string[]): SourceBatch["events"];
}

export const keyOf = ({ symmetric }: Pick<Relation, "symmetric">, a: string, b: string): string =>
  symmetric && b < a ? `${b.length}:${b}${a}` : `${a.length}:${a}${b}`;

/** Several rows are one fact, as heavy as the heaviest and as old as the oldest. */
export function absorb(fact: Fact, { weight, time, value }: Omit<Held, "owned">): void {
  if (weight === 0) return;
  if (weight > fact.weight || !(fact.weight > 0)) fact.weight = weight;
  if (time && !(fact.time && fact.time <= time)) fact.time = time;
  fact.value ??= value;
}

/** The rows' facts by `keyOf`. */
export function factsOf(
  relation: Relation,
  reading: Reading,
  rows: readonly Row[],
  skip: Skip,
): Map<string, Fact> {
  const facts = new Map<string, Fact>();
  for (const row of rows) {
    for (const fact of reading.factsOf(row, skip)) {
      const key = keyOf(relation, fact.source, fact.target);
      const first = facts.get(key);
      if (first) absorb(first, fact);
      else facts.set(key, fact);
    }
  }
  return facts;
}

/** A fact without a time leaves the held one alone. So does a time in the future, which granch would not store. */
const agreesInTime = ({ time }: Fact, held: Held): boolean =>
  !time || time === held.time || (Boolean(held.time) && 1000 * time > Date.now());

export const agree = (fact: Fact, held: Held): boolean =>
  fact.weight === held.weight && fact.value === held.value && agreesInTime(fact, held);

/** The events that make granch agree with `facts`. What another source wrote last is left alone. */
export function differences(relation: Relation, facts: Iterable<Fact>): SourceBatch["events"] {
  const differs = (fact: Fact): boolean => {
    const held = relation.held(fact.source, fact.target);
    if (Number.isNaN(fact.weight) || held?.owned === false) return false;
    return fact.weight === 0 ? held !== undefined : !(held && agree(fact, held));
  };
  return [...facts].filter(differs).flatMap(relation.eventsOf);
}

/** Appends the `differences`, if there are any. */
export async function mirror(sink: Sink, relation: Relation, facts: Iterable<Fact>): Promise<void> {
  await sink.caughtUp();
  const events = differences(relation, facts);
  if (events.length > 0) await sink.append({ events });
}
