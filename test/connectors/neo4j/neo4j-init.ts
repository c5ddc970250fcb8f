import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { parse } from "yaml";
import { propose } from "../../../connectors/neo4j/propose.js";
import { runGranch, startGranch } from "../../support/processes.js";

const OURS = "MATCH (n:User|Group|Post|Account|Station)";

/** Fills the database, and returns its URL with the login. */
async function databaseWith({ run, connection }, cypher) {
  expect(await run(`${OURS} RETURN n LIMIT 1`), "Neo4j must hold no User").toEqual([]);
  onTestFinished(() => run(`${OURS} DETACH DELETE n`));
  await run(cypher);
  return connection.url.replace("//", `//neo4j:${encodeURIComponent(connection.password)}@`);
}

export function initTests(server) {
  test("an app's model becomes a file without the password, which serves suggestions", async () => {
    const url = await databaseWith(
      server(),
      `CREATE (a:Active:User {userId: 1})-[:FRIENDS_WITH {status: 'ACCEPTED', updatedAt: timestamp()}]->(b:Active:User {userId: 2})
       CREATE (a)-[:MEMBER_OF]->(:Group {name: 'chess', secret: true}), (a)-[:LIKES]->(:Post), (a)-[:REPORTED]->(b)
       WITH a, b UNWIND range(3, 9) AS i
       CREATE (b)-[:FRIENDS_WITH {status: 'ACCEPTED'}]->(u:Active:User {userId: i})
       SET u.deletedAt = CASE i WHEN 3 THEN datetime() END, u.hidden = i = 4
       FOREACH (status IN CASE i WHEN 5 THEN ['PENDING'] WHEN 6 THEN ['DECLINED', 'on $' + '{hold}'] END |
         CREATE (a)-[:FRIENDS_WITH {status: status}]->(u))
       FOREACH (_ IN CASE i WHEN 7 THEN [1] END | CREATE (u)-[:BLOCKED]->(a), (u)-[:FOLLOWS]->(a))
       FOREACH (_ IN CASE i WHEN 8 THEN [1] END | CREATE (a)-[:MUTED]->(u))`,
    );
    const dir = mkdtempSync(join(tmpdir(), "granch-init-"));
    onTestFinished(() => rmSync(dir, { recursive: true }));
    const file = join(dir, "granch.yaml");
    const { stdout, stderr } = await runGranch(["init", "--neo4j", url, "--output", file]);
    expect(stdout, stderr).toContain("Could not tell what status means when it is on $");
    expect(stdout).toContain("Left out, though they join two people: REPORTED, FOLLOWS.");
    expect(stdout).toContain("CREATE INDEX FOR ()-[r:`FRIENDS_WITH`]-() ON (r.`updatedAt`)");
    const { password } = server().connection;
    const text = readFileSync(file, "utf8");
    expect(text + stdout).not.toContain(password);
    expect(parse(text).sources[0]).toMatchObject({
      mapping: {
        label: "User",
        idProperty: "userId",
        groups: [{ label: "Group", relationship: "MEMBER_OF", idProperty: "name", private: true }],
      },
      follow: { timestampProperty: "updatedAt" },
    });
    const granch = await startGranch(
      ["serve", "--config", file, "--data-dir", dir, "--port", 0, "--threads", 1],
      {
        env: { NEO4J_PASSWORD: password },
      },
    );
    onTestFinished(() => granch.kill());
    await expect
      .poll(async () => (await granch.status()).sources)
      .toContainEqual(expect.objectContaining({ name: "neo4j", state: "running" }));
    expect((await granch.suggestions("1", "?fresh=true")).suggestions.map(({ id }) => id)).toEqual(["9"]);
  });

  test("follows make a directed graph, and a type that points backward is left out", async () => {
    const { source, directed, notes } = await propose(
      await databaseWith(server(), "CREATE (a:Account)-[:FOLLOWS]->(b:Account), (a)-[:FOLLOWED_BY]->(b)"),
    );
    expect([directed, parse(source.join("\n")).mapping]).toEqual([
      true,
      { label: "Account", relationship: "FOLLOWS" },
    ]);
    expect(notes.join()).toMatch(
      /which property of Account is the id.*two people: FOLLOWED_BY.*no timestamp/,
    );
  });

  test("a database without friendships, a wrong password and a wrong URL are refused with the way out", async () => {
    const url = await databaseWith(server(), "CREATE (:Station)-[:NEXT]->(:Station)");
    await expect(propose(url)).rejects.toThrow(/of one label: .*NEXT/);
    await expect(propose(url.replace("@", "x@"))).rejects.toThrow(/set NEO4J_PASSWORD/);
    await expect(propose("http://127.0.0.1:7474")).rejects.toThrow(/must look like bolt/);
  });
}
