import { InputError } from "../../src/common/errors.js";
import type { Connector, Finding, Sink } from "../connector.js";
import { rideOutages } from "../outage.js";
import { openQuestions } from "../removal-guard.js";
import { findings } from "./check.js";
import { type Database, explain, explained, withDatabase } from "./database.js";
import { differences } from "./differences.js";
import { scan } from "./scan.js";
import { Session } from "./session.js";
import type { PostgresSource } from "./settings.js";
import { dropAll, namesOf, slotOf } from "./slot.js";
import { stream } from "./stream.js";

async function run(config: PostgresSource, sink: Sink, signal: AbortSignal): Promise<void> {
  const session = new Session(config, sink);
  const read = config.mode === "scan" ? scan : stream;
  let logged: string | undefined;
  const report = (error: unknown, inARow: number): Error => {
    const plain = explain(error);
    if (plain instanceof InputError) return plain;
    session.report("retrying", plain.message);
    if (inARow === 1 || plain.message !== logged) sink.log.warn({ source: config.name }, plain.message);
    logged = plain.message;
    return plain;
  };
  await rideOutages((progressed) => read(session, signal, progressed), report, signal);
}

/** Mirrors tables of a PostgreSQL database. It connects when it is run or checked. */
export function postgresConnector(config: PostgresSource): Connector {
  const use = <T>(task: (database: Database) => Promise<T>): Promise<T> =>
    withDatabase(config.url, task).catch(explained);
  return {
    name: config.name,
    kind: "postgres",
    canConfirm: true,
    run: (sink, signal) => run(config, sink, signal),
    async check(cursors = {}) {
      const found = openQuestions(cursors, config.name).map(
        (message): Finding => ({ level: "warning", message }),
      );
      await use(async (database) => {
        for await (const finding of findings(database, config, cursors)) found.push(finding);
      }).catch(({ message }) => found.push({ level: "error", message }));
      return found;
    },
    heldBytes: async (cursors) =>
      config.mode === "scan"
        ? undefined
        : use(async (database) => (await slotOf(database, namesOf(config, cursors).slot))?.heldBytes),
    differences: (reading) => use((database) => differences(database, config, reading)),
    async detach(cursors) {
      const { slot, publication, ownsPublication } = namesOf(config, cursors);
      const done = await use((database) => dropAll(database, [slot], ownsPublication ? [publication] : []));
      return done.length > 0 ? done : ["it has no slot or publication"];
    },
  };
}
