/** Implements the `Service` on whichever loaded store is current. */

import { CONFIRMED_CURSOR } from "../../connectors/connector.js";
import { tuningRuns } from "../../jobs/tune/runs.js";
import { InputError } from "../common/errors.js";
import { noteRequest } from "../common/give-way.js";
import { API_ORIGIN, type LoggedEvent, OWN_ORIGIN } from "../network/events.js";
import type { Network } from "../network/network.js";
import { EngineClosed } from "../proximity/local/engine.js";
import type { LoadedStore, ProcessContext } from "../runtime/loaded-store.js";
import type { Supervisor } from "../runtime/supervisor.js";
import { setCursor } from "../store/set-cursor.js";
import { MAX_DEAD_LETTERS, type StoredDeadLetter, StoreError, StoreReset } from "../store/store.js";
import { experimentStatus } from "./experiment.js";
import { experimentSet, rankerDeleted, rankerStatuses, rankerStored } from "./ranker-changes.js";
import { type Service, ServiceError, type SourceStatus, type WriteOptions } from "./service.js";
import { statusOf } from "./status.js";

async function append(
  { store, replica }: LoadedStore,
  origin: string,
  events: readonly LoggedEvent[],
  { idempotency }: WriteOptions = {},
): Promise<number> {
  noteRequest();
  replica.network.checkRoomFor(events);
  return (await store.log.append(origin, { events, idempotency, isRequested: true })) as number;
}

async function findLetter({ store }: LoadedStore, id: string): Promise<StoredDeadLetter> {
  const letter = (await store.log.deadLetters(MAX_DEAD_LETTERS)).find((any) => any.id === id);
  if (!letter) throw new ServiceError("not-found", `there is no dead letter ${JSON.stringify(id)}`);
  return letter;
}

async function countsOf({ store, replica, reads }: LoadedStore): Promise<Record<string, number>> {
  await replica.catchUp();
  // A store that takes no writes still has counts to show.
  await reads.impressions.countAccepted().catch(() => {});
  return store.impressions.counts();
}

function refusalOf(error: unknown): unknown {
  if (error instanceof StoreError && error.code === "conflict")
    return new ServiceError("conflict", error.message);
  if (error instanceof StoreError || error instanceof EngineClosed)
    return new ServiceError("unavailable", error.message);
  return error instanceof InputError ? new ServiceError("invalid", error.message) : error;
}

