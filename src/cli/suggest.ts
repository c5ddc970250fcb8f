import type { Command } from "commander";
import { type SuggestionList, suggestionLists } from "../ranking/suggest.js";
import { addListingOptions, type ListingFlags, printLists } from "./listing.js";
import { readRanker } from "./ranker-file.js";

const REMARKS = { "no-friends": " (has no friends yet)", "nobody-in-reach": " (nobody is in reach)" };

export function register(program: Command): void {
  addListingOptions(program.command("suggest").description("print the people that each node may know"))
    .option("--ranker <file>", "the order learned by granch tune; by hitting time without it")
    .action((path: string, flags: ListingFlags & { ranker?: string }) => {
      const ranker = flags.ranker === undefined ? undefined : readRanker(flags.ranker);
      return printLists<SuggestionList>(path, flags, {
        columns: ["id", "score", "lower", "upper", "mutualCount", "mutualFriends"],
        rows: ({ suggestions }) =>
          suggestions.map(({ id, score, lower, upper, reason }) => [
            id,
            score,
            lower,
            upper,
            reason.mutualCount,
            reason.mutualFriends.join(" | "),
          ]),
        remark: ({ empty }) => (empty ? REMARKS[empty] : ""),
        lists: (network, engine, horizon) =>
          suggestionLists(network, engine, flags.node, { ...flags, horizon, ranker }),
        searches: true,
      });
    });
}
