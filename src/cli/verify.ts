import type { Command } from "commander";
import { inspect } from "../operations/inspect.js";
import { verify } from "../operations/verify.js";
import { addConfigOptions, type ConfigFlags, loadConfig, STORE_FLAGS } from "./config.js";
import { wholeNumber } from "./flags.js";
import { terminalText } from "./output.js";

export function register(program: Command): void {
  const command = program
    .command("verify")
    .description("audit a sample of the live lists against exact values");
  addConfigOptions(command, STORE_FLAGS)
    .option("--sample <count>", "how many nodes to draw", wholeNumber(1), 200)
    .option("--node <id...>", "audit these nodes instead")
    .action(async (flags: ConfigFlags & { sample: number; node?: string[] }) => {
      const choice = flags.node ?? flags.sample;
      const { version, audited, waiting, broken } = await inspect(loadConfig(flags), (store) =>
        verify(store, choice),
      );
      for (const { node, problem } of broken)
        console.log(terminalText(`${JSON.stringify(node)}: ${problem}`));
      const failed = new Set(broken.map(({ node }) => node)).size;
      console.log(
        `version ${version}: ${audited} lists audited, ${failed} broken, ${waiting} waiting to be computed`,
      );
      if (failed > 0)
        throw new Error("the store holds lists that break the promise. POST /v1/rebuild replaces them.");
      if (audited === 0 && waiting > 0)
        throw new Error("no list could be audited. Try again once a server has computed some.");
    });
}
