import type { Condition } from "./store.js";

/** An incident is kept among the store's notes, under this prefix and its id. */
export const INCIDENT_NOTE = "incident:";

/** The note that holds when a backup was last imported, in Unix milliseconds. That closes `history-lost`. */
export const RESTORED_NOTE = "restored";

export interface Incident {
  readonly id: string;
  readonly kind: Condition["kind"] | "history-lost" | "settings-changed" | "dead-letters-dropped";
  readonly level: "warning" | "error";
  /** When it happened, or when this process first saw it, in Unix milliseconds. */
  readonly time: number;
  /** The cause and the way out. It names no person. */
  readonly message: string;
}
