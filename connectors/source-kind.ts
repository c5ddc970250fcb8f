import type { z } from "zod";
import type { Connector, ListWriter } from "./connector.js";

export interface OpenedSource {
  readonly connector: Connector;
  readonly writer?: ListWriter;
}

/** A kind of source, such as Kafka. Each is one folder, with one line in `kinds.ts`. */
export interface SourceKind<Schema extends z.ZodType> {
  /** An entry of `sources`, with a literal `type` and a `name`. */
  readonly schema: Schema;
  /** Imports the connector only now, so that a command loads no client library that it does not use. */
  open(settings: z.output<Schema>): Promise<OpenedSource>;
  /** Names for what the source reads, to be compared with other sources' `writes`. */
  reads?(settings: z.output<Schema>): string[];
  /** Where its lists go. If another source reads that, suggestions would become edges, so the setting is refused. */
  writes?(settings: z.output<Schema>): { name: string; setting: string[]; refusal: string } | undefined;
}
