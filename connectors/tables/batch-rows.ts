import type { Network } from "../../src/network/network.js";
import type { Statement } from "../../src/network/source-rows/events.js";
import type { SourceEvent } from "./row.js";

/** A remembered row. Without `says` it exists and says nothing. */
interface KnownRow {
  readonly says?: Statement;
}

/** A source's rows as they will be once the events added so far are stored. The network must be caught up. */
export class BatchRows {
  readonly events: SourceEvent[] = [];
  /** By table and key; undefined for a row that this batch removes. */
  readonly #changed = new Map<string, Map<string, KnownRow | undefined>>();
  readonly #emptied = new Set<string>();

  constructor(
    private readonly network: Network,
    private readonly source: string,
  ) {}

  find({ table, key }: { table: string; key: string }): KnownRow | undefined {
    const { rows } = this.network;
    const changed = this.#changed.get(table);
    if (changed?.has(key)) return changed.get(key);
    if (this.#emptied.has(table) || !rows.has(this.source, table, key)) return undefined;
    return { says: rows.get(this.source, table, key) };
  }

  add(event: SourceEvent): void {
    this.events.push(event);
    if (event.op === "row") {
      const changed = this.#changed.get(event.table) ?? new Map<string, KnownRow | undefined>();
      this.#changed.set(event.table, changed.set(event.key, event.gone ? undefined : event));
    } else if (event.op === "truncate" || event.op === "forget-table") {
      this.#changed.delete(event.table);
      this.#emptied.add(event.table);
    }
  }
}
