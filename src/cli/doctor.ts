import { accessSync, constants } from "node:fs";
import type { Command } from "commander";
import type { Config } from "../../config/schema.js";
import type { Finding } from "../../connectors/connector.js";
import { openSource } from "../../connectors/kinds.js";
import { InputError } from "../common/errors.js";
import { checkExposure } from "../http/access.js";
import { inspect } from "../operations/inspect.js";
import { checkFolder, checkStore } from "../operations/store-checks.js";
import { readRanker } from "../ranking/ranker-file.js";
import { horizonFor } from "../ranking/suggest.js";
import { DEFAULT_DATA_DIR } from "../runtime/start.js";
import { addConfigOptions, type ConfigFlags, loadConfig, STORE_FLAGS } from "./config.js";
import { terminalText } from "./output.js";

/** Refuses what `serve` would refuse before it opens the store. */
function checkStart(config: Config): void {
  const { edges, ranker, horizon } = config;
  checkExposure(config);
  if (horizon === "auto" && edges === undefined)
    throw new InputError("the horizon auto is chosen from a graph file. Set edges, or give a number.");
  if (ranker !== undefined) horizonFor(readRanker(ranker), horizon === "auto" ? undefined : horizon);
  try {
    if (edges !== undefined) accessSync(edges, constants.R_OK);
  } catch (error) {
    throw new InputError(`the graph file cannot be read: ${(error as Error).message}. Correct edges.`);
  }
}

/** Prints a subject's findings. Our errors carry their own fix, so a failed check is a finding too. */
async function report(subject: string, check: () => Promise<Finding[]>): Promise<Finding[]> {
  const findings = await check().catch(({ message }: Error): Finding[] =>
    message.split("\n").map((line) => ({ level: "error", message: line })),
  );
  for (const { level, message, fix } of findings) {
    console.log(terminalText(`${level.padEnd(8)}${subject}: ${message}`));
    if (fix) console.log(terminalText(`        ${fix}`));
  }
  return findings;
}

async function examine(flags: ConfigFlags): Promise<Finding[]> {
  let loaded: Config | undefined;
  const findings = await report("configuration", async () => {
    loaded = loadConfig(flags);
    checkStart(loaded);
    return [{ level: "ok", message: "it is valid" }];
  });
  if (!loaded) return findings;
  const config = loaded;
  const { redis, dataDir = DEFAULT_DATA_DIR } = config;
  const place = redis
    ? await report("Redis", async () =>
        (await import("../operations/redis-checks.js")).checkRedis({ ...config, redis }),
      )
    : await report("data folder", async () => checkFolder(dataDir));
  findings.push(...place);
  const canRead = place[0].level !== "error" && !place.some(({ fix }) => fix?.includes("ACL SETUSER"));
  if (canRead) findings.push(...(await report("store", () => checkStore(config))));
  // With its cursors, a source can tell that it has fallen behind what its system still has.
  const cursors =
    canRead && config.sources.length > 0
      ? await inspect(config, (store) => store.log.cursors()).catch(() => undefined)
      : undefined;
  for (const source of config.sources) {
    const found = await report(`source ${source.name}`, async () => {
      const { connector, writer } = await openSource(source);
      await writer?.close();
      return connector.check(cursors?.get(source.name));
    });
    findings.push(...found);
  }
  return findings;
}

export function register(program: Command): void {
  const command = program
    .command("doctor")
    .description("check the configuration, the store and every source");
  addConfigOptions(command, STORE_FLAGS).action(async (flags: ConfigFlags) => {
    const findings = await examine(flags);
    const count = (level: Finding["level"]): number => findings.filter((any) => any.level === level).length;
    console.log(`\nerrors: ${count("error")}, warnings: ${count("warning")}`);
    process.exitCode = count("error") > 0 ? 1 : 0;
  });
}
