import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scratchFolder, serveOn } from "../support/places.js";
import { runGranch } from "../support/processes.js";
import { upsert } from "../support/service.js";
import { onEachStore } from "../support/stores.js";

function fileOf(text) {
  const file = join(scratchFolder(), "graph.txt");
  writeFileSync(file, text);
  return file;
}

onEachStore((newStore) => {
  test("a second file is merged with a warning, and --replace makes the graph equal to it, once unless forced", async () => {
    const { place } = newStore();
    const [first, second] = [fileOf("ana bo\nbo cy\ncy dee\n"), fileOf("ana bo\nbo eve\n")];
    async function run(flags, events = []) {
      const server = await serveOn(place, flags);
      const body = JSON.stringify({ events });
      await fetch(`${server.url}/v1/edges`, {
        method: "POST",
        headers: { "content-type": "application/json" },
        body,
      });
      const { nodes, edges } = await server.settled();
      const ana = await (await fetch(`${server.url}/v1/nodes/ana`)).json();
      await server.stop();
      return { nodes, edges, blocks: ana.blocks, logs: server.logs() };
    }
    await run(["--edges", first], [{ op: "block", source: "ana", target: "cy" }]);
    expect(await run(["--edges", second])).toMatchObject({
      nodes: 5,
      edges: 4,
      logs: expect.stringMatching(/merged.*--replace/),
    });
    const replace = ["--edges", second, "--replace"];
    expect(await run(replace, [upsert("eve", "fay")])).toMatchObject({ nodes: 4, edges: 3, blocks: ["cy"] });
    expect(await run(replace)).toMatchObject({
      nodes: 4,
      edges: 3,
      logs: expect.stringMatching(/skipped.*--force/),
    });
    expect(await run([...replace, "--force"])).toMatchObject({ nodes: 3, edges: 2 });
    // Those whom a replacement removed were not erased, so a file brings them back.
    expect(await run(["--edges", first, "--replace"])).toMatchObject({ nodes: 4, edges: 3, blocks: ["cy"] });
  });
});

test("follows and groups load from files, and the store then refuses to start undirected", async () => {
  const dataDir = scratchFolder();
  const files = ["--edges", fileOf("ana bo\nbo ana\nbo cy\n"), "--groups", fileOf("new chess\ncy chess\n")];
  const server = await serveOn({ dataDir }, [...files, "--directed"]);
  expect(await server.settled()).toMatchObject({ directed: true, nodes: 4, edges: 3, groups: 1 });
  const { suggestions } = await (await fetch(`${server.url}/v1/nodes/new/suggestions`)).json();
  expect(suggestions[0]).toMatchObject({ id: "cy", reason: { groups: ["chess"] } });
  await server.stop();
  const refused = await runGranch(["serve", "--port", 0, "--data-dir", dataDir]);
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining("--directed") });
});
