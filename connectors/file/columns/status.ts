/** Columns and attributes that say whether a row is a friendship at all. */
import { type Journal, quote } from "../journal.js";
import { listOf } from "../options.js";
import { isMissing, toNumber, truthOf } from "../values.js";
import { spacedName } from "./column-names.js";

/** What a row becomes: an edge, a block rule, a request rule, or nothing. */
export type Standing = "edge" | "block" | "request" | "none";

/** Decides what a row with this value becomes, and counts the rows that are left out for a note. */
export type Judge = (value: string, line: number) => Standing;

const WORDS: readonly (readonly [Standing, RegExp])[] = [
  ["block", /^(block(ed|s|ing)?|banned)( |$)/],
  [
    "request",
    /^(pending|request(ed)?|invited?|invitation|sent|waiting|awaiting|unconfirmed|unapproved|proposed)( |$)|(^| )pending$|^(friend|follow) request/,
  ],
  [
    "none",
    /^(declined?|reject(ed)?|denied|refused|ignored|cancell?ed|withdrawn|revoked|expired|removed?|deleted?|unfriend(ed)?|unfollow(ed)?|unblocked|ended|inactive|former|ex|not|no|false|foe|enemy|dislikes?|distrusts?|negative)( |$)/,
  ],
  [
    "edge",
    /^(accept(ed)?|active|confirmed|approved|friends?|friendship|mutual|connected|follow(s|ing|ed)?|ok|yes|true)$/,
  ],
];

const standingOfWord = (value: string): Standing | undefined =>
  WORDS.find(([, words]) => words.test(spacedName(value)))?.[0];

const OF_AN_EDGE =
  "((friend|friendship|relation|relationship|request|connection|link|edge|follow|invite|invitation) ?)";
const STATUS = new RegExp(`^(${OF_AN_EDGE}?status|${OF_AN_EDGE}state)( id| code)?$`);
/** Columns with these names often hold other things, so only known status words count in them. */
const KIND = new RegExp(`^(${OF_AN_EDGE}?(type|kind)|state|relation|relationship|interaction)$`);
const RATING = /^(rating|score|sign|trust|vote|sentiment|polarity|valence)$/;
/** Names of flags and of dates, with a row's standing where they are set and where they are not. */
const FLAGS: readonly (readonly [RegExp, set: Standing, unset: Standing])[] = [
  [/^(is )?(accepted|confirmed|approved)( at| on)?$/, "edge", "request"],
  [/^(is )?active$|^(is|are) friends?$/, "edge", "none"],
  [/^(is )?blocked( at| on)?$/, "block", "edge"],
  [/^(is )?pending$/, "request", "edge"],
  [/^(is )?(deleted|removed|declined|rejected|unfriended)( at| on)?$/, "none", "edge"],
];

const LEFT_OUT: Record<Standing, string> = {
  edge: "",
  block: "became blocks, not edges",
  request: "became requests, not edges",
  none: "were left out",
};
const leftOut = (standing: Standing, journal: Journal): string =>
  journal.advice(`${LEFT_OUT[standing]}; --status-column none keeps them`, LEFT_OUT.none);
/** Notes name this many of a column's values, and group the rest. */
const MOST_VALUES = 8;

