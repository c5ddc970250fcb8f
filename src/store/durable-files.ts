/** File operations that survive a power cut. */
import { closeSync, fsyncSync, openSync, renameSync } from "node:fs";
import { rm, writeFile } from "node:fs/promises";
import { dirname } from "node:path";

/** Renames, and makes the new name survive a power cut. */
export function replaceFile(from: string, to: string): void {
  renameSync(from, to);
  if (process.platform === "win32") return;
  const folder = openSync(dirname(to), "r");
  try {
    fsyncSync(folder);
  } finally {
    closeSync(folder);
  }
}

export async function writeDurably(path: string, content: Buffer | string, mode?: number): Promise<void> {
  const draft = `${path}.draft`;
  try {
    await writeFile(draft, content, { flush: true, mode });
    replaceFile(draft, path);
  } catch (error) {
    // On a full disk, half a draft would keep the last of the room.
    await rm(draft).catch(() => {});
    throw error;
  }
}
