/** `mode: scan`: one copy after another. */
import { pause } from "../../src/common/waiting.js";
import { CONFIRMED_CURSOR } from "../connector.js";
import { describe } from "./catalog.js";
import { copyTables } from "./copy.js";
import { type Database, explain, withDatabase } from "./database.js";
import { readingObstacles, refuse } from "./obstacles.js";
import { BEGIN } from "./read-tables.js";
import type { Session } from "./session.js";
import { pauseMs } from "./settings.js";
import { dropAll, OWN_NAME, removing } from "./slot.js";

const REVIEW_MS = 1000;

/** A source that has streamed before must not leave its slot behind, nor resume from its old position. */
async function leaveStream(database: Database, session: Session): Promise<void> {
  const { [OWN_NAME]: own, position } = await session.sink.cursors();
  if (position)
    await session.sink.append({ events: [], cursors: [{ key: "position", from: position, to: "" }] });
  if (own === undefined) return;
  session.warnings = await dropAll(database, [own], [own]).then(
    () => [],
    (error) => [
      `${explain(error).message} The slot from mode: stream holds WAL until you run: ${removing(own)}`,
    ],
  );
}

export async function scan(session: Session, signal: AbortSignal, progressed: () => void): Promise<void> {
  const { config, sink } = session;
  const confirmation = async (): Promise<string> => (await sink.cursors())[CONFIRMED_CURSOR];
  const copy = async (database: Database): Promise<void> => {
    if (!session.hasCopied) await leaveStream(database, session);
    const tables = await describe(database, config.tables, sink.directed);
    refuse(await readingObstacles(database, tables));
    await database.query(BEGIN);
    await copyTables(database, tables, session);
  };
  while (!signal.aborted) {
    const [began, confirmed] = [Date.now(), await confirmation()];
    await withDatabase(config.url, copy, { signal });
    progressed();
    const due = Date.now() + pauseMs(config);
    do {
      await session.review(began);
      await pause(Math.min(REVIEW_MS, due - Date.now()), signal);
    } while (!signal.aborted && Date.now() < due && (await confirmation()) === confirmed);
  }
}
