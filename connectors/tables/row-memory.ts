/** The steps of reading that depend on which rows the source remembers. */

import { idsOfRow, type RowChange, type RowEvent } from "../../src/network/source-rows/events.js";
import type { DeadLetter, Reading, SourceBatch } from "../connector.js";
import { storeIsDown } from "../outage.js";
import { BatchRows } from "./batch-rows.js";
import { type Erasures, WAITING_LISTS } from "./erasures.js";
import type { SourceEvent } from "./row.js";
import { completed, isPartial } from "./unchanged.js";

/** A batch of changes as events, before the remembered rows have been consulted. */
export interface Decoded {
  readonly events: SourceEvent[];
  readonly deadLetters: DeadLetter[];
  /** Changes that cannot be applied unless their row is remembered, each with its dead letter for that case. */
  readonly unclear: Map<RowChange, () => DeadLetter>;
}

/** A source's name, and the tables whose rows it remembers, each named by `tableOf`. */
export interface TableSource {
  readonly name: string;
  readonly tables: readonly string[];
  /** For a source whose rows are people. */
  readonly erasures?: Erasures;
}

/** Whether a change belongs in `Decoded.unclear`. */
export const isUnclear = (event: SourceEvent): event is RowChange =>
  event.op === "row" && (event.gone ? event.unsure === true && event.said === undefined : isPartial(event));

/** Events that forget the tables which the source no longer reads. Their rows would otherwise keep their pairs standing for ever. */
export async function forgottenTables(
  { name, tables, erasures }: TableSource,
  sink: Reading,
): Promise<RowEvent[]> {
  await sink.caughtUp().catch(storeIsDown);
  const { rows } = sink.network;
  // Rows from when the source had meaning: person would erase their people with their next change.
  const isKept = (table: string): boolean =>
    erasures
      ? [...tables, ...WAITING_LISTS].includes(table)
      : tables.includes(table) && !rows.holdsPeople(name, table);
  const forgotten = rows.tablesOf(name).filter((table) => !isKept(table));
  return forgotten.map((table) => ({ op: "forget-table", table }));
}

/** A truncation also ends the edges that the source wrote before it remembered rows, if they can be from no other table. */
function withOlderEdgesEnded(
  events: SourceEvent[],
  { name, tables }: TableSource,
  sink: Reading,
): SourceEvent[] {
  if (tables.length > 1) return events;
  const deletes: SourceEvent[] = [];
  const { links, rows } = sink.network;
  for (const { source, target, origin } of links.all()) {
    if (origin === name && !rows.holdsEdge(name, source, target))
      deletes.push({ op: "delete", source, target });
  }
  const at = events.findIndex(({ op }) => op === "truncate");
  return events.slice(0, at).concat(deletes, events.slice(at));
}

/** Whether a batch can be stored as it is, without a look at the remembered rows. */
const isComplete = ({ events, unclear }: Decoded, { erasures }: TableSource): boolean =>
  events.length === 0 || (unclear.size === 0 && !erasures && !events.some(({ op }) => op === "truncate"));

/** Completes a decoded batch from the remembered rows. It waits for the network only if the batch needs that. */
export async function settle(decoded: Decoded, source: TableSource, sink: Reading): Promise<SourceBatch> {
  const { events, unclear } = decoded;
  if (isComplete(decoded, source)) return { events, deadLetters: decoded.deadLetters };
  await sink.caughtUp().catch(storeIsDown);
  const { network } = sink;
  const deadLetters = [...decoded.deadLetters];
  const batch = new BatchRows(network, source.name);
  const truncates = events.some(({ op }) => op === "truncate");
  for (const given of truncates ? withOlderEdgesEnded(events, source, sink) : events) {
    let event: SourceEvent | undefined = given;
    if (given.op === "row" && unclear.has(given)) {
      const row = batch.find(given);
      if (isPartial(given)) event = completed(given, row?.says);
      const isLost = event === undefined || (given.gone && row === undefined);
      const letter = unclear.get(given) as () => DeadLetter;
      if (isLost && !idsOfRow(given).some((id) => network.isErased(id))) deadLetters.push(letter());
    }
    if (event === undefined) continue;
    if (source.erasures) source.erasures.add(event, batch, network);
    else batch.add(event);
  }
  source.erasures?.finish(batch);
  return { events: batch.events, deadLetters };
}
