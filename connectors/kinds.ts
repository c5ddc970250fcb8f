/** The kinds of source that a configuration may name. */
import { z } from "zod";
import { kafka } from "./kafka/kind.js";
import { neo4j } from "./neo4j/kind.js";
import { postgres } from "./postgres/kind.js";
import type { OpenedSource, SourceKind } from "./source-kind.js";

const KINDS = [kafka, neo4j, postgres];

type Schema = (typeof KINDS)[number]["schema"];
type Source = z.output<Schema>;

/** The names under which the service itself writes. */
const RESERVED_NAMES = ["api", "file", "demo"];

const kindOf = ({ type }: Source) =>
  KINDS.find(({ schema }) => schema.shape.type.value === type) as SourceKind<Schema>;

export const sourcesSchema = z
  .array(z.discriminatedUnion("type", KINDS.map(({ schema }) => schema) as [Schema, ...Schema[]]))
  .superRefine((all, context) => {
    all.forEach((source, i) => {
      const refuse = (message: string, setting = ["name"]): void =>
        context.addIssue({ code: "custom", path: [i, ...setting], message });
      const { name } = source;
      if (!/^[\w.-]{1,64}$/.test(name))
        refuse("must be up to 64 letters, digits, dots, dashes or underscores");
      if (RESERVED_NAMES.includes(name)) refuse(`"${name}" is reserved: choose another`);
      if (all.findIndex((other) => other.name === name) < i)
        refuse(`"${name}" names two sources: rename one`);
      const written = kindOf(source).writes?.(source);
      const others = all.filter((other) => other !== source);
      if (written && others.some((other) => kindOf(other).reads?.(other).includes(written.name)))
        refuse(written.refusal, written.setting);
    });
  });

export const openSource = (source: Source): Promise<OpenedSource> => kindOf(source).open(source);

/** The kinds that `granch init` can propose a source for, by their `type`. */
export const proposers = new Map(
  KINDS.flatMap(({ schema, propose }) => (propose ? [[schema.shape.type.value as string, propose]] : [])),
);