export function createService(supervisor: Supervisor, context: ProcessContext): Service {
  async function use<T>(action: (loaded: LoadedStore) => Promise<T>, isRetry = false): Promise<T> {
    try {
      const loaded = supervisor.loaded();
      return await action(loaded instanceof Promise ? await loaded : loaded);
    } catch (error) {
      // Only reads search, and a store that was reset has refused the step, so this repeats no write.
      if ((error instanceof EngineClosed || error instanceof StoreReset) && !isRetry)
        return use(action, true);
      throw refusalOf(error);
    }
  }

  /** A write that is checked against the present state. Its repeat is answered before the check, which it might now fail. */
  const writeOnce = (
    options: WriteOptions | undefined,
    write: (loaded: LoadedStore) => Promise<number>,
  ): Promise<number> =>
    use(
      async (loaded) =>
        (options?.idempotency && (await loaded.store.log.recall(options.idempotency))) ?? write(loaded),
    );

  /** An action outside the log, which is harmless to repeat. Its key is stored after it. */
  async function actOnce(
    options: WriteOptions | undefined,
    act: (loaded: LoadedStore) => Promise<void>,
  ): Promise<void> {
    await writeOnce(options, async (loaded) => {
      await act(loaded);
      return options?.idempotency ? append(loaded, API_ORIGIN, [], options) : 0;
    });
  }

  const changeRankers = (
    options: WriteOptions | undefined,
    eventFor: (network: Network, loaded: LoadedStore) => LoggedEvent | Promise<LoggedEvent>,
  ): Promise<number> =>
    writeOnce(options, async (loaded) => {
      await loaded.replica.catchUp();
      // Links that wait to be counted belong to the experiment that this change may end.
      await loaded.reads.impressions.countAccepted();
      return append(loaded, OWN_ORIGIN, [await eventFor(loaded.replica.network, loaded)], options);
    });

  async function findSource(loaded: LoadedStore, name: string): Promise<SourceStatus> {
    const source = (await statusOf(loaded, context, [])).sources.find((any) => any.name === name);
    if (!source) throw new ServiceError("not-found", `there is no source ${JSON.stringify(name)}`);
    return source;
  }

  const suggestionsJson: Service["suggestionsJson"] = (id, options = {}) =>
    use(({ reads }) => reads.suggestionsJson(id, options));

  return {
    write: (events, options) => use((loaded) => append(loaded, API_ORIGIN, events, options)),
    neighbors: (id, options = {}) => use(({ reads }) => reads.neighbors(id, options)),
    suggestions: async (id, options) => JSON.parse(await suggestionsJson(id, options)),
    suggestionsJson,

    async *allSuggestions(options = {}) {
      try {
        yield* (await supervisor.loaded()).reads.allSuggestions(options);
      } catch (error) {
        throw refusalOf(error);
      }
    },

    person: (id) => use(({ reads }) => reads.person(id)),
    why: (id, other) => use(({ reads }) => reads.why(id, other)),
    pair: (source, target) => use(({ reads }) => reads.pair(source, target)),
    apSet: (id) => use(({ reads }) => reads.apSet(id)),
    status: () => use(async (loaded) => statusOf(loaded, context, await supervisor.incidents())),
    ready: () => supervisor.ready(),
    network: () => use(({ replica }) => replica.catchUp().then(() => replica.network)),

    recordImpressions: (impressions, options) =>
      use(({ reads }) => reads.impressions.record(impressions, options?.idempotency)),
    putRanker: (name, ranker, options) =>
      changeRankers(options, async (network, { reads }) => {
        const event = rankerStored(network, name, ranker);
        // A deleted ranker of this name may have left its counts.
        if (!network.rankers.stored.has(name)) await reads.impressions.forgetCounts(name);
        return event;
      }),
    deleteRanker: (name, options) => changeRankers(options, (network) => rankerDeleted(network, name)),
    setExperiment: (shares, options) => changeRankers(options, (network) => experimentSet(network, shares)),

    rankers: () =>
      use(async (loaded) => rankerStatuses(loaded.replica.network, loaded.settings, await countsOf(loaded))),
    experiment: () => use(async (loaded) => experimentStatus(loaded.replica.network, await countsOf(loaded))),

    tuningRuns: () => use(({ store }) => tuningRuns(store)),

    deadLetters: (limit) => use(({ store }) => store.log.deadLetters(limit)),

    replayDeadLetter: (id, options) =>
      writeOnce(options, async (loaded) => {
        const letter = await findLetter(loaded, id);
        const connector = context.connectors.find(({ name }) => name === letter.source);
        if (!connector?.decode) {
          throw new ServiceError(
            "invalid",
            `the source "${letter.source}" cannot replay here. Mend the data at the source, or send the event to POST /v1/edges.`,
          );
        }
        const { replica } = loaded;
        const reading = { network: replica.network, caughtUp: () => replica.catchUp() };
        const events = await connector.decode(letter, reading).catch((error: Error) => {
          throw new ServiceError("invalid", `the message still cannot be read: ${error.message}`);
        });
        const version = await append(loaded, letter.source, events, options);
        await loaded.store.log.removeDeadLetters([id]);
        return version;
      }),

    discardDeadLetter: (id, options) =>
      actOnce(options, async (loaded) =>
        loaded.store.log.removeDeadLetters([(await findLetter(loaded, id)).id]),
      ),

    setPaused: (name, paused, options) =>
      actOnce(options, async (loaded) => {
        if (!(await findSource(loaded, name)).can.includes("pause"))
          throw new ServiceError("invalid", `the source "${name}" cannot be paused`);
        await loaded.store.control.setPaused(name, paused);
        await loaded.readPauses();
        supervisor.tickSoon();
      }),

    setRecomputingPaused: (paused, options) =>
      actOnce(options, async (loaded) => {
        await context.queue.setPaused(paused);
        await loaded.readPauses();
      }),

    signOut: (session, expiry) => use(({ store }) => supervisor.signOuts.add(store, session, expiry)),
    isSignedOut: (session) => supervisor.signOuts.has(session),

    confirmSource: (name, options) =>
      actOnce(options, async (loaded) => {
        if (!(await findSource(loaded, name)).can.includes("confirm"))
          throw new ServiceError("invalid", `the source "${name}" has nothing to confirm`);
        await setCursor(loaded.store.log, name, CONFIRMED_CURSOR, String(Date.now()));
      }),

    dismissIncident: (id, options) =>
      actOnce(options, async () => {
        if (!(await supervisor.dismissIncident(id)))
          throw new ServiceError(
            "not-found",
            `there is no incident ${JSON.stringify(id)} that can be dismissed`,
          );
      }),

    rebuild: (options) => actOnce(options, ({ store }) => store.lists.requestRebuild()),
    queues: context.queue.queues,
    retire: () => supervisor.retire(),
    close: () => supervisor.close(),
  };
}
