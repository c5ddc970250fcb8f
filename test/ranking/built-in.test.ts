import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { seededRandom } from "../../src/common/random.js";
import { evaluate } from "../../src/evaluation/evaluate.js";
import { headlineOf } from "../../src/evaluation/result-table.js";
import { smallWorld } from "../../src/evaluation/small-world.js";
import { Graph } from "../../src/index.js";
import { featuresFor } from "../../src/ranking/features/describe.js";
import models from "../../src/ranking/general.json";
import { shapes } from "../support/graphs.js";
import { scratchFolder, serveOn } from "../support/places.js";
import { runGranch } from "../support/processes.js";

const edgesOf = (shape, nodes) => shapes[shape](nodes, seededRandom(1)).map(([a, b]) => [`p${a}`, `p${b}`]);
const idsOf = ({ suggestions }) => suggestions.map(({ id }) => id);

test("the shipped models read the features of today", () => {
  for (const [kind, { features }] of Object.entries(models)) {
    expect(features).toEqual(
      featuresFor({
        directed: kind === "follows",
        groups: kind === "groups",
        timeScale: kind === "times" ? 1 : null,
      }),
    );
  }
  expect(Object.keys(models)).toHaveLength(4);
});

test.each([
  ["friendships", {}, false],
  ["times", {}, true],
  ["follows", { directed: true }, true],
  ["groups", { groups: ["p1", "p2", "p5", "new"].map((id) => [id, "club"]) }, false],
])(
  "general gives everyone in reach, in an order of its own, on 20 edges with %s",
  async (_, options, timed) => {
    const edges = edgesOf("dense", 12)
      .slice(0, 20)
      .map((edge, i) => (timed ? [...edge, 1, 1e9 + 1000 * i] : edge));
    const graph = Graph.from(edges, { ...options, threads: 0 });
    let reordered = 0;
    for await (const list of graph.allSuggestions({ ranker: "general", k: 20 })) {
      const plain = await graph.suggestions(list.node, { horizon: 4, k: 20 });
      expect(idsOf(list).toSorted()).toEqual(idsOf(plain).toSorted());
      const scores = list.suggestions.map(({ score }) => score);
      expect(scores.filter(Number.isFinite)).toEqual(scores.toSorted((a, b) => b - a));
      reordered += Number(idsOf(list).join() !== idsOf(plain).join());
    }
    expect(reordered).toBeGreaterThan(0);
  },
);

test.each([false, true])(
  "mutual-friends is the order of the SQL query, at any length (directed: %s)",
  async (directed) => {
    const edges = edgesOf("hubs", 400).filter(([a, b]) => a !== b);
    const graph = Graph.from(edges, { directed, threads: 0 });
    const friendsOf = (id) => graph.person(id).friends;
    const nodes = ["p0", "p1", "p7", "p90"];
    for await (const list of graph.allSuggestions({ nodes, ranker: "mutual-friends", k: 130 })) {
      const counts = new Map();
      for (const other of friendsOf(list.node).flatMap(friendsOf))
        counts.set(other, (counts.get(other) ?? 0) + 1);
      for (const id of [list.node, ...friendsOf(list.node)]) counts.delete(id);
      const expected = [...counts].sort((a, b) => b[1] - a[1] || (a[0] < b[0] ? -1 : 1)).slice(0, 130);
      expect(list.suggestions.map(({ id, score }) => [id, score])).toEqual(expected);
      expect(idsOf(await graph.suggestions(list.node, { ranker: "mutual-friends" }))).toEqual(
        idsOf(list).slice(0, 10),
      );
    }
  },
);

test.each([undefined, "general", "mutual-friends"])(
  "variety moves the ranker %s toward people with fewer friends",
  async (ranker) => {
    const graph = Graph.from(edgesOf("hubs", 400), { threads: 0 });
    const friends = [];
    for (const variety of [0, 0.5, 1]) {
      let sum = 0;
      for await (const list of graph.allSuggestions({ ranker, variety, k: 5 }))
        for (const id of idsOf(list)) sum += graph.person(id).friends.length;
      friends.push(sum);
    }
    expect([friends[0] > friends[1], friends[1] > friends[2]]).toEqual([true, true]);
    await expect(graph.suggestions("p1", { variety: 2 })).rejects.toThrow(
      "variety must be a number from 0 to 1",
    );
  },
);

test("evaluate compares general with counting mutual friends, on a graph unlike those it learned from", async () => {
  const graph = smallWorld({ nodes: 1500, edges: 7000, dimension: 2, seed: 1 });
  const evaluation = await evaluate(graph, {
    k: 10,
    holdout: 0.1,
    seed: 1,
    threads: 0,
    users: 400,
    methods: ["general", "common-neighbors"],
  });
  const [general, counting] = evaluation.results.map(({ recall }) => recall.mean);
  // Friendship here depends on distance alone, so counting is about the best that can be done.
  expect(general).toBeGreaterThan(0.98 * counting);
  expect(headlineOf(evaluation)).toMatch(
    /granch \(general\) finds [\d.]+% .* counting mutual friends finds [\d.]+%/,
  );
  expect(evaluation.varieties.map(({ variety }) => variety)).toEqual([0, 0.25, 0.5, 0.75, 1]);
  expect(evaluation.varieties[0].recall.mean).toBe(general);
});

test("a server and the command agree on general with variety, and a file of that name goes first", async () => {
  const cwd = scratchFolder();
  const file = join(cwd, "friends.txt");
  writeFileSync(
    file,
    edgesOf("hubs", 200)
      .map((edge) => `${edge.join(" ")}\n`)
      .join(""),
  );
  const flags = ["--ranker", "general", "--variety", 0.5];
  const suggest = async (...more) =>
    idsOf(
      JSON.parse(
        (await runGranch(["suggest", file, "--node", "p9", "--format", "ndjson", ...more], { cwd })).stdout,
      ),
    );
  const server = await serveOn({ dataDir: join(cwd, "data") }, ["--edges", file, ...flags]);
  expect((await server.settled()).settings).toMatchObject({ horizon: 4, ranker: true });
  const expected = await suggest(...flags);
  expect(idsOf(await server.suggestions("p9"))).toEqual(expected);
  expect(await suggest("--ranker", "general")).not.toEqual(expected);
  writeFileSync(
    join(cwd, "general"),
    JSON.stringify({ format: "granch-ranker", version: 1, horizon: 3, model: null }),
  );
  expect(await suggest("--ranker", "general")).toEqual(await suggest("--horizon", 3));
});
