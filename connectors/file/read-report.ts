import type { Network } from "../../src/network/network.js";
import type { FileFormat } from "./options.js";

/** The columns or attributes that were read, by name, or as `column 3` where there is no header. */
export interface ColumnReport {
  source: string;
  target: string;
  weight?: string;
  time?: string;
  /** Those that say whether a row is an edge. */
  status?: string[];
  ignored: string[];
}

/** How a file was read. */
export interface ReadReport {
  format: FileFormat;
  gzip: boolean;
  /** The archives and compressions around the content, the outermost first. */
  packing: string[];
  encoding: string;
  /** Tables only. */
  delimiter?: string;
  /** Tables only: whether a row named the columns. */
  header?: boolean;
  columns?: ColumnReport;
  /** The edges or events that were accepted, repeats and self-loops included. */
  rows: number;
  /** The file says that its edges are directed. */
  directed: boolean;
  selfLoops: number;
  /** Rows that repeated an earlier pair: in either direction, unless edges are follows. */
  repeated: number;
  /** Bad rows that were skipped on request. */
  skipped: number;
  /** The rows of the file of groups that were accepted. */
  memberships?: number;
  /** What was dropped, changed or assumed, in sentences. They may quote the file. */
  notes: string[];
}

export interface GraphFile {
  /** The graph and, from events, the rules and erasures. Its version is 0. */
  readonly network: Network;
  readonly report: ReadReport;
  /** Identifies the content and the options. Empty unless `digest` was asked for. */
  readonly digest: string;
}
