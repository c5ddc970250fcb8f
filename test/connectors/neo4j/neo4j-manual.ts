import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { startGranch } from "../../support/processes.js";

const page = readFileSync(new URL("../../../docs/neo4j.md", import.meta.url), "utf8");
const blocks = (language) =>
  [...page.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, "gs"))].map(([, text]) => text);

export function manualTests(server) {
  test("the page's configuration and Cypher work through the command", async () => {
    const { run, connection } = server();
    const [index, befriend, block, read] = blocks("cypher").join("").split(";");
    const everyone = "MATCH (n:User|GranchEvent)";
    expect(await run(`${everyone} RETURN n LIMIT 1`), "Neo4j must hold no User").toEqual([]);
    const folder = mkdtempSync(join(tmpdir(), "granch-manual-"));
    onTestFinished(async () => {
      rmSync(folder, { recursive: true });
      await run(`${everyone} DETACH DELETE n`);
      await run("DROP INDEX friend_updated IF EXISTS");
    });
    await run(`CREATE (:User {id: 'ana'}), (bo:User {id: 'bo'})-[:FRIEND]->(:User {id: 'cy'}),
      (bo)-[:FRIEND]->(:User {id: 'di'})`);
    await run(index);

    const config = join(folder, "granch.yaml");
    writeFileSync(config, blocks("yaml")[0]);
    const granch = await startGranch(["serve", "--config", config, "--data-dir", folder, "--port", 0], {
      env: { NEO4J_URL: connection.url, NEO4J_PASSWORD: connection.password },
    });
    onTestFinished(() => granch.stop());
    await expect.poll(granch.status).toMatchObject({ edges: 2 });
    const suggested = async () => (await run(read)).map(({ id }) => id).sort();
    await run(befriend);
    await expect.poll(suggested).toEqual(["cy", "di"]);
    await run(block);
    await expect.poll(suggested).toEqual(["cy"]);
  });
}
