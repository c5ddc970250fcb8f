import { InputError } from "../../src/common/errors.js";
import type { Repeats } from "../../src/graph/builder.js";

import type { Policy } from "../../src/network/policy.js";

export const FILE_FORMATS = [
  "edges",
  "adjacency-list",
  "multiline-adjacency-list",
  "adjacency-matrix",
  "matrix-market",
  "metis",
  "xlsx",
  "parquet",
  "ndjson",
  "json",
  "graphml",
  "gexf",
  "gml",
  "pajek",
  "dot",
  "sif",
  "tgf",
] as const;

/** `edges` is any table with an edge in each row: an edge list, CSV or TSV. */
export type FileFormat = (typeof FILE_FORMATS)[number];

/** A column's name in the header, or its position from 1. */
export type Column = string | number;

/** How to read a graph file. Whatever is left out is found from the file's content. */
export interface ReadOptions {
  readonly format?: FileFormat;
  /** Each edge is a follow from its source to its target. One that the format calls undirected is two. Default: false. */
  readonly directed?: boolean;
  /** The path of a table of `person group [weight] [private]` rows. */
  readonly groups?: string;
  /** The file to read in a zip archive. */
  readonly entry?: string;
  /** The sheet to read in a workbook. */
  readonly sheet?: string;
  /** A WHATWG label, such as `utf-16le`, `windows-1251` or `shift_jis`. */
  readonly encoding?: string;
  /** One ASCII character, or `comma`, `semicolon`, `tab`, `pipe` or `space` (any run of spaces and tabs). */
  readonly delimiter?: string;
  /** Whether the table's first row names its columns. */
  readonly header?: boolean;
  /** Whether a table's line that starts with `#` or `%` is a comment even if it looks like a row. */
  readonly comments?: boolean;
  /** Lines to pass over at the top. */
  readonly skipLines?: number;
  readonly sourceColumn?: Column;
  /** Several columns of friends are separated by commas. */
  readonly targetColumn?: Column;
  /** What separates several friends in one cell, as for `delimiter`, or `none`. */
  readonly listSeparator?: string;
  /** The column or attribute that says whether a row is a friendship, or `none` to keep every row. */
  readonly statusColumn?: Column;
  /** The statuses that mean a friendship, separated by commas. */
  readonly statusKeep?: string;
  /** What stands for a missing id in a table, separated by commas, or `none`. Default: `NA`, `NULL` and the like. */
  readonly missing?: string;
  /** Take `7`, `7.0` and `007` as one id, and likewise ids that differ in padding or Unicode form. Default: false. */
  readonly mergeSpellings?: boolean;
  /** The column or attribute of weights, or `none` to weigh every edge 1. */
  readonly weight?: Column;
  /** The column or attribute of times, or `none`. */
  readonly timeColumn?: Column;
  /** The decimal mark of weights. */
  readonly decimal?: "point" | "comma";
  /** What names a node in a format that has both ids and labels. */
  readonly nodeNames?: "id" | "label";
  /** What a repeated pair weighs. Default: `last`. */
  readonly repeats?: Repeats;
  /** Count bad rows and go on, instead of refusing the file. Default: false. */
  readonly skipBadRows?: boolean;
  /** Set on the network before the file's events and the groups are applied. It is no part of the digest. */
  readonly policy?: Partial<Policy>;
  /** Refuse a time that cannot be read, instead of leaving it out. Default: false. */
  readonly times?: boolean;
  /** Also return a digest of the content and the options. Default: false. */
  readonly digest?: boolean;
}

const NAMED_DELIMITERS = new Map([
  ["comma", ","],
  ["semicolon", ";"],
  ["tab", "\t"],
  ["\\t", "\t"],
  ["pipe", "|"],
  ["space", " "],
]);

export const delimiterCharacter = (name: string): string => NAMED_DELIMITERS.get(name) ?? name;

export const delimiterName = (character: string): string =>
  [...NAMED_DELIMITERS].find(([, named]) => named === character)?.[0] ?? character;

export const listOf = (option: string | undefined): string[] | undefined =>
  option?.split(",").map((item) => item.trim());

type Rule = readonly [accepts: (value: unknown) => boolean, expected: string];

const oneOf = (...values: unknown[]): Rule => [
  (value) => values.includes(value),
  `one of ${values.join(", ")}`,
];
const isCount = (value: unknown): boolean => Number.isSafeInteger(value) && (value as number) >= 0;
const yesOrNo = oneOf(true, false);
const text = (expected: string): Rule => [(value) => typeof value === "string" && value !== "", expected];
const isCharacter = (value: unknown): boolean =>
  typeof value === "string" && /^[^"\r\n\P{ASCII}]$/u.test(delimiterCharacter(value));
const column: Rule = [
  (value) => (typeof value === "string" ? value !== "" : isCount(value) && value !== 0),
  "a column's name, or its position from 1",
];

function isEncoding(label: unknown): boolean {
  try {
    return typeof label === "string" && new TextDecoder(label).encoding !== "";
  } catch {
    return false;
  }
}

const RULES: Record<keyof ReadOptions, Rule> = {
  format: oneOf(...FILE_FORMATS),
  encoding: [isEncoding, "an encoding such as utf-8, utf-16le, windows-1252 or shift_jis"],
  delimiter: [isCharacter, "one ASCII character, or comma, semicolon, tab, pipe or space"],
  directed: yesOrNo,
  groups: text("a file's path"),
  entry: text("the name of a file in the archive"),
  sheet: text("a sheet's name"),
  listSeparator: [
    (value) => value === "none" || isCharacter(value),
    "one ASCII character, or comma, semicolon, pipe, space or none",
  ],
  statusColumn: column,
  statusKeep: text("values separated by commas"),
  missing: text("values separated by commas, or none"),
  mergeSpellings: yesOrNo,
  header: yesOrNo,
  comments: yesOrNo,
  skipLines: [isCount, "a whole number, 0 or more"],
  sourceColumn: column,
  targetColumn: column,
  weight: column,
  timeColumn: column,
  decimal: oneOf("point", "comma"),
  nodeNames: oneOf("id", "label"),
  repeats: oneOf("last", "sum"),
  skipBadRows: yesOrNo,
  policy: [(value) => typeof value === "object", "an object"],
  times: yesOrNo,
  digest: yesOrNo,
};

export const OPTION_NAMES = Object.keys(RULES) as (keyof ReadOptions)[];

/** Refuses unknown and malformed options. It uses no schema library, which would slow every command's start. */
export function checkReadOptions(options: ReadOptions): void {
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(RULES, name)) {
      throw new InputError(`"${name}" is not a file option. The options are ${OPTION_NAMES.join(", ")}.`);
    }
    const [accepts, expected] = RULES[name as keyof ReadOptions];
    if (value !== undefined && !accepts(value)) {
      throw new InputError(`the file option ${name} is ${JSON.stringify(value)}. It must be ${expected}.`);
    }
  }
}
