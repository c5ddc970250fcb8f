/** Blocks, dismissals, opt-outs, erasures and any other events, from the rows of `follow.eventsQuery`. */

import { InputError } from "../../src/common/errors.js";
import { eventSchema } from "../../src/network/event-schema.js";
import type { GraphEvent, LoggedEvent } from "../../src/network/events.js";
import type { DeadLetter, Sink } from "../connector.js";
import { Cursor } from "../stored-cursor.js";
import type { Database } from "./database.js";
import { type EventRow, EventRows } from "./event-rows.js";
import type { Neo4jSource } from "./settings.js";
import { momentIn } from "./times.js";

const ROWS_PER_BATCH = 5000;

export function decodeEvent(text: string): GraphEvent {
  const { at, ...fields } = JSON.parse(text);
  const { data, error } = eventSchema.safeParse(fields);
  if (data && momentIn(at)) return data;
  const [issue] = error?.issues ?? [{ path: ["at"], message: "is not a Unix time, a datetime or ISO text" }];
  throw new InputError(
    `${issue.path.join(".") || "the row"}: ${issue.message}. Fix follow.eventsQuery or the data that it reads.`,
  );
}

/**
 * Returns the step that appends new events, and tells whether more are waiting. Each poll reads the
 * overlap again, and passes over the rows that the last one met, up to the first new row: whatever follows
 * a late row is repeated after it, so the latest event wins. The cursor is a time and names nobody.
 */
export async function followEvents(
  database: Database,
  query: string,
  { follow, database: name, name: source }: Neo4jSource,
  sink: Sink,
): Promise<() => Promise<boolean>> {
  const overlap = Math.ceil(follow.overlapSeconds * 1000);
  const reader = new EventRows(database, query);
  const cursor = new Cursor(sink, "events", [name, query]);
  let stored = Number((await cursor.load()) ?? 0);
  let since = stored;
  let met = new Set<string>();
  /** The time of the newest event that a restart would repeat. */
  let newest = -1;

  async function append(rows: readonly [string, EventRow][], through: number): Promise<void> {
    await sink.caughtUp();
    const events: LoggedEvent[] = [];
    const deadLetters: DeadLetter[] = [];
    let reached = since;
    for (const [key, { payload, moment }] of rows) {
      reached = Math.max(reached, moment?.at ?? 0);
      newest = Math.max(newest, reached, moment?.latest ?? 0);
      try {
        const event = decodeEvent(payload);
        const order = Math.round(1000 * (moment?.at ?? 0));
        // A rename must not be repeated, since someone else may have the id by now. What came before it follows it.
        events.push(
          event.op === "rename"
            ? { ...event, order }
            : sink.network.renames.withPresentIds(source, event, order),
        );
      } catch (error) {
        if (met.has(key)) continue;
        const place = { query: "follow.eventsQuery", at: String(JSON.parse(payload).at ?? null) };
        deadLetters.push({ place, cause: (error as Error).message, payload, encoding: "utf8" });
      }
    }
    stored = Math.floor(Math.min(reached, through));
    await cursor.advance(String(stored), { events, deadLetters });
  }

  return async () => {
    const { rows, through, more } = await reader.read(
      since,
      Math.max(since, (await database.now()) - overlap),
    );
    const firstNew = rows.findIndex(([key]) => !met.has(key));
    for (let at = firstNew; at >= 0 && at < rows.length; at += ROWS_PER_BATCH) {
      await append(rows.slice(at, at + ROWS_PER_BATCH), through);
    }
    since = through;
    met = new Set(rows.flatMap(([key, { moment }]) => (moment && moment.latest < since ? [] : key)));
    if (stored <= newest && newest < since) {
      stored = since;
      await cursor.advance(String(stored));
    }
    return more;
  };
}
