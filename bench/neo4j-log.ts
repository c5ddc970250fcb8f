/**
 * Counts the bytes of transaction log that the write-back costs Neo4j, on a generated graph.
 *
 *     npx tsx bench/neo4j-log.ts [--people 2000] [--friendships 30]
 */
import { mkdtempSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { readGraphFile } from "../dist/connectors/file/read.js";
import { seededRandom } from "../dist/src/common/random.js";
import { launchNeo4j } from "../test/servers/neo4j.js";
import { until } from "../test/servers/support.js";
import { runGranch, startGranch } from "../test/support/processes.js";

const { values: flags } = parseArgs({
  options: { people: { type: "string", default: "2000" }, friendships: { type: "string", default: "30" } },
});
const SETTINGS = [
  [{}, {}],
  [{}, { skipBoundsOnly: true }],
  [{ ranker: "general" }, {}],
  [{ ranker: "general" }, { skipBoundsOnly: true }],
];

const folder = mkdtempSync(join(tmpdir(), "granch-bench-"));
const edges = join(folder, "friends.txt");
await runGranch([
  "generate",
  "--nodes",
  flags.people,
  "--edges",
  5 * Number(flags.people),
  "--output",
  edges,
]);
const { graph } = (await readGraphFile(edges)).network;
const random = seededRandom(1);
const pick = <T>(items: ArrayLike<T>): T => items[Math.floor(random() * items.length)];
const added: string[][] = [];
while (added.length < Number(flags.friendships)) {
  const u = graph.indexOf(pick(graph.ids));
  const v = pick(graph.friends(pick(graph.friends(u))));
  if (u !== v && graph.weight(u, v) === 0) added.push([graph.ids[u], graph.ids[v]]);
}
console.log(`${graph.nodeCount} people, ${graph.edgeCount} friendships`);

const neo4j = await launchNeo4j();
const logs = join(neo4j.home, "data/transactions/neo4j");
const logBytes = (): number =>
  readdirSync(logs).reduce(
    (sum, name) => sum + (name.startsWith("neostore") ? statSync(join(logs, name)).size : 0),
    0,
  );
try {
  await neo4j.run("CREATE CONSTRAINT FOR (n:Person) REQUIRE n.id IS UNIQUE");
  await neo4j.run("UNWIND $ids AS id CREATE (:Person {id: id})", { ids: graph.ids });
  for (const [run, [settings, writeBack]] of SETTINGS.entries()) {
    await neo4j.run("MATCH ()-[r:SUGGESTED]->() DELETE r");
    const config = join(folder, "granch.json");
    writeFileSync(
      config,
      JSON.stringify({ ...settings, sources: [{ type: "neo4j", ...neo4j.connection, writeBack }] }),
    );
    const start = logBytes();
    const data = join(folder, `data-${run}`);
    const granch = await startGranch([
      "serve",
      "--config",
      config,
      "--edges",
      edges,
      "--data-dir",
      data,
      "--port",
      0,
    ]);
    /** The log's size, once it has stopped growing. */
    const written = (): Promise<number> =>
      until(
        "the lists to be written",
        async () => {
          const before = logBytes();
          await sleep(700);
          const { settled, sources } = await granch.status();
          return settled && sources.every(({ lag = 0 }) => lag === 0) && logBytes() === before && before;
        },
        600_000,
      );
    try {
      const first = await written();
      let last = first;
      for (const [source, target] of added) {
        await granch.write([{ op: "upsert", source, target }]);
        last = await written();
      }
      const kilobytes = (bytes: number): string => `${(bytes / 1000).toFixed(1)} KB`;
      console.log(
        `${JSON.stringify({ ...settings, ...writeBack })}: ${kilobytes((first - start) / graph.nodeCount)} a list at first, ${kilobytes((last - first) / added.length)} a friendship`,
      );
    } finally {
      await granch.stop();
    }
  }
} finally {
  await neo4j.stop();
  rmSync(folder, { recursive: true });
}
