import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onPath } from "./support.js";

/** Root can mount a small disk. Others can limit the size of a process's files, on Linux. */
export const canFillDisk = () => onPath("prlimit");

/** A folder whose disk can be made full for a process. `isMounted` says whether it is full for all processes. */
export function smallDisk() {
  const folder = mkdtempSync(join(tmpdir(), "granch-disk-"));
  const isMounted = spawnSync("mount", ["-t", "tmpfs", "-o", "size=32m", "tmpfs", folder]).status === 0;
  const filler = join(folder, "filler");
  const limit = (pid, bytes) => execFileSync("prlimit", ["--pid", String(pid), `--fsize=${bytes}:`]);
  function remove() {
    process.off("exit", remove);
    if (isMounted) execFileSync("umount", ["--lazy", folder]);
    rmSync(folder, { recursive: true, force: true });
  }
  process.on("exit", remove);
  return {
    folder,
    isMounted,
    fill(pid) {
      if (!isMounted) return void limit(pid, 8192);
      try {
        writeFileSync(filler, Buffer.alloc(32 << 20), { flag: "a" });
      } catch (error) {
        if (error.code !== "ENOSPC") throw error;
      }
    },
    free: (pid) => void (isMounted ? rmSync(filler) : limit(pid, "unlimited")),
    remove,
  };
}
