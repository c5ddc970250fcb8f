import type { Queue } from "bullmq";

/** Jobs that a process runs at once: one searches while the other talks to the store. */
export const CONCURRENCY = 2;

/**
 * A job is a wake-up without a payload. The dirty nodes are in the store, so losing or repeating a job
 * loses nothing.
 */
export interface JobQueue {
  /** Sees to it that this many jobs are waiting. */
  topUp(jobs: number): Promise<void>;
  /** Runs jobs here from now on, or with undefined no more. A job that returns true is followed by another. */
  work(job: (() => Promise<boolean>) | undefined): void;
  /** While it is paused, no process starts a job. */
  setPaused(paused: boolean): Promise<void>;
  /** Undefined if the queue does not answer. */
  isPaused(): Promise<boolean | undefined>;
  readonly queues: readonly Queue[];
  /** Waits for the running jobs. */
  close(): Promise<void>;
}

/** The queue of an embedded store. */
export function inProcessQueue(onError: (error: unknown) => void): JobQueue {
  const running = new Set<Promise<void>>();
  let job: (() => Promise<boolean>) | undefined;
  let waiting = 0;
  let isPaused = false;

  function start(): void {
    for (; job && !isPaused && waiting > 0 && running.size < CONCURRENCY; waiting--) {
      const run = job()
        .then((more) => {
          if (more) waiting++;
        }, onError)
        .then(() => {
          running.delete(run);
          start();
        });
      running.add(run);
    }
  }

  return {
    queues: [],
    async topUp(jobs) {
      waiting = Math.max(waiting, jobs);
      start();
    },
    work(given) {
      job = given;
      start();
    },
    async setPaused(paused) {
      isPaused = paused;
      start();
    },
    isPaused: async () => isPaused,
    async close() {
      job = undefined;
      await Promise.all(running);
    },
  };
}
