import { readFile } from "node:fs/promises";
import { buffer } from "node:stream/consumers";
import type { Command } from "commander";
import { InputError } from "../graph/errors.js";
import { decodeBackup, restore, summaryOf } from "../operations/backup.js";
import { addConfigOptions, type ConfigFlags, loadConfig, STORE_FLAGS } from "./config.js";

export function register(program: Command): void {
  const command = program
    .command("import")
    .description("restore a backup into an empty store of either kind")
    .argument("<file>", "from granch export; - is standard input");
  addConfigOptions(command, STORE_FLAGS).action(async (file: string, flags: ConfigFlags) => {
    const config = loadConfig(flags);
    const place = file === "-" ? "standard input" : file;
    const bytes = await (file === "-" ? buffer(process.stdin) : readFile(file)).catch((error: Error) => {
      throw new InputError(`cannot read ${place}: ${error.message}. Name a file from granch export.`);
    });
    const backup = decodeBackup(bytes, place);
    await restore(config, backup);
    console.log(`imported ${summaryOf(backup)}`);
    if (!backup.settings) return;
    const { k, horizon, epsilon, measure, ranker } = backup.settings;
    console.log(
      `A server that starts uses its own settings. The backup's were --k ${k} --horizon ${horizon} ` +
        `--epsilon ${epsilon} --measure ${measure}${ranker ? ", with a --ranker" : ""}.`,
    );
  });
}
