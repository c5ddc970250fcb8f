#!/usr/bin/env node
import { createRequire } from "node:module";
import { Command } from "commander";

interface CommandModule {
  register(program: Command): void;
}

/** Only the command that runs is loaded, so that none pays for another's libraries. */
const commands: Record<string, () => Promise<CommandModule>> = {
  neighbors: () => import("./neighbors.js"),
  suggest: () => import("./suggest.js"),
  init: () => import("./init.js"),
  serve: () => import("./serve.js"),
  worker: () => import("./worker.js"),
  demo: () => import("./demo.js"),
  stats: () => import("./stats.js"),
  tune: () => import("./tune.js"),
  evaluate: () => import("./evaluate.js"),
  generate: () => import("./generate.js"),
  reproduce: () => import("./reproduce.js"),
  doctor: () => import("./doctor.js"),
  verify: () => import("./verify.js"),
  detach: () => import("./detach.js"),
  export: () => import("./export.js"),
  import: () => import("./import.js"),
};

const { version, description } = createRequire(import.meta.url)("granch/package.json");
const program = new Command("granch").description(description).version(version).showSuggestionAfterError();
const asked = process.argv[2] ?? "";
const loaders = Object.hasOwn(commands, asked) ? [commands[asked]] : Object.values(commands);
for (const load of loaders) (await load()).register(program);

try {
  await program.parseAsync();
} catch (error) {
  const shown = error instanceof Error && !process.env.GRANCH_DEBUG ? error.message : error;
  console.error("granch:", shown);
  process.exit(1);
}
