/** What a row says, under a source's `fields`, `ops` and `meaning`. */

import { InputError } from "../../src/common/errors.js";
import type { Statement } from "../../src/network/source-rows/events.js";
import { idCell } from "./binary-ids.js";
import { attributeOf, cell, hasColumn, idOf, isSet, secondsOf, weightOf } from "./cells.js";
import { asRow, columnsOf, isRow, type Row, shown, textOf, UNCHANGED } from "./row.js";
import { type Mapping, ROW_OPERATIONS } from "./settings.js";

type Kind = Statement["op"];
type Operation = (typeof ROW_OPERATIONS)[number];

const WHILE_IT_EXISTS: Record<Mapping["meaning"], Kind> = {
  friendship: "upsert",
  follow: "upsert",
  request: "request",
  block: "block",
  dismissal: "dismiss",
  "opt-out": "opt-out",
  person: "add-node",
  membership: "join",
  attributes: "set",
  // A rename is no statement. It only has the columns of one.
  rename: "upsert",
};

/** The operations that end a kind of statement. `delete` ends the source's usual kind. */
const ENDED_BY: Partial<Record<Operation, Kind>> = {
  unblock: "block",
  undismiss: "dismiss",
  unrequest: "request",
  leave: "join",
  "opt-in": "opt-out",
  erase: "add-node",
};

/** What a row's operation column asks for. Without a `kind` the row is ignored. */
export interface Intent {
  readonly kind?: Kind;
  readonly ends?: boolean;
}

export const usualKind = ({ meaning }: Mapping): Kind => WHILE_IT_EXISTS[meaning];

/** Flat rows use their column "op" by default, so that a row with "op": "delete" does not add an edge. */
export const opColumn = ({ fields, isFlat }: Mapping): string | undefined =>
  fields.op ?? (isFlat ? "op" : undefined);

/** The kinds of statement that the settings can start or end. */
export function kindsOf(mapping: Mapping): Kind[] {
  const meant = Object.values(mapping.ops);
  return meant.length === 0 ? [usualKind(mapping)] : meant.flatMap((op) => intentFor(op, mapping).kind ?? []);
}

/** Whether the values of the operation column are actions, such as `unblock`, and not a row's states. */
export function holdsActions(row: Row, mapping: Mapping): boolean {
  const meant = Object.values(mapping.ops);
  if (meant.length === 0) return cell(row, opColumn(mapping)) !== undefined;
  return meant.some((op) => op in ENDED_BY);
}

function operationOf(value: unknown, { ops }: Mapping): Operation | undefined {
  const word = textOf(value ?? null);
  return Object.hasOwn(ops, word) ? ops[word] : ROW_OPERATIONS.find((known) => known === word);
}

function missingColumn(row: Row, column: string, setting: string): InputError {
  return new InputError(
    hasColumn(row, column)
      ? `The row's "${column}" is null. Fix the row${setting === "op" ? ', or map "null" under ops' : ""}.`
      : `The row has no "${column}"; its columns are ${columnsOf(row)}. Set fields.${setting}, or check format.`,
  );
}

export function intentOf(row: Row, mapping: Mapping): Intent {
  const column = opColumn(mapping);
  const value = cell(row, column);
  if (column === undefined || (value === undefined && mapping.fields.op === undefined)) {
    return { kind: usualKind(mapping) };
  }
  const op = value !== undefined || hasColumn(row, column) ? operationOf(value, mapping) : undefined;
  if (op === undefined) {
    if (value === undefined) throw missingColumn(row, column, "op");
    throw new InputError(
      `The operation ${shown(value)} in "${column}" is unknown. Name the column in fields.op, and map the value under ops.`,
    );
  }
  return intentFor(op, mapping);
}

function intentFor(op: Operation, mapping: Mapping): Intent {
  if (op === "ignore") return {};
  if (op === "upsert" || op === "delete") return { kind: usualKind(mapping), ends: op === "delete" };
  return op in ENDED_BY ? { kind: ENDED_BY[op], ends: true } : { kind: op as Kind };
}

/** The columns that name whom a statement is about: a person, and then another or a group. */
export function endColumns(kind: Kind, { fields }: Mapping): string[] {
  if (kind === "opt-out" || kind === "add-node" || kind === "set") return [fields.source];
  return [fields.source, kind === "join" ? fields.group : fields.target];
}

export function requiredCell(row: Row, column: string, setting: string): unknown {
  const value = cell(row, column);
  if (value === undefined) throw missingColumn(row, column, setting);
  return value;
}

/** A column that the row lacks is left out, so that a mistyped name removes nobody's attribute. */
export function attributesOf(row: Row, { fields }: Mapping): Record<string, string | null> {
  const present = Object.entries(fields.attributes ?? {}).filter(([, column]) => hasColumn(row, column));
  return Object.fromEntries(present.map(([name, column]) => [name, attributeOf(cell(row, column), column)]));
}

