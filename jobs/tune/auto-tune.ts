/** `autoTune`: tunes on the stored graph now and then, and adopts what beats the current ranker. */

import { pause } from "../../src/common/waiting.js";
import { OWN_ORIGIN } from "../../src/network/events.js";
import { DEFAULT_RANKER } from "../../src/network/rankers.js";
import { parseRanker, RANKER_FORMAT } from "../../src/ranking/ranker.js";
import { persist } from "../../src/store/persist.js";
import type { RedisServer } from "../../src/store/redis/server.js";
import type { LeaderTask, TaskContext } from "../leader/leader-parts.js";
import { recordRun, type Schedule, type TuningRun, tuningRuns } from "./runs.js";
import { tuneInThread } from "./tune-in-thread.js";

/** A timer cannot wait for much more than three weeks. */
const LONGEST_PAUSE_MS = 3_600_000;

/** A planner task that does nothing unless `autoTune` is set. Without a Redis, a timer schedules it. */
export function autoTuneTask(redis?: RedisServer): LeaderTask {
  return async (context, signal) => {
    const { autoTune } = context.config;
    if (!autoTune) return;
    const run = async (): Promise<void> => {
      const result = await tuneOnce(context, signal);
      context.log.info({ adopted: result.adopted }, `tuning: ${result.message}`);
      await persist(signal, () => recordRun(context.store, result));
    };
    const schedule = redis
      ? (await import("./bull-schedule.js")).bullSchedule(redis)
      : timerAfterLastRun(context);
    await schedule(Math.round(1000 * autoTune.everySeconds), run, signal);
  };
}

/** The last run is in the store, so a restart neither repeats a run nor puts one off. */
function timerAfterLastRun({ store }: TaskContext): Schedule {
  return async (everyMs, run, signal) => {
    while (!signal.aborted) {
      const [last] = await persist(signal, () => tuningRuns(store));
      const wait = (last?.time ?? Number.NEGATIVE_INFINITY) + everyMs - Date.now();
      await (wait > 0 ? pause(Math.min(wait, LONGEST_PAUSE_MS), signal) : run());
    }
  };
}

/** Rejects only if the signal aborts. Any other failure is the run's result. */
async function tuneOnce(context: TaskContext, signal: AbortSignal): Promise<TuningRun> {
  const { store, replica, settings, config } = context;
  const inUse = (): unknown => replica.network.rankers.get(DEFAULT_RANKER) ?? settings.ranker;
  try {
    await persist(signal, () => replica.catchUp());
    const before = inUse();
    const plain = { format: RANKER_FORMAT, version: 1, horizon: settings.horizon, model: null };
    const current = parseRanker(before ?? plain, "the current ranker");
    const horizon = typeof config.horizon === "number" ? config.horizon : "auto";
    const options = { horizon, k: settings.k, current } as const;
    const { ranker, validation, verdict } = await tuneInThread(replica.network.graph, options, signal);
    await persist(signal, () => replica.catchUp());
    const isOutdated = JSON.stringify(inUse()) !== JSON.stringify(before);
    const adopted = ranker.model !== null && !isOutdated;
    if (adopted) {
      const events = [{ op: "ranker", name: DEFAULT_RANKER, ranker }] as const;
      await persist(signal, () => store.log.append(OWN_ORIGIN, { events }));
    }
    return {
      time: Date.now(),
      adopted,
      recall: validation?.tunedRecall.mean,
      currentRecall: validation?.defaultRecall.mean,
      horizon: adopted ? ranker.horizon : current.horizon,
      message: isOutdated ? "Nothing was adopted: the current ranker changed during the run." : verdict,
    };
  } catch (error) {
    signal.throwIfAborted();
    const message = `The run failed, and the current ranker stays: ${(error as Error).message}`;
    return { time: Date.now(), adopted: false, message };
  }
}
