import { existsSync, statSync } from "node:fs";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import type { Command } from "commander";
import { InputError } from "../common/errors.js";
import { encodeBackup, summaryOf, takeBackup } from "../operations/backup.js";
import { inspect } from "../operations/inspect.js";
import { backupOfLastSnapshot } from "../operations/last-snapshot.js";
import { writeDurably } from "../store/durable-files.js";
import { addConfigOptions, type ConfigFlags, loadConfig, STORE_FLAGS } from "./config.js";

/** An earlier backup stays until the new one is whole. Only the owner may read it. */
async function writeBackup(file: string, bytes: Buffer): Promise<void> {
  if (existsSync(file) && !statSync(file).isFile())
    throw new InputError(`${file} is not a regular file. Name one, or leave it out for standard output.`);
  try {
    await writeDurably(file, bytes, 0o600);
  } catch (error) {
    throw new InputError(`cannot write ${file}: ${(error as Error).message}. Choose another place.`);
  }
}

export function register(program: Command): void {
  const command = program
    .command("export")
    .description("back up everything that cannot be recomputed, also beside a running server")
    .argument("[file]", "where to write; - is standard output", "-");
  addConfigOptions(command, STORE_FLAGS)
    .option("--last-snapshot", "take only the newest intact snapshot, from a store whose log is lost")
    .action(async (file: string, flags: ConfigFlags & { lastSnapshot?: boolean }) => {
      if (file === "-" && process.stdout.isTTY)
        throw new InputError("a backup is binary. Name a file, or redirect standard output.");
      const config = loadConfig(flags);
      const backup = await (flags.lastSnapshot ? backupOfLastSnapshot(config) : inspect(config, takeBackup));
      const bytes = encodeBackup(backup);
      await (file === "-" ? pipeline(Readable.from([bytes]), process.stdout) : writeBackup(file, bytes));
      console.error(`exported ${summaryOf(backup)}`);
      if (flags.lastSnapshot)
        console.error(
          "Later writes are not in it. After importing it, repeat the later erasures, blocks and opt-outs.",
        );
    });
}
