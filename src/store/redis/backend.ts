import { randomUUID } from "node:crypto";
import type { Redis } from "ioredis";
import { InputError } from "../../common/errors.js";
import { BASE_FORMAT, NEWEST_FORMAT, OWN_ORIGIN } from "../../network/events.js";
import { checkStoreFormat, encodeSettings, formatOfSettings } from "../formats.js";
import { SeenHistory } from "../history-tokens.js";
import {
  type Backend,
  type BackendOptions,
  type ListSettings,
  NoStore,
  type Store,
  StoreError,
  StoreReset,
} from "../store.js";
import type { RedisAddress } from "./address.js";
import { RedisClock } from "./clock.js";
import { type Facts, factsOf, redisConditions, runOf } from "./conditions.js";
import {
  type Argument,
  evaluate,
  keysOf,
  RAISED,
  type Script,
  type Session,
  unavailable,
  unguardedScript,
} from "./connection.js";
import { LEASE_FREE, redisControl } from "./control.js";
import { redisImpressions } from "./impressions.js";
import { CONFIGURE, redisLog } from "./log.js";
import { PrimaryCheck } from "./primary-check.js";
import { redisLists } from "./redis-list-store.js";
import { type ReplicationOptions, replicaWaiter } from "./replication.js";
import { demandFitness } from "./rights.js";
import { RedisServer } from "./server.js";
import { redisSnapshots } from "./snapshots.js";

/**
 * `storeId` becomes the id if what processes have derived from the
 * store may no longer hold: Redis is another run, the caller saw the store of `endedId` lose writes, or
 * the format changes. No process of format 1 may be live then; one that wakes later refuses the store by its format.
 */
const OPEN = unguardedScript({
  keys: ["lease", "log", "format", "processes"],
  args: ["run", "wanted", "endedId", "needed"],
  returns: "the store's id and its settings",
  lua: `
local id, knownRun, settings = unpack(call('HMGET', meta, 'id', 'server', 'settings'))
id = id and string.match(id, '^[^${RAISED}]*')
local found = tonumber(call('GET', format) or 0)
if found > ${NEWEST_FORMAT} then return redis.error_reply('FORMAT was just upgraded') end
if id and id ~= endedId and knownRun == run and found >= ${BASE_FORMAT} and (settings or wanted == '') then
  return {id, settings}
end
if found == 1 then
  local all = call('HGETALL', processes)
  for i = 1, #all, 2 do
    if tonumber(string.match(all[i + 1], '^%d+')) >= now() then return redis.error_reply('OUTDATED ' .. all[i]) end
  end
end
-- A full Redis refuses a script only at its first write, and takes this one. So reads can go on there.
call('DEL', lease)
call('SET', format, math.max(found, ${BASE_FORMAT}))
call('HSET', meta, 'id', storeId, 'server', run, 'planner', '')
-- If only this hash was evicted, the log's last entry says where it stood.
local last = not id and call('LINDEX', log, -1) or ''
call('HSETNX', meta, 'head', string.match(last, '^{"version":(%d+)') or 0)
call('HSETNX', meta, 'token', string.match(last, '^{"version":%d+,"time":%d+,"token":"(%x+)"') or '')
call('HSETNX', meta, 'planned', -1)
if not settings and wanted ~= '' then
  settings = wanted
  call('HSET', meta, 'settings', settings)
  call('SET', format, math.max(found, needed))
end
notify()
return {storeId, settings}`,
});

export type RedisOptions = RedisAddress & BackendOptions & ReplicationOptions & { readonly prefix: string };

export class RedisBackend implements Backend {
  readonly server: RedisServer;
  readonly #redis: Redis;
  readonly #options: RedisOptions;
  readonly #waiter?: Redis;
  readonly #clock = new RedisClock();
  readonly #primaryCheck?: PrimaryCheck;
  #subscriber?: Redis;
  #opened?: { readonly run: string; readonly reset: AbortController };
  /** The id of the store that was found to have lost writes. */
  #endedId = "";
  /** False from a disconnection until the server is known to be the same run. */
  #trusted = false;

  static async connect(options: RedisOptions): Promise<RedisBackend> {
    const { server, redis } = await RedisServer.find(options, options.readOnly);
    try {
      if (!options.readOnly) await demandFitness(redis, server);
      const waiter = options.minReplicas > 0 && !options.readOnly ? await server.connect() : undefined;
      return new RedisBackend(server, redis, waiter, options);
    } catch (error) {
      redis.disconnect();
      throw error;
    }
  }

  private constructor(server: RedisServer, redis: Redis, waiter: Redis | undefined, options: RedisOptions) {
    this.server = server;
    this.#redis = redis;
    this.#waiter = waiter;
    this.#options = options;
    const sentinels = options.readOnly ? [] : server.sentinelClients();
    if (sentinels.length > 0) this.#primaryCheck = new PrimaryCheck(redis, sentinels);
    redis.on("close", () => {
      this.#trusted = false;
    });
    redis.on("ready", async () => {
      const facts = await this.#facts().catch(() => undefined);
      if (facts === undefined) redis.disconnect(true);
      else this.#trusted = this.#checkRun(facts);
    });
  }

