/** A row's change as events: one for the memory of rows, or plain ones where rows are not remembered. */

import { InputError } from "../../src/common/errors.js";
import { idProblem, idsOf } from "../../src/network/events.js";
import {
  endOf,
  isSameFact,
  type RowChange,
  rowKey,
  type Statement,
} from "../../src/network/source-rows/events.js";
import { idCell } from "./binary-ids.js";
import { cell, hasColumn, isClearlySet, isSet } from "./cells.js";
import { hasDirection, type Identity, identityOf, remembersRows, reversedIdentity } from "./identity.js";
import {
  attributesOf,
  canEnd,
  endColumns,
  factOf,
  intentOf,
  pastOf,
  statementOf,
  unclearDelete,
  unsentValue,
  usualKind,
  withKey,
} from "./mapping.js";
import { asRow, isRow, type Row, type RowOrigin, type SourceEvent, textOf, UNCHANGED } from "./row.js";
import type { Mapping } from "./settings.js";
import { lacksIds, withoutUnchanged } from "./unchanged.js";

type Content = Pick<RowChange, "says" | "said" | "gone" | "command" | "unsure">;

/** What a message tells about the row's earlier state. */
interface Past {
  readonly isUpdate?: boolean;
  readonly before?: unknown;
}

/** The key of a command, under which no row is ever remembered. */
const NO_ROW = rowKey("");

function peopleIn(row: Row, mapping: Mapping): string[] {
  const columns = endColumns(usualKind(mapping), mapping).filter((column) => column !== mapping.fields.group);
  return columns
    .map((column) => textOf(idCell(row, column, mapping) ?? ""))
    .filter((id) => idProblem(id) === undefined);
}

function changeOf(
  table: string,
  identity: Identity,
  row: Row,
  content: Content,
  mapping: Mapping,
): RowChange {
  const { key, personal } = identity;
  const { says, said, gone, command, unsure } = content;
  // Nearly every change is of this shape, and fields that are undefined are slow to serialize.
  if (says && !said && !unsure && mapping.pairNeeds === "any") {
    return personal ? { op: "row", table, key, personal, says } : { op: "row", table, key, says };
  }
  const about = personal && says === undefined ? peopleIn(row, mapping) : undefined;
  const both = mapping.pairNeeds === "both" || undefined;
  return { op: "row", table, key, personal, about, both, says, said, gone, command, unsure };
}

const moved = (change: RowChange, { meaning }: Mapping): SourceEvent =>
  meaning === "person" ? { ...change, moved: true } : change;

function plainEvents({ said, says }: Content): SourceEvent[] {
  return [...(said && !isSameFact(said, says) ? [endOf(said)] : []), ...(says ? [says] : [])];
}

/** What a row says now, or what it ends. `plain` is an event that is applied but not remembered, such as an `erase`. */
function read(row: Row, isRemembered: boolean, mapping: Mapping) {
  const { deleted } = mapping.fields;
  const isPerson = mapping.meaning === "person";
  const isDeleted = isPerson
    ? isClearlySet(cell(row, deleted), deleted as string)
    : isSet(cell(row, deleted));
  const { kind = isPerson && isDeleted ? "add-node" : undefined, ends } = intentOf(row, mapping);
  const content: { says?: Statement; said?: Statement; isCommand?: boolean; plain?: SourceEvent } = {};
  if (kind === undefined) return content;
  // A foreign key that is null, such as an invitation's future member, leaves the row nothing to say.
  const isNull = (column: string): boolean => cell(row, column) === undefined && hasColumn(row, column);
  if (isRemembered && endColumns(kind, mapping).some(isNull)) return content;
  if (isDeleted) {
    if (!ends && canEnd(kind, mapping)) content.said = factOf(kind, row, mapping);
  } else if (kind === "add-node" && (ends || !canEnd(kind, mapping))) {
    const person = factOf(kind, row, mapping);
    content.plain = ends ? endOf(person) : person;
  } else if (ends) {
    content.said = factOf(kind, row, mapping);
    content.isCommand = true;
  } else {
    content.says = statementOf(kind, row, mapping);
    if (content.says.op === "add-node" && mapping.fields.attributes !== undefined) {
      const attributes = withoutUnchanged(attributesOf(row, mapping));
      content.plain = { op: "set", node: content.says.node, attributes };
    }
  }
  return content;
}

