/** A user's application, which .ci/check-package compiles and runs as each kind of project. It must end by itself. */
import { strict as assert } from "node:assert";
import { Graph, type SuggestionPage, serve } from "granch";
import { Client, ClientError } from "granch/client";

async function main(): Promise<void> {
  const edges = [
    ["ana", "bo"],
    ["bo", "cy"],
  ] as const;
  const graph = Graph.from(edges, { threads: 1 });
  assert.equal((await graph.suggestions("ana")).suggestions[0].id, "cy");

  const server = await serve({ dataDir: "data", port: 0, threads: 1 });
  try {
    const client = new Client({ url: server.url });
    await client.write(edges.map(([source, target]) => ({ op: "upsert", source, target })));
    const page: SuggestionPage = await server.suggestions("ana", { fresh: true });
    assert.deepEqual(page.suggestions[0].reason.mutualFriends, ["bo"]);
    await client.write([{ op: "upsert", source: 1, target: 2, time: null }]);
    // @ts-expect-error The types know the events.
    await assert.rejects(client.write([{ op: "befriend" }]), ClientError);
    // @ts-expect-error The types know the settings.
    await assert.rejects(serve({ threads: "two" }), /options\.threads/);
  } finally {
    await server.close();
  }
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
