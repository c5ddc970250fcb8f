/** Opens the store and loads it. Nothing is handed out before the store is fit to serve. */
import { BASE_FORMAT } from "../network/events.js";
import { policyOf } from "../network/policy.js";
import { formatOfSettings, olderProcessIsLive } from "../store/formats.js";
import { loadSnapshot } from "../store/load.js";
import { type Backend, BrokenStore, type ListSettings, type Store, StoreReset } from "../store/store.js";
import type { Incidents } from "./incidents.js";
import { LoadedStore, type ProcessContext, processName, type Report } from "./loaded-store.js";
import {
  carryOver,
  describeLoss,
  findLoss,
  isRecovered,
  type Loss,
  restoreFromMemory,
  sendAgain,
} from "./recovery.js";
import { changeEvents, checkDirected, describeChange, type SharedSettings } from "./shared-settings.js";

export interface Opening {
  /** A server's own settings; a worker has none and follows the store's. */
  readonly settings?: ListSettings;
  /** Runs on every opened store before it is served. Returns true if it reset the store. */
  readonly prepare?: (store: Store) => Promise<boolean>;
}

const sharedOf = ({ store, replica }: LoadedStore): SharedSettings => ({
  settings: store.settings as ListSettings,
  policy: replica.network.policy,
});

/** Stops the loaded store if `use` fails. */
async function tryWith<T>(loaded: LoadedStore, use: () => Promise<T>): Promise<T> {
  try {
    return await use();
  } catch (error) {
    await loaded.stop();
    throw error;
  }
}

/** The store would refuse these settings too, but only after the graph file had been merged into it. */
async function demandNewFleet(store: Store, settings: ListSettings): Promise<void> {
  for (const text of (await store.control.state()).processes) {
    const { id, format = BASE_FORMAT }: Report = JSON.parse(text);
    if (format < formatOfSettings(settings)) throw olderProcessIsLive(id);
  }
}

export class Loader {
  readonly #name = processName();
  /** Kept until it is made good, however many attempts that takes. */
  #loss?: Loss;

  constructor(
    private readonly backend: Backend,
    private readonly opening: Opening,
    private readonly context: ProcessContext,
    private readonly incidents: Incidents,
  ) {}

  /**
   * A server's settings replace the stored ones only after the graph has loaded under them, so a start that
   * fails leaves the other processes as they were. A worker gets no loaded store until a server has started.
   */
  async first(): Promise<LoadedStore | undefined> {
    const { settings, prepare } = this.opening;
    let store = await this.backend.open(settings);
    if (!settings) return store.settings && this.#load(store);
    if ((await store.log.read(0, 0)).head === 0) store = await this.#prepared(store);
    const trial = await this.#load(store, settings);
    const { network } = trial.replica;
    const [stored, wanted] = [sharedOf(trial), { settings, policy: policyOf(this.context.config) }];
    const change = describeChange(stored, wanted);
    const isNew = network.version === 0 && describeChange(stored, { ...stored, settings }) === "";
    await tryWith(trial, async () => {
      checkDirected(network, wanted.policy);
      if (change) await demandNewFleet(store, settings);
      const fitsTheFile = stored.policy.directed === wanted.policy.directed;
      if (fitsTheFile && (await prepare?.(store))) throw new StoreReset("the graph file was loaded");
      if (change) await store.configure(settings, changeEvents(stored, wanted));
      else await trial.replica.catchUp();
    });
    if (!change) return trial;
    await trial.stop();
    if (!isNew) {
      const message =
        `A server that started changed the settings of every process: ${change}. ` +
        "Until they are replaced, the old lists are served as stale. If that was not meant, restart it with the old values.";
      this.incidents.report({ kind: "settings-changed", level: "warning", message });
    }
    return this.#load(await this.#prepared(await this.backend.open(settings)));
  }

