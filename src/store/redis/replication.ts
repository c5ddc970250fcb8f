/** Waits for Redis's replicas. WAIT blocks its connection, so it has one of its own, apart from the reads. */
import type { Redis } from "ioredis";
import { StoreError } from "../store.js";
import { type Argument, keysOf, script, unavailable } from "./connection.js";

const MOST_TOKENS = 16;

/** WAIT covers its own connection's last write. Replicas apply writes in order, so this one covers all before it. */
const MARK = script({
  keys: [],
  args: [],
  returns: "the tokens of the first entries that the caller has not seen",
  lua: `
call('HINCRBY', meta, 'waits', 1)
local found = {}
for version = seenVersion + 1, math.min(call('HGET', meta, 'head'), seenVersion + ${MOST_TOKENS}) do
  found[#found + 1] = call('HGET', tokens, whole(version))
end
return found`,
});

export interface ReplicationOptions {
  readonly minReplicas: number;
  readonly replicaWaitMs: number;
}

/**
 * Call it right after sending a write, and call its result once that is answered, with the new entry's token if
 * there is one. That resolves once enough replicas have the write.
 */
export type ReplicaWait = () => (token?: string) => Promise<void>;

interface Waited {
  readonly tokens: readonly string[];
  readonly replicas: number;
}

/** Calls that come during one wait share the next. `guard` gives a script's first arguments. */
export function replicaWaiter(
  redis: Redis,
  keyPrefix: string,
  guard: () => Argument[],
  { minReplicas, replicaWaitMs }: ReplicationOptions,
): ReplicaWait {
  let running: Promise<Waited> | undefined;
  let next: Promise<Waited> | undefined;

  function wait(): Promise<Waited> {
    next = undefined;
    const keys = keysOf(keyPrefix, MARK);
    // Both leave together, so that no new connection can come between them.
    running = Promise.all([
      redis.eval(MARK.source, keys.length, ...keys, ...guard()) as Promise<string[]>,
      redis.wait(minReplicas, replicaWaitMs),
    ])
      .then(
        ([tokens, replicas]) => ({ tokens, replicas }),
        (error) => Promise.reject(unavailable(error)),
      )
      .finally(() => {
        running = undefined;
      });
    return running;
  }

  function waitFromNow(): Promise<Waited> {
    if (running) next ??= running.then(wait, wait);
    return next ?? wait();
  }

  return () => {
    // A wait that leaves with the write saves a round trip. It counts only if Redis had the write by then.
    const early = running || next ? undefined : wait().catch(() => undefined);
    return async (token) => {
      const first = token === undefined ? undefined : await early;
      const { replicas } = first?.tokens.includes(token as string) ? first : await waitFromNow();
      if (replicas >= minReplicas) return;
      throw new StoreError(
        "unavailable",
        `the write reached ${replicas} of ${minReplicas} Redis replicas in ${replicaWaitMs} ms. ` +
          "The primary has it, but a failover could lose it. Send it again, with the same Idempotency-Key.",
      );
    };
  };
}
