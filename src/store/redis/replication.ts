/** Waits for Redis's replicas. WAIT blocks its connection, so it has one of its own, apart from the reads. */
import type { Redis } from "ioredis";
import { StoreError } from "../store.js";
import { type Argument, keysOf, script, unavailable } from "./connection.js";

/** WAIT covers its own connection's last write. Replicas apply writes in order, so this one covers all before it. */
const MARK = script({
  keys: [],
  args: [],
  returns: "nothing",
  lua: "call('HINCRBY', meta, 'waits', 1)",
});

export interface ReplicationOptions {
  readonly minReplicas: number;
  readonly replicaWaitMs: number;
}

/**
 * Returns a function that resolves once enough replicas have all that was written before its call.
 * Calls that come during one wait share the next. `guard` gives a script's first arguments.
 */
export function replicaWaiter(
  redis: Redis,
  keyPrefix: string,
  guard: () => Argument[],
  { minReplicas, replicaWaitMs }: ReplicationOptions,
): () => Promise<void> {
  let running: Promise<unknown> = Promise.resolve();
  let next: Promise<void> | undefined;

  async function wait(): Promise<void> {
    next = undefined;
    const keys = keysOf(keyPrefix, MARK);
    // Both leave together, so that no new connection can come between them.
    const [, replicas] = await Promise.all([
      redis.eval(MARK.source, keys.length, ...keys, ...guard()),
      redis.wait(minReplicas, replicaWaitMs),
    ]).catch((error) => Promise.reject(unavailable(error)));
    if (replicas >= minReplicas) return;
    throw new StoreError(
      "unavailable",
      `the write reached ${replicas} of ${minReplicas} Redis replicas in ${replicaWaitMs} ms. ` +
        "The primary has it, but a failover could lose it. Send it again, with the same Idempotency-Key.",
    );
  }

  return () => {
    next ??= running.then(wait);
    running = next.catch(() => {});
    return next;
  };
}
