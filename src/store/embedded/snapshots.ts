import { existsSync, readdirSync, rmSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { writeDurably } from "../durable-files.js";
import { sealedFormat } from "../envelope.js";
import { cursorFields, encodeSettings } from "../formats.js";
import type { Condition, Records, Snapshots } from "../store.js";
import type { DiskWatch } from "./disk.js";
import { lastBegunSnapshot, snapshotPath } from "./folder.js";
import { putRetry } from "./idempotency-keys.js";
import { type LmdbFile, numberIn, padded } from "./lmdb-file.js";
import { addDeadLetters } from "./log.js";

/** What a backup's records and dead letters replace in the log's file. */
const RECORD_PREFIXES = ["retry:", "retry-expiry:", "note:", "dead:"];

interface Host {
  readonly lists: LmdbFile;
  readonly disk: DiskWatch;
  demandPlanner(planner: string): void;
  trimmed(): Promise<void>;
  installed(): void;
  raiseFormat(needed: number): Promise<void>;
}

export function missingSnapshots(folder: string, file: LmdbFile): Condition[] {
  const newer = numberIn(file, "snapshots");
  const isMissing = (number: number): boolean => number > 0 && !existsSync(snapshotPath(folder, number));
  // A running server beside this reader may just have written a snapshot, and deleted the older one.
  const gone = isMissing(newer + 1) ? [newer, newer - 1].find(isMissing) : undefined;
  if (gone === undefined) return [];
  const message = `${snapshotPath(folder, gone)} is gone. Let nothing but granch change the data folder.`;
  return [{ kind: "snapshot-missing", level: "error", message }];
}

/** Empties the file of lists, which are of another history, and fills it with a backup's records. */
function replaceRecords(lists: LmdbFile, records: Records | undefined): Promise<void> {
  return lists.transact((put) => {
    for (const page of lists.pages("")) for (const [key] of page) put([key, undefined]);
    for (const [node, text] of records?.impressions ?? []) put([`impressions:${node}`, text]);
    for (const [name, count] of records?.counts ?? []) put([`count:${name}`, count]);
  });
}

/** Snapshots are files `snapshot-N`. The log file names the newer one, so switching is one transaction. */
export function embeddedSnapshots(folder: string, file: LmdbFile, host: Host): Snapshots {
  /** The log notes the number first, so a file with a higher one shows that the log was replaced. */
  async function write(number: number, snapshot: Buffer): Promise<void> {
    const path = snapshotPath(folder, number);
    if (lastBegunSnapshot(file) < number) await file.transact((put) => put(["begun", String(number)]));
    await writeDurably(path, snapshot).catch((error: Error) => Promise.reject(host.disk.failed(path, error)));
  }

  function deleteAllBut(newer: number): void {
    const kept = [newer, newer - 1].map((number) => snapshotPath(folder, number));
    for (const name of readdirSync(folder)) {
      const path = join(folder, name);
      if (/^snapshot-\d+(\.draft)?$/.test(name) && !kept.includes(path)) rmSync(path);
    }
  }

  return {
    read: (which) =>
      readFile(snapshotPath(folder, numberIn(file, "snapshots") - (which === "older" ? 1 : 0))).catch(
        (error: NodeJS.ErrnoException) => (error.code === "ENOENT" ? undefined : Promise.reject(error)),
      ),

    async save(planner, version, snapshot) {
      host.demandPlanner(planner);
      const number = numberIn(file, "snapshots") + 1;
      await write(number, snapshot);
      await file.transact((put) => {
        const displaced = numberIn(file, "snapshot");
        for (let at = numberIn(file, "trimmed") + 1; at <= displaced; at++)
          put([`log:${padded(at)}`, undefined]);
        put(["trimmed", String(displaced)], ["snapshots", String(number)], ["snapshot", String(version)]);
      });
      deleteAllBut(number);
      await host.trimmed();
    },

    // Whoever has the folder open is its only writer.
    async holdWrites() {},

    async install(snapshot, installation) {
      const { version, token, replaces = 0, settings, records, cursors, deadLetters, paused } = installation;
      if (numberIn(file, "head") !== replaces) return false;
      await host.raiseFormat(sealedFormat(snapshot));
      const number = numberIn(file, "snapshots") + 2;
      for (const copy of [number - 1, number]) await write(copy, snapshot);
      await replaceRecords(host.lists, records);
      await file.transact((put) => {
        for (const key of ["head", "snapshot", "trimmed"]) put([key, String(version)]);
        put(["snapshots", String(number)], ["token", token], ["scrubbed", undefined]);
        if (settings) put(["settings", encodeSettings(settings)]);
        for (const prefix of ["cursor:", "log:", ...(records ? RECORD_PREFIXES : [])]) {
          for (const [name] of file.range(prefix)) put([prefix + name, undefined]);
        }
        for (const [field, value] of cursorFields(cursors)) put([`cursor:${field}`, value]);
        for (const source of paused) put([`paused:${source}`, "1"]);
        for (const retry of records?.retries ?? []) putRetry(put, retry);
        for (const [name, text] of records?.notes ?? []) put([`note:${name}`, text]);
        addDeadLetters(
          file,
          put,
          deadLetters.map((letter) => JSON.stringify(letter)),
        );
      });
      deleteAllBut(number);
      host.installed();
      return true;
    },
  };
}
