/** The suites that need Neo4j share one server, which takes long to start. */
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { hasNeo4j, ownsNeo4j, startNeo4j } from "../../servers/neo4j.js";
import { churn } from "./churn.js";
import { cdcTests } from "./neo4j-cdc.js";
import { eventTimeTests } from "./neo4j-event-times.js";
import { factTests } from "./neo4j-facts.js";
import { followingTests } from "./neo4j-following.js";
import { initTests } from "./neo4j-init.js";
import { manualTests } from "./neo4j-manual.js";
import { modelTests } from "./neo4j-model.js";
import { removalTests } from "./neo4j-removals.js";
import { scanTests } from "./neo4j-scans.js";
import { writeBackTests } from "./neo4j-write-back.js";

describe.runIf(hasNeo4j())("on a real Neo4j", () => {
  let server: Awaited<ReturnType<typeof startNeo4j>>;
  beforeAll(async () => {
    server = await startNeo4j();
  });
  afterAll(() => server?.stop());

  describe("scans", () => scanTests(() => server));
  describe("large removals", () => removalTests(() => server));
  describe("follows, requests, blocks, groups and attributes", () => factTests(() => server));
  describe("an app's own model", () => modelTests(() => server));
  describe("granch init", () => initTests(() => server));
  describe("the times of events", () => eventTimeTests(() => server));
  describe("write-back", () => writeBackTests(() => server));
  describe("CDC, from fixtures", () => cdcTests(() => server));
  describe("the manual", () => manualTests(() => server));
  describe("following", () => followingTests(() => server));

  test.runIf(ownsNeo4j)(
    "the graph and the written lists stay exact through a kill and a restore",
    { timeout: 240_000 },
    async () => {
      const seed = Number(process.env.SEED ?? 1);
      const { repaired } = await churn(server, { seed, faults: ["killing granch", "restoring Neo4j"] });
      expect(repaired).toBeGreaterThan(0);
    },
  );
});
