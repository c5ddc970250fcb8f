import { expect, test } from "vitest";
import { neo4jConnector } from "../../../connectors/neo4j/connector.js";
import { scene } from "./neo4j-scene.js";

async function loaded(server, follow = {}) {
  const parts = scene(server, { follow });
  await parts.cypher("UNWIND range(1, 40) AS i CREATE (:P {id: i})-[:K]->(:P {id: -i})");
  await parts.scan();
  return {
    ...parts,
    count: () => parts.sink.network.graph.edgeCount,
    keep: (count) => parts.cypher("MATCH (a:P)-[r:K]->() WHERE a.id > $count DELETE r", { count }),
  };
}

export function removalTests(server) {
  test("a suspended person's edges are followed, and neither they nor a future time are written twice", async () => {
    const { link, scan, sink, cypher, fromElsewhere, edges } = scene(server(), {
      mapping: { timeProperty: "since" },
    });
    await link(["a", "b"], ["a", "c"], ["c", "d", { since: "2090-01-01" }]);
    await scan();
    fromElsewhere({ op: "suspend", node: "a" });
    await cypher("MATCH (:P {id: 'b'})-[r:K]-() DELETE r");
    sink.events.length = 0;
    await scan();
    expect(sink.events).toEqual([{ op: "delete", source: "a", target: "b" }]);
    fromElsewhere({ op: "unsuspend", node: "a" });
    expect(edges()).toEqual({ "a c": 1, "c d": 1 });
  });

  test("a mistyped relationship type deletes nothing, names itself, and is forgotten once mended", async () => {
    const { config, scan, count, sink } = await loaded(server());
    const { relationship } = config.mapping;
    config.mapping.relationship = "KNOSW";
    await scan();
    expect(count()).toBe(40);
    expect(sink.health.detail).toMatch(/no relationship type "KNOSW"/);
    config.mapping.relationship = relationship;
    await scan();
    expect([count(), sink.health, await sink.cursors()]).toEqual([40, { state: "running" }, {}]);
  });

  test("a scan removes half of the edges unasked, and more only once that is confirmed", async () => {
    const { start, scan, until, keep, count, sink, confirm, link } = await loaded(server(), {
      timestampProperty: "at",
    });
    await keep(20);
    await scan();
    expect(count()).toBe(20);
    await keep(5);
    start();
    await until("running");
    expect(sink.health.warnings).toEqual([
      expect.stringMatching(/remove 15 edges.*POST \/v1\/sources\/neo4j\/confirm/),
    ]);
    await link(["new", "friend"]);
    await expect.poll(count).toBe(21);
    await confirm();
    await expect.poll(() => sink.health).toEqual({ state: "running" });
    expect([count(), await sink.cursors()]).toEqual([6, {}]);
  });

  test("a confirmation allows neither what was not asked yet nor much more than was", async () => {
    const { scan, keep, count, confirm, sink } = await loaded(server());
    await confirm();
    await keep(15);
    await scan();
    await scan();
    expect(count()).toBe(40);
    await confirm();
    await keep(0);
    await scan();
    expect([count(), sink.health.detail]).toEqual([40, expect.stringMatching(/remove 40 edges/)]);
  });

  test("what a wrong type adds does not let the next scan remove the right edges", async () => {
    const { config, cypher, own, scan, sink } = await loaded(server());
    await cypher("UNWIND range(100, 299) AS i CREATE (:P {id: i})-[:R]->(:P {id: -i})");
    config.mapping.relationship = own(":R").slice(1);
    await scan();
    await scan();
    expect(sink.network.graph.link("1", "-1")).toBe(1);
    expect(sink.health.detail).toMatch(/remove 40 edges, where this source had 40/);
    const [finding] = await neo4jConnector(config).check(await sink.cursors());
    expect(finding).toEqual({ level: "warning", message: sink.health.detail });
  });

  test("with maxRemovedShare at 1, nothing is asked", async () => {
    const { scan, keep, count } = await loaded(server(), { maxRemovedShare: 1 });
    await keep(0);
    await scan();
    expect(count()).toBe(0);
  });
}
