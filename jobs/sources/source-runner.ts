/** Runs the connectors. The planner's process does, so that each source has one reader. */

import { once } from "node:events";
import type { Ability, Connector, Logger, Sink, SourceHealth } from "../../connectors/connector.js";
import { pause } from "../../src/common/waiting.js";
import type { LoggedEvent } from "../../src/network/events.js";
import type { Network } from "../../src/network/network.js";
import { isRowEvent, withoutErased } from "../../src/network/source-rows/events.js";
import { INCIDENT_NOTE, type Incident } from "../../src/store/incident.js";
import type { Replica } from "../../src/store/replica.js";
import { MAX_DEAD_LETTERS, type Store } from "../../src/store/store.js";

export interface SourceStatus extends Omit<SourceHealth, "state"> {
  readonly name: string;
  readonly kind: string;
  readonly can: readonly Ability[];
  readonly state: SourceHealth["state"] | "paused" | "done";
  /** Events stored from this source, ever. */
  readonly events: number;
}

/** How many entries a source may append before this process has applied them. */
const ENTRIES_AHEAD = 4;
const RESTART_MS = 15_000;
/** How often a source that is not reading is asked for its lag. */
const LAG_MS = 2000;

/** The log must not take an erased id in again, even in an event that would be ignored. */
function admitted(events: readonly LoggedEvent[], network: Network, origin: string): readonly LoggedEvent[] {
  if (network.erased.size === 0) return events;
  return events.flatMap((event): LoggedEvent[] => {
    if (isRowEvent(event)) return withoutErased(event, (id) => network.isErased(id));
    return network.ignores(event, origin) ? [] : [event];
  });
}

/** Raises an incident if these dead letters will push others out of the list. Each further drop renews it. */
async function noteDroppedLetters(source: string, added: number, store: Store, log: Logger): Promise<void> {
  const dropped = added > 0 ? (await store.control.state()).deadLetters + added - MAX_DEAD_LETTERS : 0;
  if (dropped <= 0) return;
  const kind = "dead-letters-dropped";
  const message = `The list of dead letters is full, so new ones from ${source} pushed the oldest out. Those messages were never applied, and can no longer be replayed. Mend their cause, and have them sent again.`;
  const incident: Incident = { id: kind, kind, level: "error", time: Date.now(), message };
  if (!(await store.control.notes()).has(INCIDENT_NOTE + kind))
    log.error({ incident: kind, source }, message);
  await store.control.note(INCIDENT_NOTE + kind, JSON.stringify(incident));
}

function createSink(name: string, store: Store, replica: Replica, log: Logger, report: Sink["report"]): Sink {
  const { network } = replica;
  let appended = 0;
  return {
    log,
    report,
    network,
    get directed() {
      return network.graph.directed;
    },
    cursors: async () => (await store.log.cursors()).get(name) ?? {},
    caughtUp: () => replica.catchUp(),

    async append(batch) {
      await replica.catchUp(appended - ENTRIES_AHEAD);
      network.checkRoomFor(batch.events);
      const events = admitted(batch.events, network, name);
      // Before the append, so that no crash can hide a drop.
      await noteDroppedLetters(name, batch.deadLetters?.length ?? 0, store, log);
      const version = await store.log.append(name, { ...batch, events });
      appended = version ?? appended;
      return version !== undefined;
    },
  };
}

type Task = (signal: AbortSignal) => Promise<void>;

/** Keeps one connector running. While it is paused or has failed, keeps its lag up to date instead. */
export class SourceRunner {
  readonly connector: Connector;
  health: Omit<SourceStatus, "name" | "kind" | "can" | "events"> = { state: "starting" };
  readonly #sink: Sink;
  #current?: { readonly task: Task; readonly stop: AbortController };
  /** Resolves once every task so far has ended. */
  #ended: Promise<void> = Promise.resolve();

  constructor(connector: Connector, store: Store, replica: Replica, log: Logger) {
    this.connector = connector;
    this.#sink = createSink(connector.name, store, replica, log, (health: SourceHealth) => {
      this.health = health;
    });
  }

  start(): void {
    this.#switchTo(this.#run);
  }

  pause(): void {
    this.#switchTo(this.#watchLag);
  }

  stop(): Promise<void> {
    this.#current?.stop.abort();
    this.#current = undefined;
    return this.#ended;
  }

  #switchTo(task: Task): void {
    if (this.#current?.task === task) return;
    const stop = new AbortController();
    this.#ended = this.stop().then(() => task.call(this, stop.signal));
    this.#current = { task, stop };
  }

  async #run(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      try {
        await this.connector.run(this.#sink, signal);
        if (!signal.aborted) this.health = { state: "done" };
        return;
      } catch (error) {
        if (signal.aborted) return;
        const detail = (error as Error).message;
        this.#sink.log.error({ source: this.connector.name }, detail);
        this.health = { ...this.health, state: "failed", detail };
        await this.#watchLag(signal, Date.now() + RESTART_MS);
      }
    }
  }

  /** A lag that cannot be had is left out, since the last one known would soon be false. */
  async #watchLag(signal: AbortSignal, until = Number.POSITIVE_INFINITY): Promise<void> {
    this.health = { ...this.health, lag: undefined, heldBytes: undefined };
    while (!signal.aborted && Date.now() < until) {
      const answered = new AbortController();
      const asking = this.#sink.cursors().then(async (cursors) => ({
        lag: await this.connector.lag?.(cursors),
        heldBytes: await this.connector.heldBytes?.(cursors),
      }));
      // A stop does not wait for a server that is slow to answer.
      const stopped = once(signal, "abort", { signal: answered.signal }).then(() => undefined);
      const answer = await Promise.race([asking, stopped]).catch(() => undefined);
      answered.abort();
      this.health = { ...this.health, lag: answer?.lag, heldBytes: answer?.heldBytes };
      await pause(LAG_MS, signal);
    }
  }
}
