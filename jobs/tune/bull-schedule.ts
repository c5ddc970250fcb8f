import { once } from "node:events";
import { Queue, Worker } from "bullmq";
import { pause } from "../../src/common/waiting.js";
import type { RedisServer } from "../../src/store/redis/server.js";
import type { Schedule } from "./runs.js";

const NAME = "tune";
/** With Redis away, BullMQ's own close would wait for it. */
const CLOSE_MS = 1000;
/** Redis may have lost the schedule with its data, so it is looked for this often. */
const CHECK_MS = 60_000;
/** While a run is scheduled, BullMQ's blocking read lasts up to 10 seconds, which must not count as silence. */
const SILENCE_MS = 15_000;

/** A BullMQ job scheduler. It lives in Redis, so the time of the next run outlasts restarts and planners. */
export function bullSchedule(server: RedisServer): Schedule {
  return async (everyMs, run, signal) => {
    const own = server.client({ maxRetriesPerRequest: 0 });
    const workers = server.client({ maxRetriesPerRequest: null, socketTimeout: SILENCE_MS });
    const shared = { prefix: `${server.keyPrefix}:bull`, skipVersionCheck: true };
    // The store's own connection reports outages.
    const ignore = (): void => {};
    const queue = new Queue(NAME, { ...shared, connection: own }).on("error", ignore);
    const worker = new Worker(NAME, run, { ...shared, connection: workers }).on("error", ignore);

    async function keepScheduled(): Promise<void> {
      while (!signal.aborted) {
        if (Number((await queue.getJobScheduler(NAME))?.every) !== everyMs) {
          const opts = { removeOnComplete: 10, removeOnFail: 10 };
          await queue.upsertJobScheduler(NAME, { every: everyMs }, { name: NAME, opts });
        }
        await pause(CHECK_MS, signal);
      }
    }

    try {
      await Promise.race([keepScheduled(), once(signal, "abort")]);
    } finally {
      const closing = Promise.allSettled([worker.close(), queue.close()]);
      await Promise.race([closing, pause(CLOSE_MS, new AbortController().signal)]);
      own.disconnect();
      workers.disconnect();
    }
  };
}
