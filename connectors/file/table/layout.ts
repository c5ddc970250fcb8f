import type { Matrix } from "../columns/matrix.js";
import type { Missing } from "../columns/missing-ids.js";
import type { Judge } from "../columns/status.js";
import type { DecimalMark } from "../values.js";
import type { SizeLine } from "./size-line.js";

/** Where a row holds several friends. */
export interface Friends {
  /** Without these, every column from the target on. */
  readonly columns?: readonly number[];
  /** What separates the friends in a cell, if it holds several. */
  readonly separator?: string;
}

/** All that is needed to turn a table's rows into edges. Columns count from 0, and -1 is none. */
export interface Layout {
  readonly delimiter: string;
  /** The last line of the title, the header and the size line. */
  readonly topEnd: number;
  readonly source: number;
  readonly target: number;
  /** A row without a source and a target declares the node in its first cell. */
  readonly declaresNodes?: boolean;
  readonly weight: number;
  readonly time: number;
  readonly timeIsGuess: boolean;
  /** The most cells that a row may have. */
  readonly width: number;
  /** The header's names for the two ids. Files that were joined repeat them. */
  readonly headings?: readonly [string, string];
  /** Where the two ends count separately, these keep source 1 and target 1 apart. */
  readonly prefixes: readonly [string, string];
  readonly decimal: DecimalMark;
  /** The key of the weight, if that is in a networkx dictionary after the ids. */
  readonly dictionary?: string;
  /** The column after the date holds the time of day. */
  readonly clock: boolean;
  readonly status: readonly (readonly [column: number, judge: Judge])[];
  readonly missing: Missing;
  /** Whether the file says that its edges are undirected, or the column that says so for each. */
  readonly mutual: boolean | number;
  /** The target column holds those who follow. */
  readonly reversed: boolean;
  readonly friends?: Friends;
  readonly matrix?: Matrix;
  /** The sample cannot rule these out, so later rows are checked for them. */
  readonly mayBeTgf: boolean;
  readonly mayTurnIntoLists: boolean;
  readonly markedRows: boolean;
  readonly size?: SizeLine;
}

/** Two columns of ids and nothing else. */
export const PLAIN: Layout = {
  delimiter: " ",
  topEnd: 0,
  source: 0,
  target: 1,
  weight: -1,
  time: -1,
  timeIsGuess: false,
  clock: false,
  width: Infinity,
  prefixes: ["", ""],
  decimal: undefined,
  markedRows: false,
  status: [],
  missing: { marks: new Set(), evenQuoted: false },
  mutual: false,
  reversed: false,
  mayBeTgf: false,
  mayTurnIntoLists: false,
};
