import type { z } from "zod";
import type { Connector, ListWriter } from "./connector.js";

export interface OpenedSource {
  readonly connector: Connector;
  readonly writer?: ListWriter;
}

/** What `granch init` makes of a database. */
export interface Proposal {
  /** The lines of one entry of `sources`, without the dash and the indent. Each guess has a comment with "guess". No password. */
  readonly source: readonly string[];
  /** Whether the edges are follows. */
  readonly directed: boolean;
  /** For the terminal: what could not be told, and statements that the user may want to run. */
  readonly notes: readonly string[];
  /** The environment variables that the entry needs, each with a placeholder for its value. */
  readonly variables: Readonly<Record<string, string>>;
}

/** A kind of source, such as Kafka. Each is one folder, with one line in `kinds.ts`. */
export interface SourceKind<Schema extends z.ZodType> {
  /** An entry of `sources`, with a literal `type` and a `name`. */
  readonly schema: Schema;
  /** Imports the connector only now, so that a command loads no client library that it does not use. */
  open(settings: z.output<Schema>): Promise<OpenedSource>;
  /** Gives `granch init` the flag `--TYPE URL`. It reads the database, and changes nothing in it. */
  propose?(url: string): Promise<Proposal>;
  /** Names for what the source reads, to be compared with other sources' `writes`. */
  reads?(settings: z.output<Schema>): string[];
  /** Where its lists go. If another source reads that, suggestions would become edges, so the setting is refused. */
  writes?(settings: z.output<Schema>): { name: string; setting: string[]; refusal: string } | undefined;
}
