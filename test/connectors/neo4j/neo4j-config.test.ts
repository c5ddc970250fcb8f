import { expect, test } from "vitest";
import { neo4jConnector } from "../../../connectors/neo4j/connector.js";
import { neo4jSourceSchema } from "../../../connectors/neo4j/settings.js";
import { neo4jWriter } from "../../../connectors/neo4j/write-back.js";
import { freePort } from "../../servers/support.js";
import { memorySink } from "../memory-sink.js";

const base = { type: "neo4j", url: "bolt://127.0.0.1:7687", mapping: { relationship: "KNOWS" } };

test.each([
  [{ mapping: {} }, "mapping.relationship"],
  [{ mapping: { relationship: "KNOWS", query: "RETURN 1" } }, "mapping.query"],
  [{ mapping: { query: "RETURN 1", weightProperty: "w" } }, "mapping.weightProperty"],
  [{ mapping: { query: "RETURN 1" }, follow: { timestampProperty: "at" } }, "follow.timestampProperty"],
  [{ follow: { cdc: true, timestampProperty: "at" } }, "follow.cdc"],
  [{ follow: { eventsQuery: "RETURN 1" } }, "follow.eventsQuery"],
  [{ writeBack: { relationship: "KNOWS" } }, "writeBack.relationship"],
  [{ mapping: { query: "RETURN 1", timeProperty: "at" } }, "mapping.timeProperty"],
  [{ mapping: { relationship: "KNOWS", blocks: "KNOWS" } }, "mapping.blocks"],
  [{ mapping: { requests: ["ASKED", "MUTED"], dismissals: "MUTED" } }, "mapping.dismissals"],
  [{ mapping: { relationship: "KNOWS", statusProperty: "status" } }, "mapping.ops"],
  [{ mapping: { relationship: "KNOWS", ops: { OK: "upsert" } } }, "mapping.ops"],
  [{ mapping: { query: "RETURN 1", statusProperty: "s", ops: { OK: "upsert" } } }, "mapping.statusProperty"],
  [{ mapping: { requests: "SUGGESTED" }, writeBack: {} }, "writeBack.relationship"],
  [{ mapping: { attributes: ["__proto__"] } }, "mapping.attributes.0"],
  [
    { mapping: { groups: ["School", "Company"].map((label) => ({ label, relationship: "AT" })) } },
    "mapping.groups.1.prefix",
  ],
  [{ url: "http://127.0.0.1:7474" }, "url"],
  [{ url: "bolt://neo4j:secret@127.0.0.1" }, "url"],
])("%j is refused at %s", (change, path) => {
  const { error } = neo4jSourceSchema.safeParse({ ...base, ...change });
  expect(error.issues.map((issue) => issue.path.join("."))).toEqual([path]);
});

test("without writeBack there is no writer", () => {
  expect(neo4jWriter(neo4jSourceSchema.parse(base))).toBeUndefined();
});

test("without a server, a source that only writes back runs, and its writes say what is wrong", async () => {
  const url = `bolt://127.0.0.1:${await freePort()}`;
  const config = neo4jSourceSchema.parse({ type: "neo4j", url, writeBack: {} });
  const [sink, controller, writer] = [memorySink("neo4j"), new AbortController(), neo4jWriter(config)];
  const running = neo4jConnector(config).run(sink, controller.signal);
  await expect(writer.write([{ node: "a", version: 1, entries: [] }])).rejects.toThrow(/cannot be reached/);
  expect(sink.health).toMatchObject({ state: "running", detail: expect.stringMatching(/no edges/) });
  controller.abort();
  await Promise.all([running, writer.close()]);
});