export function optOutOf(node: string, scope: unknown): Statement & { op: "opt-out" } {
  if (scope === undefined) return { op: "opt-out", node };
  if (scope === "suggestions" || scope === "mutuals") return { op: "opt-out", node, scope };
  throw new InputError(`The scope ${shown(scope)} is unknown. Send suggestions, mutuals, or null for both.`);
}

/** Which fact a row is about, without its weight or other details. */
export function factOf(op: Kind, row: Row, mapping: Mapping): Statement {
  const { fields } = mapping;
  const idIn = (end: "source" | "target" | "group"): string =>
    idOf(idCell(row, fields[end], mapping) ?? requiredCell(row, fields[end], end), fields[end]);
  const node = idIn("source");
  switch (op) {
    case "add-node":
    case "suspend":
      return { op, node };
    case "opt-out":
      return optOutOf(node, cell(row, fields.scope));
    case "set": {
      const names = Object.keys(fields.attributes ?? {});
      return { op, node, attributes: Object.fromEntries(names.map((name) => [name, null])) };
    }
    case "join": {
      const group = idIn("group");
      return {
        op,
        node,
        group: group === UNCHANGED ? group : idOf(mapping.groupPrefix + group, fields.group),
      };
    }
    default:
      return { op, source: node, target: idIn("target") };
  }
}

/** What a row says while it holds. */
export function statementOf(kind: Kind, row: Row, mapping: Mapping): Statement {
  const { fields } = mapping;
  let says = factOf(kind, row, mapping);
  if (says.op === "set") return { ...says, attributes: attributesOf(row, mapping) };
  if (says.op !== "upsert" && says.op !== "join") return says;
  const weight = cell(row, fields.weight);
  if (weight !== undefined) says = { ...says, weight: weightOf(weight, fields.weight as string) };
  if (says.op === "join") {
    return mapping.private || isSet(cell(row, fields.private)) ? { ...says, private: true } : says;
  }
  const time = secondsOf(cell(row, fields.time), fields.time as string);
  return time === undefined ? says : { ...says, time };
}

/** Erasing cannot be taken back, so only a source of people erases when a row goes. */
export const canEnd = (kind: Kind, { meaning }: Mapping): boolean =>
  kind !== "add-node" || meaning === "person";

/** An old image together with its key. The image comes first, since a key may sort the two ids and a block has a direction. */
export function withKey(image: unknown, key: unknown): Row {
  const keyed = asRow(key);
  if (!isRow(image)) return keyed;
  if (Object.keys(keyed).every((name) => (image[name] ?? null) !== null)) return image;
  const imaged = Object.entries(image).filter(([name, value]) => value !== null || !(name in keyed));
  return { ...keyed, ...Object.fromEntries(imaged) };
}

/** If a delete's image holds only the key, PostgreSQL fills its other NOT NULL columns with 0 or "". Those are no ids. */
export const isBlank = (value: unknown): boolean => /^0?$/.test(textOf(value ?? ""));

/** What a row said, from its old image and its key; undefined if they do not tell. */
export function pastOf(row: Row, key: unknown, mapping: Mapping): { said?: Statement } | undefined {
  const { fields, ops } = mapping;
  let intent: Intent = { kind: usualKind(mapping) };
  if (
    fields.op !== undefined &&
    operationOf(cell(row, fields.op), mapping) !== undefined &&
    hasColumn(row, fields.op)
  ) {
    intent = intentOf(row, mapping);
  } else if (fields.op !== undefined) {
    // Without its operation, the row is clear only if all rows are about the same thing.
    const meant = Object.values(ops);
    if (meant.length === 0 || meant.some((op) => !["upsert", "delete", "ignore"].includes(op)))
      return undefined;
  }
  const { kind, ends } = intent;
  if (kind === undefined || ends || !canEnd(kind, mapping)) return {};
  const columns = endColumns(kind, mapping);
  if (columns.some((column) => cell(row, column) === undefined)) return undefined;
  const blank = (column: string): boolean => isBlank(cell(row, column));
  const outsideKey = columns.filter((column) => cell(asRow(key), column) === undefined);
  if (outsideKey.length > 0 && outsideKey.every(blank)) return undefined;
  return columns.length === 2 && columns.every(blank) ? undefined : { said: factOf(kind, row, mapping) };
}

export const unsentValue = (column?: string): string =>
  `The update leaves out ${column ? `"${column}"` : "an id"}, which did not change, and granch does not remember the row's earlier value. On PostgreSQL run ALTER TABLE ... REPLICA IDENTITY FULL, and write the row again.`;

/** Why a delete could not be read, and the fix. */
export function unclearDelete(mapping: Mapping): string {
  const { fields, meaning, unclearDeleteFix } = mapping;
  const columns = [
    ...endColumns(usualKind(mapping), mapping),
    ...(fields.op === undefined ? [] : [fields.op]),
  ];
  const needed = columns.map((column) => `"${column}"`).join(" and ");
  return `The delete does not say which ${meaning} it means: its row is not remembered, and it needs ${needed}. ${unclearDeleteFix}`;
}