  async open(wanted?: ListSettings): Promise<Store> {
    const { id, settings, run } = await this.#identify(wanted).catch((error) => {
      throw error instanceof InputError ? error : unavailable(error);
    });
    const reset = new AbortController();
    this.#opened?.reset.abort(new StoreReset("the store was opened again"));
    this.#opened = { run, reset };
    this.#trusted = true;

    const options = this.#options;
    const { idempotencyMs } = options;
    const seen = new SeenHistory();
    const guard = (): Argument[] => [id, seen.newest.version, seen.newest.token];
    const session = this.#session(id, guard, reset);
    const replicaWait = this.#waiter && replicaWaiter(this.#waiter, this.server.keyPrefix, guard, options);
    return {
      kind: "redis",
      id,
      settings: settings ? JSON.parse(settings) : undefined,
      signal: reset.signal,
      seen,
      now: this.#clock.now,
      log: redisLog(session, { seen, idempotencyMs, replicaWait }),
      snapshots: redisSnapshots(session),
      lists: redisLists(session),
      impressions: redisImpressions(session, idempotencyMs),
      control: redisControl(session, async () => {
        const facts = await session.read(() => this.#facts());
        // A primary can be demoted and promoted again without dropping a connection.
        if (!reset.signal.aborted) this.#checkRun(facts);
        return redisConditions(session, facts, options);
      }),
      async configure(changed, events) {
        const entry = JSON.stringify({ origin: OWN_ORIGIN, events });
        await session.run(CONFIGURE, [
          encodeSettings(changed),
          OWN_ORIGIN,
          entry,
          events.length,
          randomUUID(),
          formatOfSettings(changed),
        ]);
        reset.abort(new StoreReset("the settings changed; reloading"));
      },
    };
  }

  watch(listener: (isLeaseFree: boolean) => void): void {
    if (!this.#subscriber) {
      const subscriber = this.server.client({ autoResubscribe: false });
      subscriber.on("ready", () => subscriber.subscribe(`${this.server.keyPrefix}:meta`).catch(() => {}));
      this.#subscriber = subscriber;
    }
    this.#subscriber.on("message", (_, message) => listener(message === LEASE_FREE));
  }

  async close(): Promise<void> {
    for (const client of [this.#subscriber, this.#waiter, this.#redis]) client?.disconnect();
    this.#primaryCheck?.close();
  }

  #facts(): Promise<Facts> {
    return this.#clock.adjust(async () => factsOf(await this.#redis.info()));
  }

  /** Ends the opened store unless Redis is still the run that it was opened on. */
  #checkRun(facts: Facts): boolean {
    // A demoted primary cannot be opened again, and its reads are still checked against the tokens.
    const isDemoted = facts.role === "slave" && this.#opened?.run.startsWith(`${facts.run_id}/`);
    if (isDemoted || runOf(facts) === this.#opened?.run) return true;
    this.#opened?.reset.abort(new StoreReset("Redis has restarted or failed over; reloading"));
    return false;
  }

  #session(id: string, guard: () => Argument[], reset: AbortController): Session {
    const redis = this.#redis;
    const { keyPrefix } = this.server;
    const guarded = async <T>(action: () => Promise<T>): Promise<T> => {
      reset.signal.throwIfAborted();
      if (!this.#trusted) throw new StoreError("unavailable", "Redis is not reachable");
      try {
        const pending = this.#primaryCheck?.pending();
        if (pending) await pending;
        return await action();
      } catch (error) {
        const { message } = error as Error;
        if (message.startsWith("LOST")) {
          this.#endedId = id;
          reset.abort(new StoreReset("the store has lost writes that this process saw; reloading"));
        } else if (message.startsWith("RESET")) {
          reset.abort(new StoreReset("the store was reset or its settings changed; reloading"));
        } else throw unavailable(error);
        throw reset.signal.reason;
      }
    };
    return {
      run: <T>(script: Script, rest: Argument[] = []) =>
        guarded(() => evaluate(redis, keyPrefix, script, [...guard(), ...rest]) as Promise<T>),
      read: (command) => guarded(() => command(redis, (name) => `${keyPrefix}:${name}`)),
    };
  }

  async #identify(wanted?: ListSettings): Promise<{ id: string; settings: string | null; run: string }> {
    const redis = this.#redis;
    const { keyPrefix, formatKey } = this.server;
    const place = `${this.server.place}, under the prefix "${this.#options.prefix}",`;
    const format = await redis.get(formatKey);
    if (format !== null) checkStoreFormat(format, place);
    const run = runOf(await this.#facts());
    if (this.#options.readOnly) {
      const [id, settings] = await redis.hmget(`${keyPrefix}:meta`, "id", "settings");
      if (id === null) throw new NoStore(`${place} holds no granch store. Check --redis and --prefix.`);
      return { id: id.replace(RAISED, ""), settings, run };
    }
    const keys = keysOf(keyPrefix, OPEN);
    const args = [
      randomUUID(),
      0,
      "",
      run,
      wanted ? encodeSettings(wanted) : "",
      this.#endedId,
      wanted ? formatOfSettings(wanted) : BASE_FORMAT,
    ];
    const [id, settings] = (await redis.eval(OPEN.source, keys.length, ...keys, ...args)) as [
      string,
      string | null,
    ];
    return { id, settings, run };
  }
}