  /** The successor of `old`. It has every erasure, block and opt-out that `old` knew. */
  async next(old: LoadedStore | undefined): Promise<LoadedStore | undefined> {
    if (!old) return this.first();
    let { store } = old;
    // A store that was emptied gets back the settings that all processes had.
    if (store.signal.aborted) store = await this.backend.open(old.settings);
    if (old.isVoid) await this.#noteLoss(old, store);
    const loaded = await this.#prepared(store)
      .then((prepared) => this.#load(prepared))
      .catch((error) => this.#restore(old, store, error));
    await tryWith(loaded, () => this.#makeGood(old, loaded));
    const change = describeChange(sharedOf(old), sharedOf(loaded));
    if (change) this.context.log.warn({}, `the shared settings have changed: ${change}`);
    return loaded;
  }

  /** Pauses go back first, so that no process reads a paused source while the graph is still being loaded. */
  async #noteLoss(old: LoadedStore, store: Store): Promise<void> {
    if (this.#loss) return;
    const loss = await findLoss(old, store);
    // A store without a write has no version to lose, but it may have had pauses and incidents.
    if (loss ? !(await isRecovered(old, store, loss)) : (await store.log.read(0, 0)).head === 0) {
      for (const source of old.pauses.sources) await store.control.setPaused(source, true);
      if (old.pauses.recomputing) await this.context.queue.setPaused(true);
      this.incidents.putBack();
    }
    this.#loss = loss;
    if (loss)
      this.context.log.warn({ version: loss.seen.version }, "the store has another history; recovering");
  }

  /** Puts back what a loss took, and reports it, unless the history was replaced on purpose, by an import. */
  async #makeGood(old: LoadedStore, loaded: LoadedStore): Promise<void> {
    const loss = this.#loss;
    const carried = loss && (await carryOver(old, loaded, loss, this.context.config.minReplicas > 0));
    if (loaded.restoredAt > old.restoredAt) {
      this.incidents.forget("history-lost");
      this.context.log.info({}, "a backup was restored");
    } else if (loss && carried) {
      const { seen, head } = loss;
      this.incidents.report(
        { kind: "history-lost", level: "error", message: await describeLoss(old, loaded, loss, carried) },
        { version: seen.version, head },
        `${seen.version}-${seen.token.slice(0, 6)}`,
      );
    }
    this.#loss = undefined;
  }

  /** Takes over where the store could not be loaded, if this server still has the graph. */
  async #restore(old: LoadedStore, store: Store, error: unknown): Promise<LoadedStore> {
    const broken = [error, (error as Error).cause].find((any) => any instanceof BrokenStore);
    if (!broken) throw error;
    const { role, config } = this.context;
    if (role !== "server") throw broken;
    const own = {
      name: this.#name,
      leaseMs: Math.round(1000 * config.leaseSeconds),
      isLost: Boolean(this.#loss),
    };
    const { time } = old.replica.network;
    const isWhole = await restoreFromMemory(old, store, own);
    if (isWhole === undefined) throw broken;
    this.#loss = undefined;
    const [cause] = broken.message.split(". Nothing");
    const message =
      `The store could not be loaded: ${cause}. A server wrote its own copy of the graph into it, which ` +
      (isWhole ? "had every write." : `may lack writes. Sources are read again. ${sendAgain(time)}`);
    this.incidents.report({ kind: isWhole ? "snapshot-missing" : "history-lost", level: "error", message });
    return this.#load(await this.backend.open(old.settings));
  }

  async #prepared(store: Store): Promise<Store> {
    const { prepare } = this.opening;
    // A graph file must not be installed over the snapshots of a store that only seems empty.
    if (prepare && (await store.log.read(0, 0)).head === 0) await loadSnapshot(store);
    return (await prepare?.(store)) ? this.#prepared(await this.backend.open(store.settings)) : store;
  }

  #load(store: Store, settings = store.settings as ListSettings): Promise<LoadedStore> {
    return LoadedStore.load(this.#name, store, settings, this.context);
  }
}