function statusJudge(name: string, strict: boolean, journal: Journal): Judge {
  const keep = listOf(journal.options.statusKeep)?.map((value) => value.toLowerCase());
  const known = new Map<string, { standing: Standing; fact?: string }>();
  let firstCode: string | undefined;
  const learn = (value: string, line: number): { standing: Standing; fact?: string } => {
    const word =
      /^[tfyn]$/i.test(value) && strict && /^[a-z]/.test(value)
        ? truthOf(value)
          ? "edge"
          : "none"
        : standingOfWord(value);
    const rows = `Rows whose ${quote(name)} is ${known.size < MOST_VALUES ? quote(value) : "something else"}`;
    if (keep && strict) {
      if (keep.includes(value.toLowerCase())) return { standing: "edge" };
      const standing = word === undefined || word === "edge" ? "none" : word;
      return { standing, fact: `${rows} ${LEFT_OUT[standing]}` };
    }
    if (word === "edge" || (word === undefined && !strict)) return { standing: "edge" };
    if (word) return { standing: word, fact: `${rows} ${leftOut(word, journal)}` };
    if (/^(-?\d+(\.0)?|[a-z])$/i.test(value)) {
      firstCode ??= value;
      if (firstCode !== value) {
        throw journal.refusal(
          `${quote(name)} holds codes such as ${quote(firstCode)} and ${quote(value)}, and only some may mean a ` +
            `friendship. ${journal.advice("Pass --status-keep with those that do, or --status-column none if all do", "Remove the other rows")}.`,
          line,
        );
      }
    }
    return {
      standing: "edge",
      fact: `${rows} were kept${journal.advice("; --status-keep names the values to keep", "")}`,
    };
  };
  return (value, line) => {
    const verdict = known.get(value) ?? learn(value, line);
    if (known.size < 1000) known.set(value, verdict);
    if (verdict.fact) journal.tally(verdict.fact, line);
    return verdict.standing;
  };
}

function testJudge(standingOf: (value: string) => Standing, rows: string, journal: Journal): Judge {
  return (value, line) => {
    const standing = standingOf(value);
    if (standing !== "edge") journal.tally(`${rows} ${leftOut(standing, journal)}`, line);
    return standing;
  };
}

/** Whether the name alone says that the column is a status. `_type` is the type of a relationship in APOC's exports. */
export const isStatusName = (name: string): boolean => name === "_type" || STATUS.test(spacedName(name));

/** A single word such as `accepted` or `pending`. */
export const isStatusWord = (value: string): boolean =>
  /^[a-z]+$/i.test(value) && standingOfWord(value) !== undefined;

/** Whether most values are words for a status, of which one means a friendship. */
export function holdsStatuses(values: readonly string[]): boolean {
  const standings = new Map(
    [...new Set(values)].slice(0, MOST_VALUES).map((value) => [value, standingOfWord(value)]),
  );
  const plain = values.filter((value) => standings.get(value) && truthOf(value) === undefined);
  return 2 * plain.length > values.length && [...standings.values()].includes("edge");
}

/** The judge for a column or attribute that decides whether rows are edges. `chosen` says that an option or its values made it a status. */
export function judgeOf(name: string, chosen: boolean, journal: Journal): Judge | undefined {
  const { statusColumn, statusKeep } = journal.options;
  if (statusColumn !== undefined && !chosen) return undefined;
  const words = spacedName(name);
  if (isStatusName(name) || (chosen && statusKeep !== undefined)) return statusJudge(name, true, journal);
  if (RATING.test(words)) {
    const isNegative = (value: string): boolean =>
      value === "-" && words === "sign" ? true : value[0] === "-" && toNumber(value) < 0;
    return testJudge(
      (value) => (isNegative(value) ? "none" : "edge"),
      `Rows with a negative ${quote(name)}`,
      journal,
    );
  }
  const [, set, unset] = FLAGS.find(([names]) => names.test(words)) ?? [];
  if (set && unset) {
    const isSet = (value: string): boolean =>
      truthOf(value) ?? !(isMissing(value) || value.startsWith("0000-00"));
    const rows = `Rows whose ${quote(name)} is ${set === "edge" ? "not set" : "set"}`;
    return testJudge((value) => (isSet(value) ? set : unset), rows, journal);
  }
  return chosen || KIND.test(words) ? statusJudge(name, chosen, journal) : undefined;
}

/** A block outranks the other standings, and any of them an edge. */
export function stricter(a: Standing, b: Standing): Standing {
  const order: Standing[] = ["edge", "request", "none", "block"];
  return a === "edge" || order.indexOf(b) > order.indexOf(a) ? b : a;
}
