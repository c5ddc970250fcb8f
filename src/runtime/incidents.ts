/** What an operator must hear of: events, which stay until they are dismissed, and the store's present conditions. */

import { randomUUID } from "node:crypto";
import type { Logger } from "../../connectors/connector.js";
import { InputError } from "../common/errors.js";
import { INCIDENT_NOTE, type Incident } from "../store/incident.js";
import { type Condition, type Store, unlessDown } from "../store/store.js";

const MOST_STORED = 50;

/** The planner mends these within moments, so they are kept as events, or nobody would see them. */
const MENDED: ReadonlySet<string> = new Set(["snapshot-missing", "log-missing"]);

const newestFirst = (incidents: Iterable<Incident>): Incident[] =>
  [...incidents].sort((a, b) => b.time - a.time);

/** Events are kept in the store's notes, so that every process shows them. */
export class Incidents {
  #stored: Incident[] = [];
  /** Events that the store has yet to take. */
  readonly #unsaved = new Map<string, Incident>();
  #conditions = new Map<string, Incident>();

  constructor(private readonly log: Logger) {}

  /** Logs an event, and keeps it. Processes that report the same `name` share one incident. */
  report(
    event: Omit<Incident, "id" | "time">,
    fields: object = {},
    name: string = randomUUID().slice(0, 8),
  ): void {
    const { kind, level, message } = event;
    this.log[level === "error" ? "error" : "warn"]({ incident: kind, ...fields }, message);
    const id = `${kind}-${name}`;
    this.#unsaved.set(id, { id, kind, level, time: Date.now(), message });
  }

  /** Asks the store for its conditions, and logs those that began or ended. */
  async observe(store: Store): Promise<Condition[]> {
    const conditions = await store.control.conditions();
    const before = this.#conditions;
    this.#conditions = new Map();
    for (const condition of conditions) {
      const { kind, level, message } = condition;
      const earlier = before.get(kind);
      this.#conditions.set(kind, { id: kind, ...condition, time: earlier?.time ?? Date.now() });
      if (earlier) continue;
      if (MENDED.has(kind)) this.report(condition, {}, String(Math.floor(Date.now() / 60_000)));
      else this.log[level === "error" ? "error" : "warn"]({ incident: kind }, message);
    }
    for (const kind of before.keys())
      if (!this.#conditions.has(kind)) this.log.info({ incident: kind }, `${kind} has ended`);
    return conditions;
  }

  /** The store may have lost the open incidents, so the next `save` writes them again. */
  putBack(): void {
    for (const incident of this.#stored) this.#unsaved.set(incident.id, incident);
  }

  /** Drops the unsaved incidents of a kind that someone else has closed. */
  forget(kind: Incident["kind"]): void {
    for (const [id, incident] of this.#unsaved) if (incident.kind === kind) this.#unsaved.delete(id);
  }

  /** Reads the stored incidents, and adds ours. What the store does not take now is tried again with the next call. */
  async save(store: Store): Promise<void> {
    try {
      await this.#load(store);
      for (const [id, incident] of this.#unsaved) {
        if (!this.#stored.some((any) => any.id === id)) {
          await store.control.note(INCIDENT_NOTE + id, JSON.stringify(incident));
          this.#stored.push(incident);
        }
        this.#unsaved.delete(id);
      }
      // Errors outlast warnings, so that restarts with changing settings cannot push a loss out.
      const kept = newestFirst(this.#stored).sort((a, b) => a.level.localeCompare(b.level));
      for (const { id } of kept.slice(MOST_STORED)) await store.control.note(INCIDENT_NOTE + id, undefined);
    } catch (error) {
      unlessDown(error);
    }
  }

  /** Newest first. While the store is away, these are the ones last known. */
  async list(store: Store | undefined): Promise<Incident[]> {
    if (store) await this.#load(store).catch(unlessDown);
    const events = new Map([...this.#unsaved.values(), ...this.#stored].map((event) => [event.id, event]));
    return newestFirst([
      ...events.values(),
      ...[...this.#conditions.values()].filter(({ kind }) => !MENDED.has(kind)),
    ]);
  }

  /** Returns false if there is no such incident. */
  async dismiss(store: Store, id: string): Promise<boolean> {
    if (this.#conditions.has(id))
      throw new InputError(`the incident "${id}" still holds, and ends by itself once its cause is gone`);
    await this.#load(store);
    const isStored = this.#stored.some((any) => any.id === id);
    if (isStored) await store.control.note(INCIDENT_NOTE + id, undefined);
    this.#stored = this.#stored.filter((any) => any.id !== id);
    return this.#unsaved.delete(id) || isStored;
  }

  async #load(store: Store): Promise<void> {
    this.#stored = await storedIncidents(store);
  }
}

export async function storedIncidents(store: Store): Promise<Incident[]> {
  const notes = [...(await store.control.notes())].filter(([name]) => name.startsWith(INCIDENT_NOTE));
  return notes.map(([, text]) => JSON.parse(text));
}
