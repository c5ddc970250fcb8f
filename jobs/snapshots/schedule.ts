import type { UnplannedChanges } from "../../src/planner/unplanned-changes.js";

/** A log of this many events is worth a snapshot whatever the time, unless the graph has more edges. */
const EVENTS_PER_SNAPSHOT = 200_000;
/** Lets the other processes read the log before the second snapshot after an erasure trims it. */
const GRACE_MS = 1000;

/** When the planner must sweep erased people from the store, and when it must write a snapshot. */
export class SnapshotSchedule {
  /** Erased ids that await the sweep, and the last version that names one. */
  readonly erased = new Set<string>();
  erasure = 0;
  /** The version of the newer snapshot. */
  snapshot: number;
  readonly #snapshotMs: number;
  readonly #erasureMs: number;
  /** The version of the older snapshot; the log holds what is newer. -1 while that is not known. */
  #trimmed: number;
  /** The log must soon be trimmed up to this version. */
  #trimThrough: number;
  #events = 0;
  #dueAt: number;

  /** A log that an earlier planner left may still name an erased person, so it is trimmed soon. */
  constructor(
    start: { snapshot: number; head: number; clean: boolean },
    config: { snapshotSeconds: number; erasureSeconds: number },
  ) {
    this.#snapshotMs = 1000 * config.snapshotSeconds;
    this.#erasureMs = 1000 * config.erasureSeconds;
    this.snapshot = start.snapshot;
    this.#trimmed = start.clean ? start.snapshot : -1;
    this.#trimThrough = start.clean ? start.snapshot : start.head;
    this.#dueAt = Date.now() + (start.clean ? this.#snapshotMs : Math.min(this.#snapshotMs, this.#erasureMs));
  }

  note({ gone, erasure, events }: UnplannedChanges): void {
    this.#events += events;
    if (erasure === 0) return;
    for (const [id, isErasure] of gone) if (isErasure) this.erased.add(id);
    this.erasure = erasure;
    this.#dueAt = Math.min(this.#dueAt, Date.now() + this.#erasureMs);
  }

  /** A call between the two snapshots that it brings about changes nothing. */
  replaceBoth(planned: number): void {
    if (this.#trimmed < 0 && this.snapshot >= 0 && this.#dueAt <= Date.now() + GRACE_MS) return;
    this.snapshot = this.#trimmed = -1;
    this.#trimThrough = Math.max(this.#trimThrough, planned);
    this.#dueAt = Date.now();
  }

  isDue(planned: number, edges: number): boolean {
    return (
      this.#trimmed < planned &&
      (Date.now() >= this.#dueAt || this.#events > Math.max(EVENTS_PER_SNAPSHOT, edges))
    );
  }

  /** Hands over what a snapshot of the present version has to be preceded by. */
  begin(): { erased: string[]; erasure: number } {
    const owed = { erased: [...this.erased], erasure: this.erasure };
    this.#trimThrough = Math.max(this.#trimThrough, this.erasure);
    this.erased.clear();
    this.erasure = 0;
    this.#events = 0;
    this.#dueAt = Number.POSITIVE_INFINITY;
    return owed;
  }

  saved(version: number): void {
    this.#trimmed = this.snapshot;
    this.snapshot = version;
    const wait = this.#trimmed < this.#trimThrough ? Math.min(GRACE_MS, this.#snapshotMs) : this.#snapshotMs;
    this.#dueAt = Math.min(this.#dueAt, Date.now() + wait);
  }
}
