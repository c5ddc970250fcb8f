/** Puts a backup into a store. */
import type { Config } from "../../config/schema.js";
import { letterNaming } from "../../jobs/erasure/letter-naming.js";
import { InputError } from "../common/errors.js";
import { OWN_ORIGIN } from "../network/events.js";
import type { Network } from "../network/network.js";
import { connectBackend } from "../runtime/start.js";
import { nextToken } from "../store/history-tokens.js";
import { loadNetwork } from "../store/load.js";
import { encodeSnapshot } from "../store/snapshot.js";
import { NoStore, type Store } from "../store/store.js";
import type { Backup } from "./backup.js";
import { inspect } from "./inspect.js";

const notEmpty = (): InputError =>
  new InputError(
    "the store is not empty, and an import replaces nothing. Choose another --data-dir, --redis or --prefix.",
  );

/** A store counts as empty if it holds only what processes wrote of their own accord: a policy, or protections. */
async function contentIfEmpty(store: Store): Promise<Network> {
  const { head, ingested } = await store.control.state();
  if (head > 0 && !(ingested.size === 1 && ingested.has(OWN_ORIGIN))) throw notEmpty();
  const network = await loadNetwork(store);
  if (network.graph.nodeCount > 0) throw notEmpty();
  return network;
}

/**
 * Fills an empty store in one atomic step. Erasures, blocks and opt-outs that processes put back after the
 * store lost its data are newer than the backup, so they stay. Returns how many of those the backup lacked.
 */
export async function restore(config: Config, backup: Backup): Promise<number> {
  // Looking first, and only as a reader, leaves a store that is refused in its format.
  const held = await inspect(config, contentIfEmpty).catch((error) =>
    error instanceof NoStore ? undefined : Promise.reject(error),
  );
  const { network } = backup;
  const replaces = held?.version ?? 0;
  const kept = held ? [...held.protections(network)] : [];
  if (held && replaces > 0) {
    const version = Math.max(network.version, replaces) + 1;
    const events = [{ op: "configure" as const, policy: held.policy }, ...kept];
    network.apply({ version, origin: OWN_ORIGIN, token: nextToken(network.token), events });
  }
  const erased = kept.flatMap((event) => (event.op === "erase" ? [event.node] : []));
  const namesErased = letterNaming(erased);
  const deadLetters = backup.deadLetters.filter((letter) => !namesErased(letter));
  const impressions = backup.records.impressions.filter(([node]) => network.graph.indexOf(node) >= 0);
  const records = { ...backup.records, impressions };
  const { version, token } = network;
  const backend = await connectBackend(config);
  try {
    const { snapshots } = await backend.open();
    if (
      !(await snapshots.install(encodeSnapshot(network), {
        ...backup,
        deadLetters,
        records,
        version,
        token,
        replaces,
      }))
    )
      throw notEmpty();
    return kept.length;
  } finally {
    await backend.close();
  }
}
