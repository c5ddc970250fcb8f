import { expect, test } from "vitest";
import { neo4jConnector } from "../../../connectors/neo4j/connector.js";
import { Reasons } from "../../../src/ranking/reasons.js";
import { beforeNextAppend, scene } from "./neo4j-scene.js";

export const MODEL = {
  statusProperty: "status",
  ops: { "it's `on`": "upsert", 1: "request", false: "dismiss", null: "block", gone: "ignore" },
  blocks: [":B", ":R"],
  suspendedProperty: "deletedAt",
  optOutProperty: "hidden",
  groups: [{ relationship: ":M", label: ":G", privateProperty: "secret" }],
};

const PAIR = "MATCH (a:P {id: 'a'}), (b:P {id: 'b'})";
const NOTHING = { friends: [], requests: [], dismissals: [], blocks: [], optOut: [], privateGroups: [] };

const status = (value, holds) => [{ type: ":K" }, `MATCH (a)-[x:K]->(b) SET x.status = ${value}`, holds];
const flag = (name, value, holds) => [{ person: name }, `WITH a AS x SET x.${name} = ${value}`, holds];
const secret = (value, holds) => [{ group: "secret" }, `MATCH (x:G) SET x.secret = ${value}`, holds];

/** What changes, the Cypher that changes it as `x`, and what granch then holds on "a". */
const STEPS = [
  status("'it\\'s `on`'", { friends: ["b"] }),
  status("1.0", { requests: ["b"] }),
  status("false", { dismissals: ["b"] }),
  status("null", { blocks: ["b"] }),
  [{ type: ":B" }, "CREATE (a)-[x:B]->(b)", { blocks: ["b"] }],
  status("'it\\'s `on`'", { blocks: ["b"], friends: ["b"] }),
  status("'gone'", { blocks: ["b"] }),
  flag("deletedAt", "datetime()", { blocks: ["b"], suspended: true }),
  flag("deletedAt", "null", { blocks: ["b"] }),
  flag("hidden", "true", { blocks: ["b"], optOut: ["suggestions", "mutuals"] }),
  flag("hidden", "false", { blocks: ["b"] }),
  secret("true", { blocks: ["b"], privateGroups: ["g"] }),
  secret("false", { blocks: ["b"] }),
];

/** Changes each thing that `MODEL` names, and back. `changed` is called after each step. */
export async function modelSteps({ cypher, person }, begin, changed = async (_) => {}) {
  await cypher("CREATE (g:G {id: 'g'})<-[:M]-(:P {id: 'a'})-[:K {status: 'gone'}]->(:P {id: 'b'})-[:M]->(g)");
  // A name that Neo4j has never held makes a scan ask before it removes the last of a kind.
  await cypher("CREATE (n:P {deletedAt: 1, hidden: 1})-[:R]->(n) DETACH DELETE n");
  await begin();
  for (const [what, change, holds] of STEPS) {
    await cypher(`${PAIR} ${change} SET x.at = timestamp()`);
    await changed(what);
    await expect
      .poll(() => ({ suspended: false, ...person("a") }), { message: change })
      .toMatchObject({ ...NOTHING, suspended: false, groups: ["g"], ...holds });
  }
}

const eventsQuery = `MATCH (e:G) WHERE e.at >= $since
  RETURN e.op AS op, e.node AS node, e.to AS to, e.source AS source, e.target AS target, e.at AS at`;

