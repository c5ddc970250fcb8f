/**
 * Writes that do not wait for the app's locks. Cypher has no way to ask for that, so a second connection watches
 * each write, and ends it if it is blocked. Until then it holds its own locks, and the app might wait for those.
 */
import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Session } from "neo4j-driver";
import type { Database } from "./database.js";
import { codeOf } from "./failures.js";

const WATCH_MS = 100;
/** A commit that takes longer waits for a lock. Nothing can end it, so it is left to itself. */
const LONGEST_COMMIT_MS = 2000;
/** Neo4j keeps all relationships of a node in one chain until it has about 50. */
const LONGEST_CHAIN = 64;

/**
 * Locks the nodes `$linked`, and changes nothing. To add or remove a relationship, Neo4j locks its ends and its
 * neighbors in their chains only while it commits, when the wait can be neither seen nor ended. So this goes first.
 */
export const LOCK_ENDS = `CALL { UNWIND $linked AS element MATCH (n) WHERE elementId(n) = element SET n += {}
  WITH n WHERE COUNT { (n)--() } <= ${LONGEST_CHAIN} MATCH (n)-[r]-() SET r += {} }`;

const STATUS = `SHOW TRANSACTIONS YIELD metaData, status, resourceInformation
  WHERE metaData.granch = $tag
  RETURN status, resourceInformation.resourceType AS type, resourceInformation.resourceIds AS ids`;

/** A lock names its node or relationship by the internal id. */
const NODES = "MATCH (n) WHERE id(n) IN $ids RETURN elementId(n) AS element";
const ENDS = "MATCH (a)-[r]->(b) WHERE id(r) IN $ids UNWIND [a, b] AS n RETURN elementId(n) AS element";
const LOCKED_NODES: Readonly<Record<string, string>> = {
  NODE: NODES,
  NODE_RELATIONSHIP_GROUP_DELETE: NODES,
  RELATIONSHIP_GROUP: NODES,
  DEGREES: NODES,
  RELATIONSHIP: ENDS,
  RELATIONSHIP_DELETE: ENDS,
};

export class Locks {
  /** By a node's element id, the status of the write that it blocked, which names the other transaction. */
  readonly #locked = new Map<string, string>();

  constructor(private readonly database: Database) {}

  get size(): number {
    return this.#locked.size;
  }

  /** Whether a write has met a lock on this node, or on one of its relationships. */
  has(element: string): boolean {
    return this.#locked.has(element);
  }

  /** Forgets the locks whose transaction has ended. */
  async refresh(): Promise<void> {
    if (this.#locked.size === 0) return;
    const rows = await this.database.readLatest("SHOW TRANSACTIONS YIELD transactionId");
    const open = new Set(rows.map(({ transactionId }) => transactionId));
    for (const [element, status] of this.#locked)
      if (!status.split(/[\s,[\]]+/).some((word) => open.has(word))) this.#locked.delete(element);
  }

  /** Returns false if the transaction was given up for a lock. `work` must give it the `metadata`. */
  async attempt(work: (session: Session, metadata: object) => Promise<unknown>): Promise<boolean> {
    const tag = randomUUID();
    // Closing the session ends a transaction that still waits.
    const blocked = await this.database.inSession(async (session) => {
      const done = work(session, { granch: tag }).then(
        () => "done" as const,
        (error) =>
          /\.(Deadlock|LockAcquisitionTimeout|EntityNotFound)/.test(codeOf(error))
            ? {}
            : Promise.reject(error),
      );
      done.catch(() => {});
      for (let committing = 0; ; ) {
        const outcome = await Promise.race([done, sleep(WATCH_MS)]);
        if (outcome) return outcome;
        const [row] = await this.database.readLatest(STATUS, { tag });
        if (row?.status === "Closing") committing += WATCH_MS;
        if (String(row?.status).startsWith("Blocked") || committing > LONGEST_COMMIT_MS) return row;
      }
    });
    if (blocked === "done") return true;
    const { status, type, ids } = blocked as Record<string, unknown>;
    const query = LOCKED_NODES[String(type)];
    for (const { element } of query ? await this.database.readLatest(query, { ids }) : [])
      this.#locked.set(String(element), String(status));
    return false;
  }
}
