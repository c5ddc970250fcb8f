import type { Command } from "commander";
import type { Config } from "../../config/schema.js";
import { openSource } from "../../connectors/kinds.js";
import { compareSources } from "../operations/compare-sources.js";
import { inspect } from "../operations/inspect.js";
import { verify } from "../operations/verify.js";
import { addConfigOptions, type ConfigFlags, loadConfig, STORE_FLAGS } from "./config.js";
import { wholeNumber } from "./flags.js";
import { terminalText } from "./output.js";

const MOST_NAMED = 100;

/** Returns how many there are. */
async function printDifferences(config: Config): Promise<number> {
  const sources = await Promise.all(config.sources.map(openSource));
  try {
    const comparisons = await inspect(config, (store) => compareSources(store, sources));
    for (const { name, differences } of comparisons) {
      for (const text of differences.slice(0, MOST_NAMED)) console.log(terminalText(`${name}: ${text}`));
      const unnamed = differences.length > MOST_NAMED ? `, of which the first ${MOST_NAMED} are named` : "";
      console.log(`${name}: ${differences.length} differences${unnamed}`);
    }
    return comparisons.reduce((sum, { differences }) => sum + differences.length, 0);
  } finally {
    await Promise.all(sources.map(({ writer }) => writer?.close()));
  }
}

export function register(program: Command): void {
  const command = program
    .command("verify")
    .description("audit a sample of the live lists, and compare the sources and the written lists");
  addConfigOptions(command, STORE_FLAGS)
    .option("--sample <count>", "how many nodes to draw", wholeNumber(1), 200)
    .option("--node <id...>", "audit these nodes instead")
    .action(async (flags: ConfigFlags & { sample: number; node?: string[] }) => {
      const choice = flags.node ?? flags.sample;
      const config = loadConfig(flags);
      const { version, audited, waiting, broken } = await inspect(config, (store) => verify(store, choice));
      for (const { node, problem } of broken)
        console.log(terminalText(`${JSON.stringify(node)}: ${problem}`));
      const failed = new Set(broken.map(({ node }) => node)).size;
      console.log(
        `version ${version}: ${audited} lists audited, ${failed} broken, ${waiting} waiting to be computed`,
      );
      const differences = flags.node ? 0 : await printDifferences(config);
      if (failed > 0)
        throw new Error("the store holds lists that break the promise. POST /v1/rebuild replaces them.");
      if (differences > 0)
        throw new Error(
          "granch and a database differ. A running server repairs that at its next comparison, unless the source's status asks or warns of something.",
        );
      if (audited === 0 && waiting > 0)
        throw new Error("no list could be audited. Try again once a server has computed some.");
    });
}
