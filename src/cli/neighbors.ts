import { type Command, Option } from "commander";
import { checkOptions, METHODS, type NeighborOptions, neighborLists } from "../proximity/methods.js";
import type { NeighborList } from "../proximity/types.js";
import { defaultHorizon } from "../ranking/rank.js";
import { decimal, wholeNumber } from "./flags.js";
import { addListingOptions, type ListingFlags, printLists } from "./listing.js";

type Flags = ListingFlags & Omit<NeighborOptions, "horizon">;

function remark({ certified, epsilon, neighbors }: NeighborList): string {
  if (!certified)
    return epsilon === null ? " (not certified)" : ` (not certified; ε = ${epsilon.toPrecision(2)} reached)`;
  return neighbors.length === 0 ? " (certified: nobody is in reach)" : " (certified)";
}

export function register(program: Command): void {
  const command = program
    .command("neighbors")
    .description("print each node's nearest nodes, with proven bounds on their times");
  addListingOptions(command)
    .addOption(
      new Option("--measure <time>", "the round trip, or the way from the node")
        .choices(["commute", "hitting"])
        .default("commute"),
    )
    .addOption(new Option("--method <name>", "how to search").choices(METHODS).default("local"))
    .option("--range <T'>", "for paper: the range of the AP-sets, below the horizon", decimal)
    .option("--hops <count>", "for paper: how far AP-sets reach at the start", wholeNumber(1))
    .option(
      "--budget <visits>",
      "for local: edge visits per node, after which a list is left uncertified",
      wholeNumber(1),
    )
    .option("--include-friends", "list current friends too")
    .action((path: string, flags: Flags) => {
      checkOptions({ ...flags, horizon: undefined });
      const isCsv = flags.format === "csv";
      return printLists<NeighborList>(path, flags, {
        searches: flags.method === "local",
        listing: (network, engine, horizon = defaultHorizon(network.graph.directed)) => ({
          columns: ["id", "lower", "upper", ...(isCsv ? ["certified"] : [])],
          rows: ({ neighbors, certified }) =>
            neighbors.map(({ id, lower, upper }) => [id, lower, upper, ...(isCsv ? [certified] : [])]),
          remark,
          lists: neighborLists(network, engine, flags.node, { ...flags, horizon }, flags.where),
        }),
      });
    });
}
