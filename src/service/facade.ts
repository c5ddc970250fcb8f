/** The `Service` that the faces see, over whichever pipeline is current. */
import { InputError } from "../graph/errors.js";
import { API_ORIGIN, type GraphEvent } from "../graph/events.js";
import { EngineClosed } from "../proximity/local/engine.js";
import { MAX_DEAD_LETTERS, type StoredDeadLetter, StoreError } from "../store/store.js";
import type { Pipeline, ProcessContext } from "./pipeline.js";
import { type Service, ServiceError } from "./service.js";
import { statusOf } from "./status.js";
import type { Supervisor } from "./supervisor.js";

async function append(
  { store, replica }: Pipeline,
  origin: string,
  events: readonly GraphEvent[],
): Promise<number> {
  replica.network.checkRoomFor(events);
  return (await store.log.append(origin, { events })) as number;
}

async function findLetter({ store }: Pipeline, id: string): Promise<StoredDeadLetter> {
  const letter = (await store.log.deadLetters(MAX_DEAD_LETTERS)).find((any) => any.id === id);
  if (!letter) throw new ServiceError("not-found", `there is no dead letter ${JSON.stringify(id)}`);
  return letter;
}

export function createService(supervisor: Supervisor, context: ProcessContext): Service {
  async function use<T>(action: (pipeline: Pipeline) => Promise<T>, isRetry = false): Promise<T> {
    try {
      const pipeline = supervisor.pipeline();
      return await action(pipeline instanceof Promise ? await pipeline : pipeline);
    } catch (error) {
      // Only reads search, so this repeats no write.
      if (error instanceof EngineClosed && !isRetry) return use(action, true);
      if (error instanceof StoreError || error instanceof EngineClosed)
        throw new ServiceError("unavailable", error.message);
      throw error instanceof InputError ? new ServiceError("invalid", error.message) : error;
    }
  }

  const suggestionsJson: Service["suggestionsJson"] = (id, options = {}) =>
    use(({ reads }) => reads.suggestionsJson(id, options));

  return {
    write: (events) => use((pipeline) => append(pipeline, API_ORIGIN, events)),
    neighbors: (id, options = {}) => use(({ reads }) => reads.neighbors(id, options)),
    suggestions: async (id, options) => JSON.parse(await suggestionsJson(id, options)),
    suggestionsJson,
    pair: (source, target) => use(({ reads }) => reads.pair(source, target)),
    apSet: (id) => use(({ reads }) => reads.apSet(id)),
    status: () => use((pipeline) => statusOf(pipeline, context)),
    network: () => use(({ replica }) => replica.catchUp().then(() => replica.network)),
    deadLetters: (limit) => use(({ store }) => store.log.deadLetters(limit)),

    replayDeadLetter: (id) =>
      use(async (pipeline) => {
        const letter = await findLetter(pipeline, id);
        const connector = context.connectors.find(({ name }) => name === letter.source);
        if (!connector?.decode) {
          throw new ServiceError(
            "invalid",
            `the source "${letter.source}" cannot replay here. Mend the data at the source, or send the event to POST /v1/edges.`,
          );
        }
        const events = await connector.decode(letter).catch((error: Error) => {
          throw new ServiceError("invalid", `the message still cannot be read: ${error.message}`);
        });
        const version = await append(pipeline, letter.source, events);
        await pipeline.store.log.removeDeadLetters([id]);
        return version;
      }),

    discardDeadLetter: (id) =>
      use(async (pipeline) => pipeline.store.log.removeDeadLetters([(await findLetter(pipeline, id)).id])),

    setPaused: (name, paused) =>
      use(async (pipeline) => {
        const source = (await statusOf(pipeline, context)).sources.find((any) => any.name === name);
        if (!source) throw new ServiceError("not-found", `there is no source ${JSON.stringify(name)}`);
        if (source.kind === "api" || source.kind === "file")
          throw new ServiceError("invalid", `the source "${name}" cannot be paused`);
        await pipeline.store.control.setPaused(name, paused);
        supervisor.tickSoon();
      }),

    rebuild: () => use(({ store }) => store.lists.requestRebuild()),
    queues: context.queue.queues,
    close: () => supervisor.close(),
  };
}
