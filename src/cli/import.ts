import { readFile } from "node:fs/promises";
import { buffer } from "node:stream/consumers";
import type { Command } from "commander";
import { InputError } from "../common/errors.js";
import { DEFAULT_POLICY, type Policy } from "../network/policy.js";
import { decodeBackup, summaryOf } from "../operations/backup.js";
import { restore } from "../operations/restore.js";
import { sendAgain } from "../runtime/recovery.js";
import { addConfigOptions, type ConfigFlags, loadConfig, STORE_FLAGS } from "./config.js";

/** The keys that differ from their defaults, as in a configuration file. */
function policyLines(policy: Policy): string {
  const lines = (any: Policy): string[] =>
    Object.entries(any).map(([key, value]) => `${key}: ${JSON.stringify(value)}`);
  return lines(policy)
    .filter((line) => !lines(DEFAULT_POLICY).includes(line))
    .join(", ");
}

export function register(program: Command): void {
  const command = program
    .command("import")
    .description("restore a backup into a store of either kind")
    .argument("<file>", "from granch export; - is standard input");
  addConfigOptions(command, STORE_FLAGS)
    .option(
      "--replace",
      "replace what the store holds, also while it is served; its erasures, blocks and opt-outs stay",
    )
    .action(async (file: string, { replace, ...flags }: ConfigFlags & { replace?: boolean }) => {
      const config = loadConfig(flags);
      const place = file === "-" ? "standard input" : file;
      const bytes = await (file === "-" ? buffer(process.stdin) : readFile(file)).catch((error: Error) => {
        throw new InputError(`cannot read ${place}: ${error.message}. Name a file from granch export.`);
      });
      const backup = decodeBackup(bytes, place);
      const summary = summaryOf(backup);
      const kept = await restore(config, backup, { replace });
      console.log(`imported ${summary}`);
      if (kept > 0)
        console.log(`The store knew of ${kept} later erasures, blocks and opt-outs, which still hold.`);
      const { time } = backup.network;
      console.log(
        time > 0
          ? sendAgain(time)
          : "This backup does not say when it was taken. Send again, in their order, all writes to the API since then.",
      );
      const policy = policyLines(backup.network.policy);
      if (policy)
        console.log(`A server needs this in its configuration to keep the backup's rules: ${policy}`);
      if (!backup.settings || replace) return;
      const { k, horizon, epsilon, measure, ranker } = backup.settings;
      console.log(
        `A server that starts uses its own settings. The backup's were --k ${k} --horizon ${horizon} ` +
          `--epsilon ${epsilon} --measure ${measure}${ranker ? ", with a --ranker" : ""}.`,
      );
    });
}
