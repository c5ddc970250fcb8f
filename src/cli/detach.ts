import type { Command } from "commander";
import { openSource } from "../../connectors/kinds.js";
import { InputError } from "../common/errors.js";
import { inspect } from "../operations/inspect.js";
import { addConfigOptions, type ConfigFlags, loadConfig, STORE_FLAGS } from "./config.js";
import { terminalText } from "./output.js";

export function register(program: Command): void {
  const command = program
    .command("detach")
    .description("remove the replication slots and publications of the PostgreSQL sources")
    .option("--source <name>", "only those of this source");
  addConfigOptions(command, STORE_FLAGS).action(async (flags: ConfigFlags & { source?: string }) => {
    const config = loadConfig(flags);
    const named = config.sources.filter(({ name }) => name === (flags.source ?? name));
    const opened = await Promise.all(named.map(openSource));
    const connectors = opened.map(({ connector }) => connector).filter(({ detach }) => detach);
    if (connectors.length === 0)
      throw new InputError("the configuration has no such source. Pass the server's file with --config.");
    const cursors = await inspect(config, (store) => store.log.cursors());
    for (const connector of connectors) {
      for (const line of (await connector.detach?.(cursors.get(connector.name) ?? {})) ?? [])
        console.log(terminalText(`${connector.name}: ${line}`));
    }
  });
}
