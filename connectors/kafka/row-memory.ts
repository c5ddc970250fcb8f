/** The steps of reading that depend on which rows the source remembers. */
import type { KafkaSource } from "../../config/kafka.js";
import { idsOfRow, type RowEvent } from "../../src/network/source-rows/events.js";
import type { DeadLetter, Sink, SourceBatch } from "../connector.js";
import type { Decoded } from "./decoder.js";
import type { SourceEvent } from "./formats/format.js";
import { remembersRows, tableOf } from "./formats/identity.js";
import { storeIsDown } from "./trouble.js";

/** Rows that no message can change any more would keep their pairs standing for ever. */
export async function forgottenTables(config: KafkaSource, sink: Sink): Promise<RowEvent[]> {
  await sink.caughtUp().catch(storeIsDown);
  const read = remembersRows(config) ? config.topics.map((topic) => tableOf(topic, config)) : [];
  const forgotten = sink.network.rows.tablesOf(config.name).filter((table) => !read.includes(table));
  return forgotten.map((table) => ({ op: "forget-table", table }));
}

/** The dead letters of those unclear deletes whose row is neither remembered nor written earlier in the batch. */
function unresolvedLetters(
  { events, unclear }: Decoded,
  { name }: KafkaSource,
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

/** A truncation also ends the edges that the source wrote before it remembered rows, if they can be from no other topic. */
function withOlderEdgesEnded(
  events: SourceEvent[],
  { name, topics }: KafkaSource,
  sink: Sink,
): SourceEvent[] {
  if (topics.length > 1) return events;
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
export async function settle(decoded: Decoded, config: KafkaSource, sink: Sink): Promise<SourceBatch> {
  const { events, deadLetters, unclear } = decoded;
  const truncates = events.some(({ op }) => op === "truncate");
  if (unclear.size === 0 && !truncates) return { events, deadLetters };
  await sink.caughtUp().catch(storeIsDown);
  return {
    events: truncates ? withOlderEdgesEnded(events, config, sink) : events,
    deadLetters: [...deadLetters, ...unresolvedLetters(decoded, config, sink)],
  };
}
