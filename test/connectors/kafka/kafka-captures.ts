import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import * as lossless from "lossless-json";

const DEBEZIUM_CASES = new URL("fixtures/debezium/", import.meta.url);

/** Messages captured from Debezium, each with its sources and what its tables held at the end. */
export const captures = JSON.parse(readFileSync(new URL("cases.json", DEBEZIUM_CASES), "utf8")).map(
  ({ messages: name, sources, edges, blocks }) => ({
    name,
    sources,
    facts: {
      edges: edges.map((pair) => pair.sort().join("-")).sort(),
      blocks: blocks.map((pair) => pair.join("-")).sort(),
    },
    messages: gunzipSync(readFileSync(new URL(name, DEBEZIUM_CASES)))
      .toString()
      .trim()
      .split("\n")
      .map((line) => {
        const { topic, partition = 0, timestamp } = JSON.parse(line);
        const { key, value } = lossless.parse(line);
        const textOf = (data) => (data === null ? null : lossless.stringify(data));
        return { topic, partition, timestamp, key: textOf(key), value: textOf(value) };
      }),
  }),
);

const MARIADB = gunzipSync(readFileSync(new URL("fixtures/mariadb/messages.jsonl.gz", import.meta.url)))
  .toString()
  .split("\n")
  .map((line) => JSON.parse(line));

/** A table's messages from capture-mariadb.ts: with `schemas`, `bare` without them, or `flat`. */
export const fromMariaDb = (variant, table) =>
  MARIADB.filter(({ topic }) => topic === `${variant}.app.${table}`).map(({ key, value, headers }) => ({
    key,
    value,
    headers: Object.fromEntries(Object.entries(headers).map(([name, text]) => [name, Buffer.from(text)])),
  }));
