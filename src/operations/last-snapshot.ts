/** The way out of a store whose log is lost: a backup of its newest intact snapshot. */
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import type { Config } from "../../config/schema.js";
import { InputError } from "../common/errors.js";
import type { Network } from "../network/network.js";
import { DEFAULT_DATA_DIR } from "../runtime/start.js";
import { firstIntact, lastSnapshotOf } from "../store/load.js";
import { type Backup, noRecords } from "./backup.js";
import { inspect } from "./inspect.js";

/** It opens no LMDB file, since those may be what is damaged. */
async function lastSnapshotIn(folder: string): Promise<Network | undefined> {
  const { snapshotNumbers, snapshotPath } = await import("../store/embedded/folder.js");
  const numbers = existsSync(folder) ? snapshotNumbers(folder) : [];
  return firstIntact(numbers.map((number) => () => readFile(snapshotPath(folder, number))));
}

/** Cursors are left out, because they may be past the snapshot: the sources start again. */
export async function backupOfLastSnapshot(config: Config): Promise<Backup> {
  const { redis, dataDir = DEFAULT_DATA_DIR } = config;
  const network = await (redis ? inspect(config, lastSnapshotOf) : lastSnapshotIn(dataDir));
  if (!network)
    throw new InputError("the store has no intact snapshot. Load the graph from its sources again.");
  const none = { settings: undefined, cursors: new Map(), deadLetters: [], paused: [], records: noRecords() };
  return { ...none, network, version: network.version };
}
