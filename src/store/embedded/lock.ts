import { realpathSync } from "node:fs";
import { join } from "node:path";
import { open } from "lmdb";
import { InputError } from "../../common/errors.js";
import { demandRoomToCreate } from "./lmdb-file.js";

const lockedHere = new Set<string>();

/**
 * Takes the folder for this process, and returns the way to release it. LMDB's table of readers serves
 * as the lock: the operating system holds it, so it ends with the process, however that ends.
 */
export async function lockFolder(folder: string): Promise<() => Promise<void>> {
  const real = realpathSync(folder);
  const refusal = (holder: string): InputError =>
    new InputError(
      `${folder} is in use by ${holder}. Stop it, choose another --data-dir, or share a store with --redis.`,
    );
  if (lockedHere.has(real)) throw refusal("this process");
  const path = join(real, "lock.mdb");
  demandRoomToCreate(path);
  const db = open({ path, noSubdir: true });
  let reader: ReturnType<typeof db.useReadTransaction>;
  try {
    db.readerCheck();
    reader = db.useReadTransaction();
  } catch {
    // A process in another container can have our process id.
    await db.close();
    throw refusal("another process");
  }
  const release = async (): Promise<void> => {
    reader.done();
    await db.close();
    lockedHere.delete(real);
  };
  const holders = [...db.readerList().matchAll(/^\s*(\d+) /gm)].map((match) => Number(match[1]));
  const other = holders.find((pid) => pid !== process.pid);
  if (other !== undefined) {
    await release();
    throw refusal(`another granch process (${other})`);
  }
  lockedHere.add(real);
  return release;
}
