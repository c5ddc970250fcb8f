/** Everything that cannot be recomputed, as one block of bytes. docs/stored-formats.md describes it. */

import { letterNaming } from "../../jobs/erasure/letter-naming.js";
import { InputError } from "../common/errors.js";
import { NEWEST_FORMAT } from "../network/events.js";
import type { Network } from "../network/network.js";
import { Damaged, type Envelope, seal, unseal } from "../store/envelope.js";
import { cursorFields, cursorsOf, formatOfSettings } from "../store/formats.js";
import { parseRetry } from "../store/idempotency-keys.js";
import { INCIDENT_NOTE, RESTORED_NOTE } from "../store/incident.js";
import { entriesAfter, loadSnapshot } from "../store/load.js";
import { decodeSnapshot, encodeSnapshot } from "../store/snapshot.js";
import type { Checkpoint, Field, ListSettings, Records, Store } from "../store/store.js";

const BACKUP: Envelope = { name: "backup", magic: "GRANCHBK", format: NEWEST_FORMAT };
/** Records are split over sections so that no string nears V8's limit. */
const FIELDS_PER_SECTION = 10_000;

export interface Backup extends Checkpoint {
  readonly network: Network;
  readonly settings: ListSettings | undefined;
  readonly records: Records;
}

export const noRecords = (): Record<keyof Records, Field[]> => ({
  retries: [],
  impressions: [],
  counts: [],
  notes: [],
});

async function collect(pages: AsyncIterable<Field[]>): Promise<Field[]> {
  const fields = new Map<string, string>();
  for await (const page of pages) for (const [name, value] of page) fields.set(name, value);
  return [...fields];
}

/** The key of a write that the backup lacks is left out, so that the write's retry takes effect. */
async function retriesUpTo(store: Store, version: number): Promise<Field[]> {
  return (await collect(store.log.retries())).filter(([, text]) => {
    const retry = parseRetry(text);
    return retry.version <= version && retry.expires > store.now();
  });
}

/** The store at one version, however many writes arrive meanwhile. Impressions may be a moment newer. */
export async function takeBackup(store: Store): Promise<Backup> {
  const { network } = await loadSnapshot(store);
  const began = store.now();
  const checkpoint = await store.log.checkpoint();
  const erased = new Set<string>();
  network.feed.add({ removed: (id, isErasure) => isErasure && erased.add(id) });
  for await (const entry of entriesAfter(store, network.version)) {
    if (entry.version > checkpoint.version) break;
    network.apply(entry);
  }
  network.time = began;
  // These erasures may not be swept yet, and a restored store will not learn of them.
  const namesErased = letterNaming(erased);
  const deadLetters = checkpoint.deadLetters.filter((letter) => !namesErased(letter));
  const records: Records = {
    retries: await retriesUpTo(store, checkpoint.version),
    impressions: (await collect(store.impressions.scan())).filter(
      ([node]) => network.graph.indexOf(node) >= 0,
    ),
    counts: Object.entries(await store.impressions.counts()).map(([name, count]) => [name, String(count)]),
    notes: [...(await store.control.notes())].filter(
      ([name]) => !name.startsWith(INCIDENT_NOTE) && name !== RESTORED_NOTE,
    ),
  };
  return { ...checkpoint, deadLetters, network, settings: store.settings, records };
}

export function encodeBackup({ network, settings, cursors, deadLetters, paused, records }: Backup): Buffer {
  const json = (value: unknown): Buffer => Buffer.from(JSON.stringify(value));
  const sections = [
    json({ settings, cursors: cursorFields(cursors), deadLetters, paused }),
    encodeSnapshot(network),
  ];
  for (const [name, fields] of Object.entries(records)) {
    for (let first = 0; first < fields.length; first += FIELDS_PER_SECTION)
      sections.push(json([name, fields.slice(first, first + FIELDS_PER_SECTION)]));
  }
  return seal(
    { ...BACKUP, format: Math.max(network.format, settings ? formatOfSettings(settings) : 0) },
    sections,
  );
}

/** `place` names the bytes in a refusal. */
export function decodeBackup(bytes: Buffer, place: string): Backup {
  try {
    const [header, snapshot, ...more] = unseal(BACKUP, bytes);
    const { settings, cursors, deadLetters, paused } = JSON.parse(header.toString());
    const { network } = decodeSnapshot(snapshot);
    const records = noRecords();
    for (const section of more) {
      const [name, fields]: [keyof Records, Field[]] = JSON.parse(section.toString());
      records[name].push(...fields);
    }
    return {
      network,
      version: network.version,
      settings,
      cursors: cursorsOf(cursors),
      deadLetters,
      paused,
      records,
    };
  } catch (error) {
    if (error instanceof InputError) throw new InputError(`${place}: ${error.message}`);
    if (!(error instanceof Damaged)) throw error;
    throw new InputError(
      `${place}: ${error.message}. Nothing was changed. Use a whole file from granch export.`,
    );
  }
}

/** Whether these bytes, the first of a file, begin a backup. */
export const isBackup = (start: Buffer): boolean =>
  start.toString("latin1", 0, BACKUP.magic.length) === BACKUP.magic;

export function summaryOf({ version, network: { graph }, deadLetters }: Backup): string {
  return `version ${version}: ${graph.nodeCount} nodes, ${graph.edgeCount} edges, ${deadLetters.length} dead letters`;
}
