import type { Command } from "commander";
import type { Network } from "../network/network.js";
import type { Limits } from "../ranking/limits.js";
import { readRanker } from "../ranking/ranker-file.js";
import { type Suggestion, type SuggestionList, suggestionLists } from "../ranking/suggest.js";
import { attributeValue, varietyOption, wholeNumber } from "./flags.js";
import { addListingOptions, type Cell, type ListingFlags, printLists } from "./listing.js";

interface Flags extends ListingFlags, Limits {
  readonly variety?: number;
  readonly ranker?: string;
  readonly exclude?: string[];
  readonly paths?: boolean;
}

const REMARKS = {
  "no-friends": " (has no friends yet)",
  "nobody-in-reach": " (nobody is in reach)",
  suspended: " (is suspended)",
  unknown: "",
};

const joined = (ids: readonly string[] = []): string => ids.join(" | ");

/** CSV of a plain graph keeps its columns unless asked, because programs load it into tables. */
function cellsFor(
  { graph, groups }: Network,
  { format, paths }: Flags,
): Record<string, (entry: Suggestion) => Cell> {
  const isPlain = !graph.directed && groups.size === 0;
  return {
    id: ({ id }) => id,
    score: ({ score }) => score,
    lower: ({ lower }) => lower,
    upper: ({ upper }) => upper,
    mutualCount: ({ reason }) => reason.mutualCount,
    mutualFriends: ({ reason }) => joined(reason.mutualFriends),
    ...(graph.directed && { followsYou: ({ reason }) => reason.followsYou === true }),
    ...(groups.size > 0 && { groups: ({ reason }) => joined(reason.groups) }),
    ...((paths || format !== "csv" || !isPlain) && { path: ({ reason }) => joined(reason.path) }),
  };
}

export function register(program: Command): void {
  addListingOptions(program.command("suggest").description("print the people that each node may know"))
    .option(
      "--ranker <name>",
      "general, mutual-friends, or a file from granch tune (default: by hitting time)",
    )
    .addOption(varietyOption())
    .option("--min-mutuals <count>", "only people with at least this many mutual friends", wholeNumber(0))
    .option(
      "--at-least <name:value>",
      "only people whose attribute is this number or date, or more",
      attributeValue,
    )
    .option("--at-most <name:value>", "likewise, or less", attributeValue)
    .option("--exclude <id...>", "people to leave out of every list")
    .option("--paths", "in CSV, add the chain of friends to those without a mutual one")
    .action((path: string, flags: Flags) => {
      const ranker = flags.ranker === undefined ? undefined : readRanker(flags.ranker);
      return printLists<SuggestionList>(path, flags, {
        searches: true,
        listing(network, engine, horizon) {
          if (ranker?.version === 2 && ranker.model && ranker.timeScale && !network.graph.hasTimes)
            console.error("note: the ranker reads the edges' times, and no edge here has one.");
          const cells = cellsFor(network, flags);
          return {
            columns: Object.keys(cells),
            rows: ({ suggestions }) =>
              suggestions.map((entry) => Object.values(cells).map((cell) => cell(entry))),
            remark: ({ empty }) => (empty ? REMARKS[empty] : ""),
            lists: suggestionLists(network, engine, flags.node, { ...flags, horizon, ranker }),
          };
        },
      });
    });
}
