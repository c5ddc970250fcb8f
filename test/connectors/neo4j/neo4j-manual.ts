import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { startGranch } from "../../support/processes.js";

const page = readFileSync(new URL("../../../docs/neo4j.md", import.meta.url), "utf8");
const blocks = (language) =>
  [...page.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, "gs"))].map(([, text]) => text);

const OURS = "MATCH (n:User|School|GranchEvent)";

/** Fills the database with `cypher`, and serves it with one of the page's configurations. */
async function serve({ run, connection }, yaml, cypher) {
  expect(await run(`${OURS} RETURN n LIMIT 1`), "Neo4j must hold no User").toEqual([]);
  const folder = mkdtempSync(join(tmpdir(), "granch-manual-"));
  onTestFinished(async () => {
    rmSync(folder, { recursive: true });
    await run(`${OURS} DETACH DELETE n`);
  });
  await run(cypher);
  const config = join(folder, "granch.yaml");
  writeFileSync(config, yaml);
  const granch = await startGranch(["serve", "--config", config, "--data-dir", folder, "--port", 0], {
    env: { NEO4J_URL: connection.url, NEO4J_PASSWORD: connection.password },
  });
  onTestFinished(() => granch.stop());
  return granch;
}

export function manualTests(server) {
  const [index, befriend, block, read, ...removals] = blocks("cypher").join("").split(";");
  const suggested = async () => (await server().run(read)).map(({ id }) => id).sort();

  test("the page's configuration and Cypher work through the command", async () => {
    const { run } = server();
    onTestFinished(() => run("DROP INDEX friend_updated IF EXISTS"));
    await run(index);
    const granch = await serve(
      server(),
      blocks("yaml")[0],
      `CREATE (:User {id: 'ana'}), (bo:User {id: 'bo'})-[:FRIEND]->(:User {id: 'cy'}),
        (bo)-[:FRIEND]->(:User {id: 'di'})`,
    );
    await expect.poll(granch.status).toMatchObject({ edges: 2 });
    await run(befriend);
    await expect.poll(suggested).toEqual(["cy", "di"]);
    await run(block);
    await expect.poll(() => run(read)).toEqual([{ id: "cy", mutualFriends: 1 }]);
    await granch.stop();
    for (const removal of removals.slice(0, -1)) await run(removal);
    expect(await run("MATCH (:User)-[r]->() RETURN DISTINCT type(r) AS type")).toEqual([{ type: "FRIEND" }]);
  });

  test("follows, groups and rules give written suggestions, and a large removal waits for its route", async () => {
    const { run } = server();
    const granch = await serve(
      server(),
      blocks("yaml")[1],
      `CREATE (ana:User {id: 'ana', country: 'HU'})-[:FOLLOWS {since: datetime(), status: 'ACCEPTED'}]->(bo:User {id: 'bo', country: 'HU'}),
         (ana)-[:ATTENDED]->(:School {name: 'north'})<-[:ATTENDED]-(:User {id: 'mate', country: 'HU'}),
         (ana)-[:FOLLOWS {status: 'PENDING'}]->(:User {id: 'asked', country: 'HU'})<-[:FOLLOWS {status: 'ACCEPTED'}]-(bo),
         (ana)<-[:BLOCKED]-(:User {id: 'blocker', country: 'HU'})<-[:FOLLOWS {status: 'ACCEPTED'}]-(bo),
         (bo)-[:FOLLOWS {status: 'ACCEPTED'}]->(:User {id: 'cy', country: 'HU'})
       WITH bo UNWIND range(1, 12) AS i CREATE (bo)-[:FOLLOWS {status: 'ACCEPTED'}]->(:User {id: i, country: 'RO'})`,
    );
    await expect.poll(granch.status).toMatchObject({ edges: 16, directed: true });
    await expect.poll(suggested).toEqual(["cy", "mate"]);
    await run("MATCH (:User {id: 'bo'})-[r:FOLLOWS]->() DELETE r");
    const source = async () => (await granch.status()).sources.find(({ name }) => name === "neo4j");
    await expect
      .poll(source)
      .toMatchObject({ warnings: expect.arrayContaining([expect.stringMatching(/remove 15 edges/)]) });
    expect((await granch.status()).edges).toBe(16);
    expect((await fetch(`${granch.url}/v1/sources/neo4j/confirm`, { method: "POST" })).ok).toBe(true);
    await expect.poll(suggested).toEqual(["mate"]);
  });
}
