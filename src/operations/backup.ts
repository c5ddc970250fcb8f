/** Everything that cannot be recomputed, as one block of bytes. docs/stored-formats.md describes it. */
import type { Config } from "../../config/schema.js";
import { letterNaming } from "../../jobs/planner/erase.js";
import { InputError } from "../graph/errors.js";
import type { Network } from "../graph/network.js";
import { connectBackend } from "../service/start.js";
import { cursorFields, cursorsOf } from "../store/formats.js";
import { entriesAfter, loadSnapshot } from "../store/load.js";
import { Damaged, type Envelope, seal, unseal } from "../store/sealed.js";
import { decodeSnapshot, encodeSnapshot } from "../store/snapshot.js";
import type { Checkpoint, ListSettings, Store } from "../store/store.js";

const BACKUP: Envelope = { name: "backup", magic: "GRANCHBK", format: 1 };

interface Backup extends Checkpoint {
  readonly network: Network;
  readonly settings: ListSettings | undefined;
}

/** The store at one version, however many writes arrive meanwhile. */
export async function takeBackup(store: Store): Promise<Backup> {
  const { network } = await loadSnapshot(store);
  const checkpoint = await store.log.checkpoint();
  const erased = new Set<string>();
  for await (const entry of entriesAfter(store, network.version)) {
    if (entry.version > checkpoint.version) break;
    for (const event of entry.events) if (event.op === "erase") erased.add(event.node);
    network.apply(entry);
  }
  // These erasures may not be swept yet, and a restored store will not learn of them.
  const namesErased = letterNaming(erased);
  const deadLetters = checkpoint.deadLetters.filter((letter) => !namesErased(letter));
  return { ...checkpoint, deadLetters, network, settings: store.settings };
}

export function encodeBackup({ network, settings, cursors, deadLetters, paused }: Backup): Buffer {
  const header = { settings, cursors: cursorFields(cursors), deadLetters, paused };
  return seal(BACKUP, [Buffer.from(JSON.stringify(header)), encodeSnapshot(network)]);
}

/** `place` names the bytes in a refusal. */
export function decodeBackup(bytes: Buffer, place: string): Backup {
  try {
    const [header, snapshot] = unseal(BACKUP, bytes);
    const { settings, cursors, deadLetters, paused } = JSON.parse(header.toString());
    const { network } = decodeSnapshot(snapshot);
    return { network, version: network.version, settings, cursors: cursorsOf(cursors), deadLetters, paused };
  } catch (error) {
    if (error instanceof InputError) throw new InputError(`${place}: ${error.message}`);
    if (!(error instanceof Damaged)) throw error;
    throw new InputError(
      `${place}: ${error.message}. Nothing was changed. Use a whole file from granch export.`,
    );
  }
}

/** Fills an empty store in one atomic step. */
export async function restore(config: Config, backup: Backup): Promise<void> {
  const backend = await connectBackend(config);
  try {
    const { head } = await (await backend.open()).log.read(0, 0);
    const store = head === 0 && (await backend.open(backup.settings, true));
    if (store && (await store.snapshots.install(encodeSnapshot(backup.network), backup))) return;
    throw new InputError(
      "the store is not empty, and an import replaces nothing. Choose another --data-dir, --redis or --prefix.",
    );
  } finally {
    await backend.close();
  }
}

export function summaryOf({ version, network: { graph }, deadLetters }: Backup): string {
  return `version ${version}: ${graph.nodeCount} nodes, ${graph.edgeCount} edges, ${deadLetters.length} dead letters`;
}
