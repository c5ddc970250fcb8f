import { InputError } from "../../../src/common/errors.js";
import { cell, idOf } from "../../tables/cells.js";
import { rowRemoved, rowWritten } from "../../tables/changes.js";
import { asRow, type Row, shown, textOf } from "../../tables/row.js";
import type { KafkaSource } from "../settings.js";
import type { Format } from "./format.js";

/** A change to a relationship, whichever connector wrote it. */
interface Change {
  readonly kind: unknown;
  readonly operation: unknown;
  readonly type: unknown;
  readonly start: Row;
  readonly end: Row;
  readonly state: Row;
  /** Whether an update is known to hold the unchanged properties too. */
  readonly whole: boolean;
}

function changeOf(message: Row): Change {
  if ("meta" in message) {
    // Neo4j Streams, the connector's predecessor.
    const state = asRow(message.payload);
    const { operation } = asRow(message.meta);
    const [start, end] = [asRow(state.start), asRow(state.end)];
    return { kind: state.type, operation, type: state.label, start, end, state, whole: true };
  }
  const { eventType, operation, type, start, end, state } = asRow(message.event ?? message);
  const whole = asRow(message.metadata).captureMode === "FULL";
  return {
    kind: eventType,
    operation,
    type,
    start: asRow(start),
    end: asRow(end),
    state: asRow(state),
    whole,
  };
}

/** A node's keys are listed by label, then by constraint, with null for another constraint's properties. */
function nodeId(node: Row, { idProperty, label }: KafkaSource): string {
  const byLabel = asRow(node.keys);
  const keys = [node.ids, ...[cell(byLabel, label), ...Object.values(byLabel)].flat()];
  const id = keys.map((key) => cell(asRow(key), idProperty)).find((value) => value !== undefined);
  if (id !== undefined) return idOf(id, idProperty);
  throw new InputError(
    `The change does not say which edge it means: a node's keys lack "${idProperty}". Set idProperty, and run CREATE CONSTRAINT FOR (n:Label) REQUIRE n.${idProperty} IS NODE KEY.`,
  );
}

const labelsOf = (node: Row): unknown[] => (Array.isArray(node.labels) ? node.labels : []);

/** Change events of the Neo4j Connector for Kafka. Other relationship types, and nodes, are passed over. */
export const neo4jEvents: Format = (message, config) => {
  const { value } = message;
  if (value === null)
    throw new InputError("The message is a tombstone, which names no nodes. Send change events only.");
  const change = changeOf(asRow(value));
  const kind = /^(n|node|r|relationship)$/i.exec(textOf(change.kind))?.[0][0].toLowerCase();
  const operation = /^([cud]|(create|update|delete)d?)$/i
    .exec(textOf(change.operation))?.[0][0]
    .toLowerCase();
  if (kind === undefined || operation === undefined) {
    throw new InputError(
      `The message ${shown(value)} is not a Neo4j change event. For the connector's QUERY strategy, set format: rows.`,
    );
  }
  if (kind === "n" || change.type !== config.relationship) return [];

  const { fields, label, meaning } = config;
  const people = (meaning === "membership" ? [change.start] : [change.start, change.end]).map(labelsOf);
  if (label !== undefined && !people.every((labels) => labels.includes(label))) return [];
  if (people[1]?.length > 0 && !people[0].some((one) => people[1].includes(one))) {
    message.witness.warn(
      `A ${config.relationship} joins nodes that share no label, and both count as people. Set label to the label of people.`,
    );
  }
  const ends = {
    [fields.source]: nodeId(change.start, config),
    [meaning === "membership" ? fields.group : fields.target]: nodeId(change.end, config),
  };
  // A relationship's own id changes when its database is restored, so its ends are its key.
  const keyed = { ...message, key: () => ends, mayBeFiller: () => false };
  const before = asRow(asRow(change.state.before).properties);
  const after = asRow(asRow(change.state.after).properties);
  if (operation === "d") return rowRemoved(keyed, { ...before, ...ends }, config);
  // In DIFF mode an update lists only what changed, so a weight that it leaves out still stands.
  const mentions = (column?: string) => (cell(before, column) ?? cell(after, column)) !== undefined;
  const used = [fields.weight, fields.deleted, fields.op, fields.time, fields.private];
  if (operation === "u" && !change.whole && used.some(Boolean) && !used.some(mentions)) return [];
  return rowWritten(keyed, { ...after, ...ends }, {}, config);
};
