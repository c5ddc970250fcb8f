import type { Repeats } from "../../src/graph/builder.js";
import { InputError } from "../../src/graph/errors.js";

export const FILE_FORMATS = ["edges", "matrix-market", "ndjson", "graphml", "gexf", "gml", "pajek"] as const;

/** `edges` is any table with an edge in each row: an edge list, CSV or TSV. */
export type FileFormat = (typeof FILE_FORMATS)[number];

/** A column's name in the header, or its position from 1. */
export type Column = string | number;

/** How to read a graph file. Whatever is left out is found from the file's content. */
export interface ReadOptions {
  readonly format?: FileFormat;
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
  readonly targetColumn?: Column;
  /** The column or attribute of weights, or `none` to weigh every edge 1. */
  readonly weight?: Column;
  /** The column or attribute of times, or `none`. */
  readonly timeColumn?: Column;
  /** The decimal mark of weights. */
  readonly decimal?: "point" | "comma";
  /** What names a node in GraphML, GEXF, GML and Pajek. */
  readonly nodeNames?: "id" | "label";
  /** What a repeated pair weighs. Default: `last`. */
  readonly repeats?: Repeats;
  /** Count bad rows and go on, instead of refusing the file. Default: false. */
  readonly skipBadRows?: boolean;
  /** Also return each edge's earliest time. Default: false. */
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

type Rule = readonly [accepts: (value: unknown) => boolean, expected: string];

const oneOf = (...values: unknown[]): Rule => [
  (value) => values.includes(value),
  `one of ${values.join(", ")}`,
];
const isCount = (value: unknown): boolean => Number.isSafeInteger(value) && (value as number) >= 0;
const yesOrNo = oneOf(true, false);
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
  delimiter: [
    (value) => typeof value === "string" && /^[^"\r\n\P{ASCII}]$/u.test(delimiterCharacter(value)),
    "one ASCII character, or comma, semicolon, tab, pipe or space",
  ],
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
