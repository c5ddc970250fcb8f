/** What a row says, and what its removal says, under a source's `fields`, `ops` and `meaning`. */
import { type KafkaSource, ROW_OPERATIONS } from "../../../config/kafka.js";
import { InputError } from "../../../src/graph/errors.js";
import type { GraphEvent } from "../../../src/graph/events.js";
import { cell, idOf, isSet, weightOf } from "./cells.js";
import { asRow, type Row, shown } from "./format.js";

type Op = GraphEvent["op"];

const WHILE_IT_EXISTS: Record<KafkaSource["meaning"], Op> = {
  friendship: "upsert",
  block: "block",
  dismissal: "dismiss",
  "opt-out": "opt-out",
  person: "add-node",
};

const OPPOSITE: Partial<Record<Op, Op>> = {
  upsert: "delete",
  block: "unblock",
  dismiss: "undismiss",
  "opt-out": "opt-in",
  "add-node": "erase",
};

const namesOnePerson = (op: Op): op is "opt-out" | "opt-in" | "add-node" | "erase" =>
  op === "opt-out" || op === "opt-in" || op === "add-node" || op === "erase";

/** Erasing cannot be taken back, so only a source of people erases when a row goes. */
function undo(op: Op | undefined, { meaning }: KafkaSource): Op | undefined {
  return op === undefined || (op === "add-node" && meaning !== "person") ? undefined : OPPOSITE[op];
}

/** The operation of a row that exists; undefined if it is to be ignored. */
function opOf(row: Row, config: KafkaSource): Op | undefined {
  const { fields, ops, meaning, format } = config;
  const usual = WHILE_IT_EXISTS[meaning];
  // Even unasked, a flat row with "op": "delete" must not add an edge.
  const column = fields.op ?? (format === "rows" ? "op" : undefined);
  const value = cell(row, column);
  if (value === undefined && fields.op === undefined) return usual;
  const word = String(value);
  const op = Object.hasOwn(ops, word) ? ops[word] : ROW_OPERATIONS.find((known) => known === word);
  if (op === undefined) {
    throw new InputError(
      value === undefined
        ? `The row has no "${column}". Set fields.op to the column that holds the operation.`
        : `The operation ${shown(value)} in "${column}" is unknown. Name the column in fields.op, and map the value under ops.`,
    );
  }
  if (op === "ignore") return undefined;
  if (op === "upsert") return usual;
  return op === "delete" ? OPPOSITE[usual] : op;
}

function idIn(row: Row, end: "source" | "target", { fields }: KafkaSource): string {
  const value = cell(row, fields[end]);
  if (value !== undefined) return idOf(value, fields[end]);
  throw new InputError(
    `The row has no "${fields[end]}"; its columns are ${shown(Object.keys(row))}. Set fields.${end}, or check format.`,
  );
}

function eventOf(op: Op, row: Row, config: KafkaSource): GraphEvent {
  const { fields } = config;
  const source = idIn(row, "source", config);
  if (namesOnePerson(op)) {
    const scope = cell(row, fields.scope);
    if (scope === undefined || op === "add-node" || op === "erase") return { op, node: source };
    if (scope === "suggestions" || scope === "mutuals") return { op, node: source, scope };
    throw new InputError(
      `The scope ${shown(scope)} is unknown. Send suggestions, mutuals, or null for both.`,
    );
  }
  const target = idIn(row, "target", config);
  const weight = op === "upsert" ? cell(row, fields.weight) : undefined;
  if (weight === undefined) return { op, source, target };
  return { op: "upsert", source, target, weight: weightOf(weight, fields.weight as string) };
}

/** The events of a row that exists. */
export function presentRow(row: Row, config: KafkaSource): GraphEvent[] {
  const stated = opOf(row, config);
  const op = isSet(cell(row, config.fields.deleted)) ? undo(stated, config) : stated;
  return op === undefined ? [] : [eventOf(op, row, config)];
}

/** The events of a row that is gone, from its last image and its key; undefined if they do not say. */
export function removedRow(image: unknown, key: unknown, config: KafkaSource): GraphEvent[] | undefined {
  const { fields, ops, meaning } = config;
  const keyed = asRow(key);
  // The image comes first, since a key may sort the two ids and a block has a direction.
  const imaged = Object.entries(asRow(image)).filter(([name, value]) => value !== null || !(name in keyed));
  const row = { ...keyed, ...Object.fromEntries(imaged) };
  let stated: Op | undefined = WHILE_IT_EXISTS[meaning];
  if (isSet(cell(row, fields.op))) stated = opOf(row, config);
  else if (fields.op !== undefined) {
    // Without its operation, the row is clear only if all rows are about the same thing.
    const meant = Object.values(ops);
    if (meant.length === 0 || meant.some((op) => !["upsert", "delete", "ignore"].includes(op)))
      return undefined;
  }
  const op = undo(stated, config);
  if (op === undefined) return [];
  const columns = namesOnePerson(op) ? [fields.source] : [fields.source, fields.target];
  if (columns.some((column) => cell(row, column) === undefined)) return undefined;
  // A key-only image fills its other NOT NULL columns with 0 or "", which name nobody.
  const blank = (column: string): boolean => /^0?$/.test(String(cell(row, column)));
  const outsideKey = columns.filter((column) => cell(keyed, column) === undefined);
  if (outsideKey.length > 0 && outsideKey.every(blank)) return undefined;
  return columns.length === 2 && columns.every(blank) ? undefined : [eventOf(op, row, config)];
}

/** The error for a delete that `removedRow` could not read. */
export function unclearDelete({ fields, meaning }: KafkaSource, fix: string): InputError {
  const columns = [
    fields.source,
    namesOnePerson(WHILE_IT_EXISTS[meaning]) ? undefined : fields.target,
    fields.op,
  ];
  const needed = columns.flatMap((column) => (column === undefined ? [] : `"${column}"`)).join(" and ");
  return new InputError(`The delete does not say which ${meaning} it means: it needs ${needed}. ${fix}`);
}
