/** The files of a data folder, and whether they belong together. */

import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../common/errors.js";
import { BASE_FORMAT } from "../../network/events.js";
import { writeDurably } from "../durable-files.js";
import { checkStoreFormat } from "../formats.js";
import { BrokenStore } from "../store.js";
import { damageOf } from "./lmdb-check.js";
import { type LmdbFile, numberIn } from "./lmdb-file.js";

export const LOG_FILE = "log.mdb";
export const LISTS_FILE = "lists.mdb";

/** Undefined until a store has been set up in the folder. */
export function formatOf(folder: string): number | undefined {
  const path = join(folder, "format");
  return existsSync(path) ? checkStoreFormat(readFileSync(path, "utf8").trim(), folder) : undefined;
}

export const writeFormat = (folder: string, format: number): Promise<void> =>
  writeDurably(join(folder, "format"), `${format}\n`);

export const snapshotPath = (folder: string, number: number): string => join(folder, `snapshot-${number}`);

/** Highest first. */
export const snapshotNumbers = (folder: string): number[] =>
  readdirSync(folder)
    .filter((name) => /^snapshot-\d+$/.test(name))
    .map((name) => Number(name.slice("snapshot-".length)))
    .sort((a, b) => b - a);

export const hasContent = (path: string): boolean => existsSync(path) && statSync(path).size > 0;

/** Refuses files that LMDB would crash on, or would take for a new store. */
export function checkFiles(folder: string, format = 0): void {
  const [log, lists] = [LOG_FILE, LISTS_FILE].map((name) => join(folder, name));
  if (hasContent(log)) {
    const damage = damageOf(log);
    if (damage) throw new BrokenStore(`${log} is damaged: ${damage}`);
  } else if (format >= BASE_FORMAT || snapshotNumbers(folder).length > 0 || hasContent(lists)) {
    throw new BrokenStore(
      `${log} is ${existsSync(log) ? "empty" : "missing"}, though the folder has held a store`,
    );
  }
  const damage = hasContent(lists) && damageOf(lists);
  if (damage) {
    throw new InputError(
      `${lists} is damaged: ${damage}. Nothing was changed. Delete it: the lists are computed again, and only the impressions are lost.`,
    );
  }
}

/** The highest number that the log knows a snapshot file may have. Format 1 did not record a begun one. */
export function lastBegunSnapshot(log: LmdbFile): number {
  const begun = log.get("begun");
  if (begun !== undefined) return Number(begun);
  return numberIn(log, "head") > 0 ? numberIn(log, "snapshots") + 1 : 0;
}

/** Refuses a log that was replaced by an older or a new one. Going on would delete the snapshots. */
export function checkLog(folder: string, log: LmdbFile, format: number, newestSnapshot: number): void {
  const path = join(folder, LOG_FILE);
  if (newestSnapshot > lastBegunSnapshot(log))
    throw new BrokenStore(`${path} is older than ${snapshotPath(folder, newestSnapshot)}`);
  if (format >= BASE_FORMAT && log.get("begun") === undefined)
    throw new BrokenStore(`${path} is not the log that this folder has had`);
}

/**
 * Sets up a new folder, or brings one of format 1 up to date. Until the format file is replaced, format 1
 * can still use the folder, so an interrupted upgrade starts again from what that has left.
 */
export async function upgradeFolder(folder: string, log: LmdbFile, lists: LmdbFile): Promise<void> {
  const begun = Math.max(lastBegunSnapshot(log), numberIn(log, "snapshots"));
  await log.transact((write) =>
    write(["begun", String(begun)], ["settings", lists.get("settings") ?? log.get("settings")]),
  );
  await writeFormat(folder, BASE_FORMAT);
  await lists.transact((write) => write(["settings", undefined]));
}
