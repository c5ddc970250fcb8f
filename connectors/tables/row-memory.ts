/** The steps of reading that depend on which rows the source remembers. */

import { idsOfRow, type RowChange, type RowEvent } from "../../src/network/source-rows/events.js";
import type { DeadLetter, Sink, SourceBatch } from "../connector.js";
import { storeIsDown } from "../outage.js";
import type { SourceEvent } from "./row.js";

/** A batch of changes as events, before the remembered rows have been consulted. */
export interface Decoded {
  readonly events: SourceEvent[];
  readonly deadLetters: DeadLetter[];
  /** Deletes that mean nothing unless their row is remembered, each with its dead letter for that case. */
  readonly unclear: Map<RowChange, () => DeadLetter>;
}

/** A source's name, and the tables whose rows it remembers, each named by `tableOf`. */
export interface TableSource {
  readonly name: string;
  readonly tables: readonly string[];
}

export const isUnclear = (event: SourceEvent): event is RowChange =>
  event.op === "row" && event.gone === true && event.unsure === true && event.said === undefined;

/** Rows that no message can change any more would keep their pairs standing for ever. */
export async function forgottenTables({ name, tables }: TableSource, sink: Sink): Promise<RowEvent[]> {
  await sink.caughtUp().catch(storeIsDown);
  const forgotten = sink.network.rows.tablesOf(name).filter((table) => !tables.includes(table));
  return forgotten.map((table) => ({ op: "forget-table", table }));
}

/** The dead letters of those unclear deletes whose row is neither remembered nor written earlier in the batch. */
function unresolvedLetters(
  { events, unclear }: Decoded,
  { name }: TableSource,
  { network }: Sink,
): DeadLetter[] {
  const keys = new Set([...unclear.keys()].map(({ key }) => key));
  const exists = new Map<string, boolean>();
  const letters: DeadLetter[] = [];
  for (const event of events) {
    if (event.op !== "row" || !keys.has(event.key)) continue;
    const { table, key } = event;
    const letter = unclear.get(event);
    const isKnown = exists.get(key + table) ?? network.rows.has(name, table, key);
    if (letter && !isKnown && !idsOfRow(event).some((id) => network.isErased(id))) letters.push(letter());
    exists.set(key + table, !event.gone);
  }
  return letters;
}

/** A truncation also ends the edges that the source wrote before it remembered rows, if they can be from no other table. */
function withOlderEdgesEnded(
  events: SourceEvent[],
  { name, tables }: TableSource,
  sink: Sink,
): SourceEvent[] {
  if (tables.length > 1) return events;
  const deletes: SourceEvent[] = [];
  const { network } = sink;
  const { graph, rows } = network;
  graph.forEachLink((u, v) => {
    const [source, target] = [graph.ids[u], graph.ids[v]];
    if (network.originOf(u, v) !== name || rows.holdsEdge(name, source, target)) return;
    deletes.push({ op: "delete", source, target });
  });
  const at = events.findIndex(({ op }) => op === "truncate");
  return events.slice(0, at).concat(deletes, events.slice(at));
}

/** Completes a decoded batch from the memory of rows, waiting for that only if the batch needs it. */
export async function settle(decoded: Decoded, source: TableSource, sink: Sink): Promise<SourceBatch> {
  const { events, deadLetters, unclear } = decoded;
  const truncates = events.some(({ op }) => op === "truncate");
  if (unclear.size === 0 && !truncates) return { events, deadLetters };
  await sink.caughtUp().catch(storeIsDown);
  return {
    events: truncates ? withOlderEdgesEnded(events, source, sink) : events,
    deadLetters: [...deadLetters, ...unresolvedLetters(decoded, source, sink)],
  };
}
