import { randomUUID } from "node:crypto";
import type { Redis } from "ioredis";
import { InputError } from "../../graph/errors.js";
import { checkStoreFormat, encodeSettings } from "../formats.js";
import { type Backend, type ListSettings, NoStore, STORE_FORMAT, type Store, StoreError } from "../store.js";
import {
  connect,
  evaluate,
  keyPrefix,
  placeOf,
  type Session,
  unavailable,
  unguardedScript,
} from "./connection.js";
import { redisControl } from "./control.js";
import { DERIVED_KEYS, redisLists } from "./lists.js";
import { redisLog } from "./log.js";
import { redisSnapshots } from "./snapshots.js";

/**
 * Returns the store's id and settings. The id changes with the settings, and after a restart of Redis,
 * which may have lost writes that some process has already applied. `storeId` is the new id to use.
 */
const OPEN = unguardedScript(
  ["lease", ...DERIVED_KEYS],
  ["server", "wanted", "overrule"],
  `
local id, knownServer, settings = unpack(call('HMGET', meta, 'id', 'server', 'settings'))
local changes = wanted ~= '' and wanted ~= settings and (overrule == '1' or not settings)
if id and not changes and knownServer == server then return {id, settings} end
call('HSET', meta, 'id', storeId, 'server', server, 'planner', '')
call('HSETNX', meta, 'head', 0)
call('HSETNX', meta, 'planned', -1)
call('DEL', lease)
if changes then
  settings = wanted
  call('HSET', meta, 'settings', settings, 'planned', -1)
  call('UNLINK', unpack(KEYS, 3))
end
notify()
return {storeId, settings}`,
);

/** Tells one run of a Redis server from the next. */
async function serverRun(redis: Redis): Promise<string> {
  return /^run_id:(\w+)/m.exec(await redis.info("server"))?.[1] ?? "";
}

export class RedisBackend implements Backend {
  readonly #redis: Redis;
  readonly #url: string;
  readonly #prefix: string;
  readonly #readOnly: boolean;
  #subscriber?: Redis;
  #opened?: { readonly server: string; readonly reset: AbortController };
  /** False from a disconnection until the server is known to be the same run. */
  #trusted = false;

  /** With `readOnly`, opening writes nothing. */
  static async connect(url: string, prefix: string, { readOnly = false } = {}): Promise<RedisBackend> {
    return new RedisBackend(await connect(url), url, prefix, readOnly);
  }

  private constructor(redis: Redis, url: string, prefix: string, readOnly: boolean) {
    this.#readOnly = readOnly;
    this.#redis = redis;
    this.#url = url;
    this.#prefix = prefix;
    redis.on("close", () => {
      this.#trusted = false;
    });
    redis.on("ready", async () => {
      const server = await serverRun(redis).catch(() => undefined);
      if (server === undefined) redis.disconnect(true);
      else if (server === this.#opened?.server) this.#trusted = true;
      else this.#opened?.reset.abort(new StoreError("unavailable", "Redis has restarted; reloading"));
    });
  }

  async open(wanted?: ListSettings, overrule = false): Promise<Store> {
    const redis = this.#redis;
    const prefix = keyPrefix(this.#prefix);
    const { id, settings, server } = await this.#identify(wanted, overrule).catch((error) => {
      throw error instanceof InputError ? error : unavailable(error);
    });

    const reset = new AbortController();
    this.#opened?.reset.abort(new StoreError("unavailable", "the store was opened again"));
    this.#opened = { server, reset };
    this.#trusted = true;
    const guarded = async <T>(action: () => Promise<T>): Promise<T> => {
      reset.signal.throwIfAborted();
      if (!this.#trusted) throw new StoreError("unavailable", "Redis is not reachable");
      try {
        return await action();
      } catch (error) {
        if (!(error as Error).message.startsWith("RESET")) throw unavailable(error);
        reset.abort(new StoreError("unavailable", "the store was reset or its settings changed; reloading"));
        throw reset.signal.reason;
      }
    };
    const session: Session = {
      run: <T>(script: Parameters<Session["run"]>[0], rest: Parameters<Session["run"]>[1] = []) =>
        guarded(() => evaluate(redis, prefix, script, [id, ...rest]) as Promise<T>),
      read: (command) => guarded(() => command(redis, (name) => `${prefix}:${name}`)),
    };
    return {
      kind: "redis",
      settings: settings ? JSON.parse(settings) : undefined,
      signal: reset.signal,
      log: redisLog(session),
      snapshots: redisSnapshots(session),
      lists: redisLists(session),
      control: redisControl(session),
    };
  }

  watch(listener: () => void): void {
    if (!this.#subscriber) {
      const subscriber = this.#redis.duplicate({ lazyConnect: false, autoResubscribe: false });
      subscriber.on("error", () => {});
      subscriber.on("ready", () => subscriber.subscribe(`${keyPrefix(this.#prefix)}:meta`).catch(() => {}));
      this.#subscriber = subscriber;
    }
    this.#subscriber.on("message", listener);
  }

  async close(): Promise<void> {
    this.#subscriber?.disconnect();
    this.#redis.disconnect();
  }

  async #identify(
    wanted: ListSettings | undefined,
    overrule: boolean,
  ): Promise<{ id: string; settings: string | null; server: string }> {
    const redis = this.#redis;
    const prefix = keyPrefix(this.#prefix);
    const place = `${placeOf(this.#url)}, under the prefix "${this.#prefix}",`;
    const formatKey = `${this.#prefix}:format`;
    const format = await redis.get(formatKey);
    if (format !== null) checkStoreFormat(format, place);
    const server = await serverRun(redis);
    if (this.#readOnly) {
      const [id, settings] = await redis.hmget(`${prefix}:meta`, "id", "settings");
      if (id === null) throw new NoStore(`${place} holds no granch store. Check --redis and --prefix.`);
      return { id, settings, server };
    }
    if (format === null) await redis.set(formatKey, STORE_FORMAT, "NX");
    const args = [randomUUID(), server, wanted ? encodeSettings(wanted) : "", +overrule];
    const [id, settings] = (await evaluate(redis, prefix, OPEN, args)) as [string, string | null];
    return { id, settings, server };
  }
}