export function modelTests(server) {
  test.each([{ reconcileSeconds: 0.02 }, { timestampProperty: "at" }])(
    "statuses, flags and private groups hold for as long as Neo4j has them, with %j",
    async (follow) => {
      const parts = scene(server(), { mapping: MODEL, follow });
      await modelSteps(parts, () => parts.start() && parts.until("running"));
    },
  );

  test("a status without a meaning and a stamp that polls cannot see are warned of", async () => {
    const { link, cypher, scan, edges, sink, config } = scene(server(), {
      mapping: { statusProperty: "status", ops: { ON: "upsert" } },
      follow: { timestampProperty: "at" },
    });
    await link(["a", "b", { status: "ON" }], ["b", "c", { status: "ODD" }], ["c", "d", { status: "ODD" }]);
    await cypher("MATCH (:P {id: 'c'})-[r:K]->() SET r.at = localdatetime()");
    await scan();
    expect(edges()).toEqual({ "a b": 1 });
    const stamps = expect.stringMatching(/not a Unix time or a zoned datetime on some K/);
    expect(sink.health.warnings).toEqual([
      stamps,
      expect.stringMatching(/2 of .*status is "ODD".*mapping.ops/),
    ]);
    expect(await neo4jConnector(config).check()).toContainEqual(expect.objectContaining({ message: stamps }));
  });

  test("a group that two entries read is private if one of them says so", async () => {
    const groups = [
      { relationship: ":M", label: ":G" },
      { relationship: ":M", label: "Secret", prefix: "secret/", private: true },
    ];
    const { cypher, scan, sink } = scene(server(), { mapping: { groups } });
    await cypher(`CREATE (a:P {id: 'a'})-[:M]->(:G {id: 'open'})<-[:M]-(b:P {id: 'b'}),
      (a)-[:M]->(:G:Secret {id: 'closed'})<-[:M]-(b)`);
    await scan();
    expect(new Reasons(sink.network).of("a", ["b"])[0].groups).toEqual(["open"]);
  });

  test("beside a query, the other roles are polled", async () => {
    const query = "MATCH (a:P)-[:K]->(b:P) RETURN a.id AS source, b.id AS target";
    const { link, cypher, start, until, person } = scene(server(), {
      mapping: { query, blocks: ":B" },
      follow: { timestampProperty: "at" },
    });
    await link(["a", "b"]);
    start();
    await until("running");
    await cypher(`${PAIR} CREATE (a)-[:B {at: timestamp()}]->(b)`);
    await expect.poll(() => person("a")).toMatchObject({ friends: ["b"], blocks: ["b"] });
  });

  test("a recorded rename moves the rules once, and Neo4j can still lift its own", async () => {
    const { link, cypher, start, until, scan, person, fromElsewhere } = scene(server(), {
      mapping: { blocks: ":B" },
      follow: { eventsQuery },
    });
    await link(["a", "b"]);
    await cypher(
      `${PAIR} CREATE (a)-[:B]->(b), (:G {op: 'dismiss', source: 'a', target: 'x', at: timestamp()})`,
    );
    const stop = start();
    await until("running");
    fromElsewhere({ op: "opt-out", node: "a", scope: "mutuals" });
    await cypher(`${PAIR} SET a.id = 7 CREATE (:G {op: 'rename', node: 'a', to: 7, at: timestamp()})`);
    const moved = { friends: ["b"], dismissals: ["x"], optOut: ["mutuals"] };
    await expect.poll(() => person("7")).toMatchObject({ ...moved, blocks: ["b"] });
    await stop();
    await cypher("MATCH (:P)-[r:B]->() DELETE r");
    await link(["a", "c"]);
    await scan();
    await scan();
    expect(person("7")).toMatchObject({ ...moved, blocks: [] });
    expect(person("a")).toMatchObject({ friends: ["c"], dismissals: [], optOut: [] });
  });

  test("a poll that a rename overtakes does not bring the old id back for long", async () => {
    const { link, cypher, start, until, edges, fromElsewhere, sink } = scene(server(), {
      follow: { timestampProperty: "at" },
    });
    start();
    await until("running");
    beforeNextAppend(sink, async () => {
      await cypher("MATCH (n:P {id: 'a'}) SET n.id = 'z'");
      fromElsewhere({ op: "rename", node: "a", to: "z" });
    });
    await link(["a", "b"]);
    await expect.poll(edges).toEqual({ "b z": 1 });
  });
}
