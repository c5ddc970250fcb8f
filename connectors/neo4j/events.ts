/** Blocks, dismissals, opt-outs, erasures and edge changes, from the rows of `follow.eventsQuery`. */
import type { Neo4jSource } from "../../config/neo4j.js";
import { InputError } from "../../src/graph/errors.js";
import { eventSchema } from "../../src/graph/event-schema.js";
import type { GraphEvent } from "../../src/graph/events.js";
import type { DeadLetter, Sink } from "../connector.js";
import { Cursor } from "./cursor.js";
import { idOf, subquery } from "./cypher.js";
import type { Database, Row } from "./database.js";

const ID_COLUMNS = new Set(["source", "target", "node"]);

export const inTimeOrder = (query: string): string => `${subquery(query)} RETURN * ORDER BY at`;

/** The row as JSON, without its nulls: one query can then return events of different shapes. */
function textOf(row: Row): string {
  const fields = Object.entries(row).filter(([, value]) => value !== null);
  return JSON.stringify(Object.fromEntries(fields), (column, value) => {
    if (ID_COLUMNS.has(column)) return idOf(value) ?? value;
    return typeof value === "bigint" ? Number(value) : value;
  });
}

export function decodeEvent(text: string): GraphEvent {
  const { at, ...fields } = JSON.parse(text);
  const { data, error } = eventSchema.safeParse(fields);
  if (data && typeof at === "number") return data;
  const [issue] = error?.issues ?? [{ path: ["at"], message: "is not in Unix milliseconds" }];
  throw new InputError(
    `${issue.path.join(".") || "the row"}: ${issue.message}. Fix follow.eventsQuery or the data that it reads.`,
  );
}

/**
 * Returns the step that appends new events. Each poll reads the overlap again, and passes over the rows
 * that the last one met, up to the first new row: whatever follows a late row is repeated after it, so the
 * latest event wins. The cursor is a time and names nobody.
 */
export async function followEvents(
  database: Database,
  query: string,
  { follow, database: name }: Neo4jSource,
  sink: Sink,
): Promise<() => Promise<void>> {
  const overlap = Math.ceil(follow.overlapSeconds * 1000);
  const cursor = new Cursor(sink, "events", [name, query]);
  let stored = Number((await cursor.load()) ?? 0);
  let since = stored;
  let met = new Set<string>();
  /** The time of the newest event that a restart would repeat. */
  let newest = -1;

  return async () => {
    const nextSince = Math.max(since, (await database.now()) - overlap);
    const meeting = new Set<string>();
    let behindNew = false;
    await database.stream(inTimeOrder(query), { since: BigInt(since) }, async (rows) => {
      const events: GraphEvent[] = [];
      const deadLetters: DeadLetter[] = [];
      let reached = since;
      for (const row of rows) {
        const payload = textOf(row);
        const at = typeof row.at === "bigint" || typeof row.at === "number" ? Number(row.at) : Number.NaN;
        if (at < since) continue;
        if (at > reached) reached = at;
        if (!(at < nextSince)) meeting.add(payload);
        const isNew = !met.has(payload);
        behindNew ||= isNew;
        if (!behindNew) continue;
        try {
          events.push(decodeEvent(payload));
        } catch (error) {
          const place = { query: "follow.eventsQuery", at: String(row.at) };
          if (isNew) deadLetters.push({ place, cause: (error as Error).message, payload, encoding: "utf8" });
        }
      }
      if (events.length + deadLetters.length === 0) return;
      newest = Math.max(newest, reached);
      stored = Math.floor(Math.min(reached, nextSince));
      await cursor.advance(String(stored), { events, deadLetters });
    });
    since = nextSince;
    met = meeting;
    if (stored <= newest && newest < since) {
      stored = since;
      await cursor.advance(String(stored));
    }
  };
}
