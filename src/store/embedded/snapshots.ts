import { readdirSync, rmSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { writeDurably } from "../files.js";
import { cursorFields } from "../formats.js";
import { type Snapshots, StoreError } from "../store.js";
import type { LmdbFile } from "./lmdb-file.js";
import { addDeadLetters, numberIn, padded } from "./log.js";

interface Host {
  demandPlanner(planner: string): void;
  trimmed(): Promise<void>;
  installed(): void;
}

/** Snapshots are files `snapshot-N`. The log file names the newer one, so switching is one transaction. */
export function embeddedSnapshots(folder: string, file: LmdbFile, host: Host): Snapshots {
  const nameOf = (number: number): string => `snapshot-${number}`;

  async function write(number: number, snapshot: Buffer): Promise<void> {
    await writeDurably(join(folder, nameOf(number)), snapshot).catch((error: Error) => {
      throw new StoreError("unavailable", `cannot write a snapshot: ${error.message}`);
    });
  }

  return {
    read: (which) =>
      readFile(join(folder, nameOf(numberIn(file, "snapshots") - (which === "older" ? 1 : 0)))).catch(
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
      const kept = [nameOf(number), nameOf(number - 1)];
      for (const name of readdirSync(folder)) {
        if (/^snapshot-\d+(\.draft)?$/.test(name) && !kept.includes(name)) rmSync(join(folder, name));
      }
      await host.trimmed();
    },

    async install(snapshot, { version, cursors, deadLetters, paused }) {
      if (numberIn(file, "head") > 0) return false;
      const number = numberIn(file, "snapshots") + 2;
      for (const copy of [number - 1, number]) await write(copy, snapshot);
      await file.transact((put) => {
        for (const key of ["head", "snapshot", "trimmed"]) put([key, String(version)]);
        put(["snapshots", String(number)]);
        for (const [field] of file.range("cursor:")) put([`cursor:${field}`, undefined]);
        for (const [field, value] of cursorFields(cursors)) put([`cursor:${field}`, value]);
        for (const source of paused) put([`paused:${source}`, "1"]);
        addDeadLetters(
          file,
          put,
          deadLetters.map((letter) => JSON.stringify(letter)),
        );
      });
      host.installed();
      return true;
    },
  };
}
