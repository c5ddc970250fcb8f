/** What `neighbors` and `suggest` share: their flags, and the way from a file to printed lists. */
import type { Command } from "commander";
import type { Where } from "../network/attributes.js";
import type { Network } from "../network/network.js";
import { DEFAULT_POLICY, type Policy } from "../network/policy.js";
import { Engine } from "../proximity/local/engine.js";
import { DEFAULT_SETTINGS, MAX_K } from "../proximity/settings.js";
import type { Measure } from "../proximity/types.js";
import { defaultHorizon } from "../ranking/rank.js";
import { addInputOptions, type InputFlags, loadGraph } from "./file-flags.js";
import {
  attributeName,
  attributeValue,
  decimal,
  formatOption,
  horizonOrAuto,
  listOf,
  threadsOption,
  wholeNumber,
} from "./flags.js";
import { csvCell, jsonLine, Output, terminalText } from "./output.js";
import { Progress } from "./progress.js";

export interface ListingFlags
  extends InputFlags,
    Partial<Pick<Policy, "match" | "maxGroupSize" | "formerFriendDays">> {
  readonly where?: Where;
  readonly node?: string[];
  readonly k: number;
  readonly horizon?: number | "auto";
  readonly epsilon: number;
  readonly measure?: Measure;
  readonly threads: number;
  readonly format: "table" | "ndjson" | "csv";
}

export type Cell = string | number | boolean;

interface Listing<List extends { node: string }> {
  /** The columns after the node and the rank. */
  readonly columns: readonly string[];
  rows(list: List): Cell[][];
  /** What a table says about a list after its node. */
  remark(list: List): string;
  readonly lists: AsyncIterable<List[]>;
}

interface Job<List extends { node: string }> {
  listing(network: Network, engine: Engine, horizon: number | undefined): Listing<List>;
  /** Whether the engine is used at all. */
  readonly searches: boolean;
}

export function addListingOptions(command: Command): Command {
  return addInputOptions(
    command
      .argument("<file>", "the graph, or - for standard input")
      .option("--node <id...>", "only these nodes; all by default")
      .option("--k <length>", "the length of a list", wholeNumber(1, MAX_K), DEFAULT_SETTINGS.k)
      .option(
        "--horizon <T>",
        `the truncation, from 2 to 16, or auto (default: ${defaultHorizon(false)}; ${defaultHorizon(true)} for follows)`,
        horizonOrAuto,
      )
      .option("--epsilon <slack>", "the slack allowed on the gain", decimal, DEFAULT_SETTINGS.epsilon)
      .option("--where <name:value>", "only people with this attribute; may be repeated", attributeValue)
      .option("--match <names>", "attributes in which two people must agree", listOf(attributeName))
      .option(
        "--max-group-size <count>",
        `walks pass through no larger group (default: ${DEFAULT_POLICY.maxGroupSize})`,
        wholeNumber(2),
      )
      .option("--former-friend-days <days>", "how long a deleted pair is not suggested (default: 0)", decimal)
      .addOption(threadsOption())
      .addOption(formatOption("ndjson", "csv")),
  );
}

function table<List extends { node: string }>({ columns, rows, remark }: Listing<List>, list: List): string {
  const body = rows(list).map((row, i) => [i + 1, ...row].map((cell) => terminalText(String(cell))));
  const lines = body.length === 0 ? [] : [["rank", ...columns], ...body];
  const widths = lines[0]?.map((_, column) => Math.max(...lines.map((line) => line[column].length)));
  const text = lines.map(
    (line) =>
      `  ${line
        .map((cell, column) => cell.padEnd(widths[column]))
        .join("  ")
        .trimEnd()}\n`,
  );
  return `${terminalText(list.node)}${remark(list)}\n${text.join("")}\n`;
}

function csv<List extends { node: string }>({ rows }: Listing<List>, list: List): string {
  const node = csvCell(list.node);
  return rows(list)
    .map((row, i) => `${node},${i + 1},${row.map(csvCell).join(",")}\n`)
    .join("");
}

async function horizonOf(
  network: Network,
  { horizon, k, threads, measure = "hitting" }: ListingFlags,
): Promise<number | undefined> {
  if (horizon !== "auto") return horizon;
  const choice = await (await import("../evaluation/choose-horizon.js")).chooseHorizon(network, {
    k,
    measure,
    threads,
  });
  console.error(`note: ${choice.reason}`);
  return choice.horizon;
}

/** A mistyped name would otherwise give empty lists without a word. */
function noteUnsetAttributes({ graph, attributes }: Network, { match = [], where = [] }: ListingFlags): void {
  for (const name of new Set([...match, ...where.map(([filtered]) => filtered)])) {
    if (graph.ids.some((id) => attributes.get(id, name) !== undefined)) continue;
    const fact = `nobody has the attribute ${JSON.stringify(name)}, so every list is empty`;
    console.error(`note: ${terminalText(fact)}. Attributes come from the "set" events of an NDJSON file.`);
  }
}

export async function printLists<List extends { node: string }>(
  path: string,
  flags: ListingFlags,
  job: Job<List>,
): Promise<void> {
  // One thread is the calling one. Others start now, so that they are ready when the file is read.
  const isSmallJob =
    !job.searches || flags.threads === 1 || (flags.node?.length ?? Number.POSITIVE_INFINITY) <= 16;
  const runners = Engine.runners(isSmallJob ? 0 : flags.threads);
  const { match, maxGroupSize, formerFriendDays } = flags;
  const { network } = await loadGraph(path, flags, { policy: { match, maxGroupSize, formerFriendDays } });
  network.rules.expire(Date.now());
  noteUnsetAttributes(network, flags);
  const engine = new Engine(network, { runners });
  const format = { table, csv, ndjson: (_: unknown, list: List) => jsonLine(list) }[flags.format];
  const listing = job.listing(network, engine, await horizonOf(network, flags));
  const output = new Output();
  const progress = new Progress(flags.node?.length ?? network.graph.nodeCount);
  try {
    if (flags.format === "csv") output.write(`node,rank,${listing.columns.join(",")}\n`);
    for await (const batch of listing.lists) {
      if (process.stdout.isTTY) progress.clear();
      await output.write(batch.map((list) => format(listing, list)).join(""));
      if (output.closed) break;
      if (process.stdout.isTTY) await output.flush();
      progress.add(batch.length);
    }
    await output.flush();
  } finally {
    progress.clear();
    await engine.close();
  }
}
