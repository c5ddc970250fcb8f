import type { KafkaSource } from "../../../config/kafka.js";
import { InputError } from "../../../src/graph/errors.js";
import { cell, idOf } from "./cells.js";
import { asRow, type Format, type Row, shown } from "./format.js";
import { presentRow, removedRow, unclearDelete } from "./mapping.js";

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
function nodeId(node: Row, { idProperty }: KafkaSource): string {
  const keys = [node.ids, ...Object.values(asRow(node.keys)).flat()];
  const id = keys.map((key) => cell(asRow(key), idProperty)).find((value) => value !== undefined);
  if (id !== undefined) return idOf(id, idProperty);
  throw new InputError(
    `The change does not say which edge it means: a node's keys lack "${idProperty}". Set idProperty, and run CREATE CONSTRAINT FOR (n:Label) REQUIRE n.${idProperty} IS NODE KEY.`,
  );
}

/** Change events of the Neo4j Connector for Kafka. Other relationship types, and nodes, are passed over. */
export const neo4jEvents: Format = ({ value }, config) => {
  if (value === null) throw unclearDelete(config, "A tombstone names no nodes; send change events only.");
  const change = changeOf(asRow(value));
  const kind = /^(n|node|r|relationship)$/i.exec(String(change.kind))?.[0][0].toLowerCase();
  const operation = /^([cud]|(create|update|delete)d?)$/i
    .exec(String(change.operation))?.[0][0]
    .toLowerCase();
  if (kind === undefined || operation === undefined) {
    throw new InputError(
      `The message ${shown(value)} is not a Neo4j change event. For the connector's QUERY strategy, set format: rows.`,
    );
  }
  if (kind === "n" || change.type !== config.relationship) return [];

  const { fields } = config;
  const ends = { [fields.source]: nodeId(change.start, config), [fields.target]: nodeId(change.end, config) };
  const before = asRow(asRow(change.state.before).properties);
  const after = asRow(asRow(change.state.after).properties);
  if (operation === "d") {
    const events = removedRow({ ...before, ...ends }, ends, config);
    if (events === undefined) throw unclearDelete(config, "Give every relationship that property.");
    return events;
  }
  // In DIFF mode an update lists only what changed, so a weight that it leaves out still stands.
  const mentions = (column?: string) => (cell(before, column) ?? cell(after, column)) !== undefined;
  const used = [fields.weight, fields.deleted, fields.op].filter((column) => column !== undefined);
  if (operation === "u" && !change.whole && used.length > 0 && !used.some(mentions)) return [];
  return presentRow({ ...after, ...ends }, config);
};
