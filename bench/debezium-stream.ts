/** A stream of edge events as Debezium would send it for a table with a serial key and the default replica identity. */
import { captures } from "../test/connectors/kafka/kafka-captures.js";

interface Text {
  readonly key: string;
  readonly value: string | null;
}

/** Real messages of such a table, whose schemas and metadata are reused. */
const capture = captures.find(({ name }: { name: string }) => name.startsWith("surrogate-default-identity"));
const [first] = capture.messages;
const model = { key: JSON.parse(first.key), value: JSON.parse(first.value) };
/** All that follows the two images, in Debezium's own order. */
const INSERTED: string = first.value.slice(first.value.indexOf(',"source":{"version"'), -1);
const DELETED = INSERTED.replace('"op":"c"', '"op":"d"');

export const DEBEZIUM_SOURCE = { format: "debezium", fields: { source: "user_id", target: "friend_id" } };

/** `events` are keyed by their pair. A delete names only its row's id, and is followed by a tombstone. */
export function* asDebezium(
  events: readonly { key: string; value: string }[],
  schemas: boolean,
): Generator<Text> {
  const wrapper = ({ schema }: { schema: unknown }) => {
    const prefix = `{"schema":${JSON.stringify(schema)},"payload":`;
    return (payload: string): string => (schemas ? `${prefix}${payload}}` : payload);
  };
  const [wrapKey, wrapValue] = [wrapper(model.key), wrapper(model.value)];
  const rows = new Map<string, number>();
  for (const [serial, event] of events.entries()) {
    const { op, source, target } = JSON.parse(event.value);
    if (op === "upsert") rows.set(event.key, serial);
    const id = rows.get(event.key);
    const key = wrapKey(`{"id":${id}}`);
    const change =
      op === "upsert"
        ? `"before":null,"after":{"id":${id},"user_id":${source},"friend_id":${target}}${INSERTED}`
        : `"before":{"id":${id},"user_id":0,"friend_id":0},"after":null${DELETED}`;
    yield { key, value: wrapValue(`{${change}`) };
    if (op === "delete") yield { key, value: null };
  }
}
