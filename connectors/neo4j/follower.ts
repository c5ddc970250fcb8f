import type { Sink } from "../connector.js";
import type { Database } from "./database.js";
import type { Relation, Skip } from "./facts.js";
import type { Neo4jSource } from "./settings.js";

export interface Following {
  readonly database: Database;
  readonly config: Neo4jSource;
  readonly sink: Sink;
  readonly relations: readonly Relation[];
  readonly skip: Skip;
}

/** One way of learning what changed in Neo4j since a scan began. */
export interface Follower {
  /** Whether it can go on from a stored position, without a scan. */
  resume(): Promise<boolean>;
  /** Notes the present, runs `scan`, and goes on from what it noted: a write made meanwhile is not lost. */
  restart(scan: () => Promise<void>): Promise<void>;
  /** Appends the changes since the last step. `lost` means that only a scan can tell what they are. */
  step(): Promise<"idle" | "more" | "lost">;
}
