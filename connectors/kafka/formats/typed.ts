/** An application's own events: several types in one topic, each with its own fields. */
import { InputError } from "../../../src/common/errors.js";
import { momentOf } from "../../../src/common/time.js";
import { type GraphEvent, idProblem } from "../../../src/network/events.js";
import { decodedId } from "../../tables/binary-ids.js";
import { attributeOf, idOf, isSet, weightOf } from "../../tables/cells.js";
import { optOutOf } from "../../tables/mapping.js";
import { columnsOf, type SourceEvent, shown, textOf } from "../../tables/row.js";
import type { KafkaSource } from "../settings.js";
import type { TypeSettings } from "../type-settings.js";
import { type Paths, placeOf } from "./paths.js";
import { stamped, timePathOf } from "./stamp.js";

/** Under this name, messages with neither a type nor a value are counted. */
const TOMBSTONE = "(tombstone)";

const typePathOf = ({ fields }: KafkaSource): string => fields.type ?? "type";

/** The headers that the settings may read, and that a dead letter must therefore keep. */
export function headersUsedBy(config: KafkaSource): string[] {
  const attributes = [typePathOf(config), timePathOf(config), config.fields.sequence].flatMap(
    (path) => path ?? [],
  );
  const paths = Object.values(config.types ?? {}).flatMap((type) => [
    ...Object.values(type),
    ...Object.values(type.attributes ?? {}),
  ]);
  const named = paths.flatMap((path) => (typeof path === "string" && placeOf(path).header) || []);
  return ["ce_type", ...attributes.map((path) => placeOf(path).attributeHeader), ...named];
}

export function typeOf(paths: Paths, isTombstone: boolean, config: KafkaSource): string {
  const path = typePathOf(config);
  const type = paths.attribute(path);
  if (type !== undefined && typeof type !== "object") return textOf(type);
  if (isTombstone) return TOMBSTONE;
  throw new InputError(
    `The message has no type in "${path}". Its fields are ${columnsOf(paths.body)}. Set fields.type to a field, or to header:NAME.`,
  );
}

function untilOf(value: unknown, path: string): string {
  const until = new Date(momentOf(value)?.at ?? Number.NaN);
  if (until.getUTCFullYear() >= 1970 && until.getUTCFullYear() <= 9999) return until.toISOString();
  throw new InputError(
    `The time ${shown(value)} in "${path}" is neither ISO text nor a Unix time. Fix its producer.`,
  );
}

function eventOf(
  op: GraphEvent["op"],
  name: string,
  type: TypeSettings,
  paths: Paths,
  config: KafkaSource,
): GraphEvent {
  const { binaryIds } = config;
  const id = (key: "source" | "target" | "node" | "to" | "group" | "owner", prefix = ""): string => {
    const path = type[key] as string;
    const value = paths.get(path);
    if (value === undefined) {
      throw new InputError(
        `The ${name} has no "${path}". Its fields are ${columnsOf(paths.body)}. Fix its producer, or types.${name}.${key}.`,
      );
    }
    const form = typeof binaryIds === "object" ? binaryIds[path] : key === "group" ? undefined : binaryIds;
    const text = prefix + idOf(decodedId(value, form), path);
    if (idProblem(text) === undefined) return text;
    throw new InputError(`The id ${shown(text)} in "${path}" ${idProblem(text)}. Fix its producer.`);
  };
  const optional = <T>(
    path: string | undefined,
    read: (value: unknown, path: string) => T,
  ): T | undefined => {
    const value = path === undefined ? undefined : paths.get(path);
    return value === undefined ? undefined : read(value, path as string);
  };
  const group = (): string => id("group", type.groupPrefix ?? config.groupPrefix);
  switch (op) {
    case "upsert":
      return { op, source: id("source"), target: id("target"), weight: optional(type.weight, weightOf) };
    case "dismiss":
      return { op, source: id("source"), target: id("target"), until: optional(type.until, untilOf) };
    case "join": {
      const isPrivate =
        config.private || (typeof type.private === "string" ? isSet(paths.get(type.private)) : type.private);
      const details = {
        weight: optional(type.weight, weightOf),
        owner: optional(type.owner, () => id("owner")),
      };
      return { op, node: id("node"), group: group(), ...details, ...(isPrivate && { private: true }) };
    }
    case "rename":
      return { op, node: id("node"), to: id("to") };
    case "leave":
      return { op, node: id("node"), group: group() };
    case "opt-out":
    case "opt-in": {
      const { scope } = type;
      const isPath = scope !== undefined && scope !== "suggestions" && scope !== "mutuals";
      return { ...optOutOf(id("node"), isPath ? paths.get(scope) : scope), op };
    }
    case "set": {
      // An event may tell only what changed, so a path that it lacks removes nothing.
      const sent = Object.entries(type.attributes ?? {}).filter(([, path]) => paths.has(path));
      const attributes = Object.fromEntries(
        sent.map(([attribute, path]) => [attribute, attributeOf(paths.get(path), path)]),
      );
      return { op, node: id("node"), attributes };
    }
    case "add-node":
    case "suspend":
    case "unsuspend":
    case "erase":
      return { op, node: id("node") };
    default:
      return { op, source: id("source"), target: id("target") };
  }
}

/** Undefined if the type is to be passed over. */
export function typedEvents(name: string, paths: Paths, config: KafkaSource): SourceEvent[] | undefined {
  const { types = {} } = config;
  if (!Object.hasOwn(types, name)) return undefined;
  const type = types[name];
  const events: GraphEvent[] = [];
  for (const op of type.op) if (op !== "ignore") events.push(eventOf(op, name, type, paths, config));
  return events.length === 0 ? undefined : stamped(events, paths, config);
}
