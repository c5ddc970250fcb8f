import { setTimeout as sleep } from "node:timers/promises";
import { Queue, Worker } from "bullmq";
import type { Redis } from "ioredis";
import { unavailable } from "../../src/store/redis/connection.js";
import type { RedisServer } from "../../src/store/redis/server.js";
import { CONCURRENCY, type JobQueue } from "./queue.js";

const NAME = "expand";
/** With Redis away, BullMQ's own close would wait for it. */
const CLOSE_MS = 3000;
/** So would the question whether the queue is paused, which every status asks. */
const ANSWER_MS = 500;

export function bullQueue(server: RedisServer, leaseMs: number, onError: (error: unknown) => void): JobQueue {
  const prefix = `${server.keyPrefix}:bull`;
  const clients: Redis[] = [];
  // The store's own connection reports outages; these would only repeat it.
  const ignore = (): void => {};
  const client = (maxRetriesPerRequest: number | null): Redis => {
    const redis = server.client({ maxRetriesPerRequest });
    clients.push(redis);
    return redis;
  };
  const defaultJobOptions = { removeOnComplete: 50, removeOnFail: 50 };
  const streams = { events: { maxLen: 200 } };
  // BullMQ never repeats a version check that an outage has failed, and the queue would stay broken.
  const own = { connection: client(0), prefix, defaultJobOptions, streams, skipVersionCheck: true };
  const queue = new Queue(NAME, own).on("error", ignore);
  let worker: Worker | undefined;

  return {
    queues: [queue],

    async topUp(jobs) {
      try {
        const missing = jobs - (await queue.getWaitingCount());
        if (missing > 0)
          await queue.addBulk(Array.from({ length: missing }, () => ({ name: NAME, data: {} })));
      } catch (error) {
        throw unavailable(error);
      }
    },

    setPaused: (paused) =>
      (paused ? queue.pause() : queue.resume()).catch((error) => Promise.reject(unavailable(error))),
    isPaused: () =>
      Promise.race([queue.isPaused().catch(() => undefined), sleep(ANSWER_MS, undefined, { ref: false })]),

    work(job) {
      if (!job) {
        worker?.close().catch(ignore);
        worker = undefined;
      }
      if (!job || worker) return;
      const options = {
        connection: client(null),
        prefix,
        concurrency: CONCURRENCY,
        lockDuration: leaseMs,
        stalledInterval: leaseMs,
        // A job has no payload that could be to blame, so stalling again is no reason to fail it.
        maxStalledCount: 1_000_000,
        runRetryDelay: 500,
        // In seconds: an idle worker's blocking read must return before it counts as silence.
        drainDelay: 1,
      };
      const run = async (): Promise<void> => {
        // If the follow-up is lost, the planner adds another.
        if (await job()) await queue.add(NAME, {}).catch(ignore);
      };
      worker = new Worker(NAME, run, options).on("error", ignore).on("failed", (_, error) => onError(error));
    },

    async close() {
      const closing = Promise.allSettled([worker?.close(), queue.close()]);
      await Promise.race([closing, sleep(CLOSE_MS, undefined, { ref: false })]);
      for (const redis of clients) redis.disconnect();
    },
  };
}
