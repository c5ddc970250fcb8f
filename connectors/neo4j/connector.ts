import type { Connector, Finding } from "../connector.js";
import { openQuestions } from "../removal-guard.js";
import { findings } from "./check.js";
import { Database } from "./database.js";
import { decodeEvent } from "./events.js";
import { explain } from "./failures.js";
import { runSource } from "./run.js";
import type { Neo4jSource } from "./settings.js";

/** Mirrors a Neo4j database's friendships. It connects when it is run or checked. */
export function neo4jConnector(config: Neo4jSource): Connector {
  return {
    name: config.name,
    kind: "neo4j",
    canConfirm: true,
    run: async (sink, signal) => runSource(new Database(config), config, sink, signal),
    async check(cursors = {}) {
      const found: Finding[] = [];
      for (const message of openQuestions(cursors, config.name)) found.push({ level: "warning", message });
      let database: Database | undefined;
      try {
        database = new Database(config);
        for await (const finding of findings(database, config)) found.push(finding);
      } catch (error) {
        found.push({ level: "error", message: explain(error, config).message });
      } finally {
        await database?.close();
      }
      return found;
    },
    decode: async ({ payload }) => [decodeEvent(payload)],
  };
}
