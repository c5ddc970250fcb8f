/** Rows of relationships as edges. Parallel and opposite ones are one edge, as heavy as the heaviest. */
import { InputError } from "../../src/graph/errors.js";
import { type EdgeEvent, idProblem, weightProblem } from "../../src/graph/events.js";
import type { Sink } from "../connector.js";
import { idOf } from "./cypher.js";
import type { Row } from "./database.js";

export interface Edge {
  readonly source: string;
  readonly target: string;
  /** 0 if no relationship joins the pair; NaN if none of them has a usable weight. */
  weight: number;
}

/** Hears why a row is left out. */
export type Skip = (cause: string, row: Row) => void;

export const pairKey = (a: string, b: string): string =>
  a < b ? `${a.length}:${a}${b}` : `${b.length}:${b}${a}`;

function endOf(row: Row, column: "source" | "target", skip: Skip): string | undefined {
  if (!(column in row)) {
    throw new InputError(
      `mapping.query returns no column "${column}". End it like: RETURN a.id AS source, b.id AS target.`,
    );
  }
  const id = idOf(row[column]);
  const unusable = row[column] === null ? "is missing" : "is neither a string nor an integer";
  const problem = id === undefined ? unusable : idProblem(id);
  if (problem === undefined) return id;
  skip(`an id ${problem}`, row);
  return undefined;
}

function weightOf(row: Row, skip: Skip): number {
  const value = row.weight ?? 1;
  const weight = typeof value === "bigint" || typeof value === "number" ? Number(value) : Number.NaN;
  const problem = weightProblem(weight);
  if (problem === undefined) return weight;
  skip(`a weight ${problem}`, row);
  return Number.NaN;
}

export function absorb(edge: Edge, weight: number): void {
  if (weight > edge.weight || !(edge.weight > 0)) edge.weight = weight;
}

/** The rows' edges by `pairKey`. */
export function edgesOf(rows: readonly Row[], skip: Skip): Map<string, Edge> {
  const edges = new Map<string, Edge>();
  for (const row of rows) {
    const source = endOf(row, "source", skip);
    const target = source && endOf(row, "target", skip);
    if (!source || !target || source === target) continue;
    const weight = weightOf(row, skip);
    const key = pairKey(source, target);
    const edge = edges.get(key);
    if (edge) absorb(edge, weight);
    else edges.set(key, { source, target, weight });
  }
  return edges;
}

/** The events that make the graph agree with `edges`. An edge that another source wrote last is left alone. */
export function differences(sink: Sink, edges: Iterable<Edge>): EdgeEvent[] {
  const events: EdgeEvent[] = [];
  for (const { source, target, weight } of edges) {
    const present = sink.edge(source, target);
    if (present?.owned === false || Number.isNaN(weight) || weight === (present?.weight ?? 0)) continue;
    if (weight === 0) events.push({ op: "delete", source, target });
    else
      events.push(weight === 1 ? { op: "upsert", source, target } : { op: "upsert", source, target, weight });
  }
  return events;
}

/** Appends the `differences`, if there are any. */
export async function mirror(sink: Sink, edges: Iterable<Edge>): Promise<void> {
  await sink.caughtUp();
  const events = differences(sink, edges);
  if (events.length > 0) await sink.append({ events });
}
