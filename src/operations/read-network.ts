/** Reads the network out of a store or a backup, and changes neither. */
import { open, readFile, stat } from "node:fs/promises";
import type { Config } from "../../config/schema.js";
import type { Network } from "../network/network.js";
import { loadNetwork } from "../store/load.js";
import type { ListSettings } from "../store/store.js";
import { decodeBackup, isBackup } from "./backup.js";
import { inspect } from "./inspect.js";

export interface StoredNetwork {
  readonly network: Network;
  /** Undefined if no server has started on the store. */
  readonly settings: ListSettings | undefined;
}

/** From the Redis or the data folder that `config` names. It works beside a running server. */
export const readStoredNetwork = (config: Config): Promise<StoredNetwork> =>
  inspect(config, async (store) => ({ network: await loadNetwork(store), settings: store.settings }));

/** Undefined if the path is not a regular file that begins like a backup. */
export async function readBackupFile(path: string): Promise<StoredNetwork | undefined> {
  if (!(await stat(path).catch(() => undefined))?.isFile()) return undefined;
  const file = await open(path);
  const { buffer } = await file.read(Buffer.alloc(8)).finally(() => file.close());
  return isBackup(buffer) ? decodeBackup(await readFile(path), path) : undefined;
}
