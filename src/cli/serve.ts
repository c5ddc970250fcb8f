import type { Command } from "commander";
import { serveWith } from "../startup/serve.js";
import { addConfigOptions, type ConfigFlags, loadConfig } from "./config.js";
import { addInputOptions, type InputFlags, readOptionsOf } from "./file-flags.js";
import { stopOnSignal } from "./signals.js";

type ServeFlags = ConfigFlags & InputFlags & { readonly replace?: boolean; readonly force?: boolean };

export function register(program: Command): void {
  const command = program.command("serve").description("serve live lists and the dashboard over HTTP");
  const keys = [
    "edges",
    "redis",
    "prefix",
    "dataDir",
    "host",
    "port",
    "k",
    "horizon",
    "epsilon",
    "measure",
    "ranker",
    "threads",
    "logLevel",
  ] as const;
  addConfigOptions(command, keys)
    .option("--replace", "make the stored graph equal to --edges, instead of merging the two")
    .option("--force", "load --edges even if the store has loaded that content before");
  addInputOptions(command).action(async (flags: ServeFlags) => {
    const { replace, force } = flags;
    const server = await serveWith(loadConfig(flags), { read: readOptionsOf(flags), replace, force });
    stopOnSignal(server.log, server.close);
    console.log(`granch is serving on ${server.url}`);
  });
}
