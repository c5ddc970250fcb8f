/** Puts a backup into a store, also one that is in use. */
import type { Config } from "../../config/schema.js";
import { letterNaming } from "../../jobs/erasure/letter-naming.js";
import { InputError } from "../common/errors.js";
import { OWN_ORIGIN } from "../network/events.js";
import { Network } from "../network/network.js";
import { RECOVERED_NOTE, readRemainder } from "../runtime/recovery.js";
import { connectBackend } from "../runtime/start.js";
import { nextToken } from "../store/history-tokens.js";
import { INCIDENT_NOTE, RESTORED_NOTE } from "../store/incident.js";
import { FellBehind, lastSnapshotOf, loadNetwork } from "../store/load.js";
import { encodeSnapshot } from "../store/snapshot.js";
import { BrokenStore, type Field, NoStore, type Store, unlessDown } from "../store/store.js";
import type { Backup } from "./backup.js";
import { inspect } from "./inspect.js";

/** If the import dies, writes resume after this long. */
const HOLD_MS = 120_000;

const notEmpty = (): InputError =>
  new InputError(
    "the store is not empty, and nothing was changed. Pass --replace to put the backup in its place. " +
      "That keeps the store's erasures, blocks and opt-outs, which another store would not know of.",
  );

const overtaken = (): InputError =>
  new InputError(
    "the store's servers moved on while it was read, and nothing was changed. Run the import again.",
  );

/** A store counts as empty if it holds only what processes wrote of their own accord: a policy, or protections. */
async function contentIfEmpty(store: Store): Promise<Network> {
  const { head, ingested } = await store.control.state();
  if (head > 0 && !(ingested.size === 1 && ingested.has(OWN_ORIGIN))) throw notEmpty();
  const network = await loadNetwork(store);
  if (network.graph.nodeCount > 0) throw notEmpty();
  return network;
}

/** What a broken store still knows, before its log. */
async function remainsOf(store: Store, backup: Backup): Promise<Network> {
  const blank = new Network();
  blank.configure(backup.network.policy);
  return (await lastSnapshotOf(store)) ?? blank;
}

function checkSameKind({ graph, version }: Network, backup: Backup): void {
  if (version === 0 || graph.directed === backup.network.graph.directed) return;
  const [holds, has] = graph.directed ? ["follows", "friendships"] : ["friendships", "follows"];
  throw new InputError(
    `the store is for ${holds}, and the backup has ${has}. Nothing was changed. Check the file, and the store's address.`,
  );
}

/** The notes of both, without the incidents that the restore ends. Earlier recoveries and restores are the store's affair. */
async function notesAfter(store: Store, backup: Backup): Promise<Field[]> {
  const own = await store.control.notes();
  const notes = new Map([
    ...[...own].filter(([name]) => !name.startsWith(`${INCIDENT_NOTE}history-lost`)),
    ...backup.records.notes.filter(([name]) => name !== RECOVERED_NOTE),
  ]);
  const time = Math.max(Date.now(), Number(own.get(RESTORED_NOTE) ?? 0) + 1);
  return [...notes.set(RESTORED_NOTE, String(time))];
}

/** Returns how many protections were added to the backup. `held` is the store's network, read through `head`. */
async function install(store: Store, held: Network, head: number, backup: Backup): Promise<number> {
  const { network } = backup;
  const kept = [...held.protections(network)];
  if (Math.max(held.version, head) > 0) {
    const version = Math.max(network.version, held.version, head) + 1;
    const events = [{ op: "configure" as const, policy: held.policy }, ...kept];
    network.apply({ version, origin: OWN_ORIGIN, token: nextToken(network.token), events });
  }
  const namesErased = letterNaming(kept.flatMap((event) => (event.op === "erase" ? [event.node] : [])));
  // These say what was written outside, and which erasures have yet to get there. A restore changes neither.
  const writeBacks = [...(await store.log.cursors())].filter(([name]) => name.endsWith(":write-back"));
  const isInstalled = await store.snapshots.install(encodeSnapshot(network), {
    ...backup,
    version: network.version,
    token: network.token,
    replaces: head,
    cursors: new Map([...backup.cursors, ...writeBacks]),
    deadLetters: backup.deadLetters.filter((letter) => !namesErased(letter)),
    records: {
      ...backup.records,
      impressions: backup.records.impressions.filter(([node]) => network.graph.indexOf(node) >= 0),
      notes: await notesAfter(store, backup),
    },
  });
  if (!isInstalled) throw overtaken();
  return kept.length;
}

/**
 * Fills the store in one atomic step. Without `replace` it must be empty; with it, its settings stay. Its erasures,
 * blocks and opt-outs may be newer than the backup, so they stay too. Returns how many of those the backup lacked.
 */
export async function restore(config: Config, backup: Backup, { replace = false } = {}): Promise<number> {
  // Looking first, and only as a reader, leaves a store that is refused in its format.
  if (!replace)
    await inspect(config, contentIfEmpty).catch((error) => error instanceof NoStore || Promise.reject(error));
  const backend = await connectBackend(config);
  let store: Store | undefined;
  try {
    store = await backend.open();
    const whole = await loadNetwork(store).catch((error) =>
      error instanceof BrokenStore ? undefined : Promise.reject(error),
    );
    const held = whole ?? (await remainsOf(store, backup));
    checkSameKind(held, backup);
    await store.snapshots.holdWrites(HOLD_MS);
    if (!(await readRemainder(store, held)) && whole) throw overtaken();
    if (!replace && held.graph.nodeCount > 0) throw notEmpty();
    const settings = (replace && store.settings) || backup.settings;
    const head = whole?.version ?? (await store.log.read(0, 0)).head;
    return await install(store, held, head, { ...backup, settings });
  } catch (error) {
    await store?.snapshots.holdWrites(0).catch(unlessDown);
    throw error instanceof FellBehind ? overtaken() : error;
  } finally {
    await backend.close();
  }
}