/** The events of a row that was inserted, updated, or read in a snapshot. */
export function rowWritten(origin: RowOrigin, row: Row, past: Past, mapping: Mapping): SourceEvent[] {
  const { table, witness } = origin;
  witness.row(row);
  const key = origin.key();
  const identity = identityOf(key, row, mapping);
  if (mapping.meaning === "rename") {
    const [node, to] = idsOf(factOf("upsert", row, mapping));
    if (node === UNCHANGED || to === UNCHANGED) throw new InputError(unsentValue());
    return node === to ? [] : [{ op: "rename", node, to, row: identity?.key }];
  }
  const { says, said, isCommand, plain } = read(row, identity !== undefined, mapping);
  const before = isRow(past.before) ? withKey(past.before, key) : undefined;
  const earlier = before && pastOf(before, key, mapping);
  // Ending what a person's row said would erase them, and this row still exists.
  let old = earlier?.said?.op === "add-node" ? undefined : earlier?.said;
  if (plain && idsOf(plain).includes(UNCHANGED)) throw new InputError(unsentValue());
  const after = plain ? [plain] : [];
  if (identity === undefined) {
    // One topic may mix plain rows with commands such as {"op": "delete"}, which must end what those rows say.
    if (isCommand && mapping.fields.op === undefined && remembersRows(mapping)) {
      return [{ op: "row", table, key: NO_ROW, said, command: true, gone: true }];
    }
    if (lacksIds(says ?? said)) throw new InputError(unsentValue());
    const ended = old && !isSameFact(old, says ?? said) ? [endOf(old)] : [];
    const sent = says?.op === "set" ? { ...says, attributes: withoutUnchanged(says.attributes) } : says;
    return [...ended, ...plainEvents({ said, says: sent }), ...after];
  }

  const events: SourceEvent[] = [];
  if (identity.isBorrowed && past.isUpdate) {
    const former = earlier && identityOf(key, before as Row, mapping);
    if (former === undefined) witness.warn(NO_IDENTITY);
    else if (former.key !== identity.key) {
      events.push(moved(changeOf(table, former, before as Row, { gone: true, said: old }, mapping), mapping));
      old = undefined;
    }
  }
  // A new row of an outbox ends a fact whichever rows say it. An update, or a row keyed by its ends, ends only its own.
  const command = isCommand && !past.isUpdate && (mapping.isFlat || !identity.isNatural);
  const content: Content = {
    says,
    said: old && !isSameFact(old, says) ? old : said,
    command: command || undefined,
    // A flat command is not kept, so that the same key can give it again.
    gone: (command && mapping.isFlat) || undefined,
    unsure:
      (past.isUpdate && earlier === undefined && mayHaveSaidOtherwise(identity, row, mapping)) || undefined,
  };
  events.push(changeOf(table, identity, row, content, mapping));
  return plain ? [...events, plain] : events;
}

/** Whether an updated row that is not remembered may have said something else before. With an id of its own, it may have had another key. */
function mayHaveSaidOtherwise({ isNatural }: Identity, row: Row, { fields }: Mapping): boolean {
  const hasOwnId = fields.source !== "id" && fields.key === undefined && hasColumn(row, "id");
  return !isNatural || hasOwnId || (fields.op ?? fields.scope) !== undefined;
}

const NO_IDENTITY =
  "An update does not say whom its row was about before, and its key names no single row, so a row that moves leaves its old edge standing. Set fields.key to the table's primary key.";

/** The events of a row that is gone, from its last image, which may be missing or hold only its key. */
export function rowRemoved(origin: RowOrigin, image: unknown, mapping: Mapping): SourceEvent[] {
  const { fields } = mapping;
  if (mapping.meaning === "rename") return [];
  const key = origin.key();
  const keyed =
    key !== null && !isRow(key) && fields.key?.length === 1 ? { [fields.key[0]]: key[1] ?? key[0] } : key;
  const row = withKey(image, keyed);
  const past = pastOf(row, keyed, mapping);
  const lacksKey = fields.key?.some((column) => cell(row, column) === undefined) === true;
  // Without its identity, all that a delete can mean is every row between these two.
  const identity = identityOf(
    key,
    row,
    lacksKey ? { ...mapping, fields: { ...fields, key: undefined } } : mapping,
  );
  const isAimless = past === undefined && (identity === undefined || identity.isBorrowed || lacksKey);
  if (origin.mayRepeat && (isAimless || lacksKey)) return [];
  if (isAimless) throw new InputError(unclearDelete(mapping));
  if (origin.isKeyChange && mapping.meaning === "person" && (identity === undefined || lacksKey)) return [];
  if (identity === undefined) return plainEvents({ said: past?.said });
  const { table } = origin;
  if (lacksKey) return [{ op: "row", table, key: NO_ROW, said: past?.said, command: true, gone: true }];
  const isUnsure = !origin.mayRepeat && (past === undefined || hasFillerStatus(origin, row, mapping));
  const content: Content = { gone: true, said: past?.said, unsure: isUnsure || undefined };
  const change = changeOf(table, identity, row, content, mapping);
  const events = [origin.isKeyChange ? moved(change, mapping) : change];
  // A tombstone removes all that its key holds.
  if (image === null && mapping.isFlat && hasDirection(mapping)) {
    events.push({ op: "row", table, key: reversedIdentity(identity).key, gone: true });
  }
  return events;
}

/** Whether a delete's status may be what PostgreSQL fills in for a column outside the key. */
function hasFillerStatus(origin: RowOrigin, row: Row, { fields }: Mapping): boolean {
  if (fields.op === undefined || hasColumn(asRow(origin.key()), fields.op)) return false;
  return origin.mayBeFiller(fields.op, cell(row, fields.op));
}
