import { expect, test } from "vitest";
import { seededRandom, shuffle } from "../../src/common/random.js";
import { followersThenSalsa, salsa } from "../../src/evaluation/baselines.js";
import { cheapest } from "../../src/evaluation/compare-rankers.js";
import { evaluate } from "../../src/evaluation/evaluate.js";
import { holdOut } from "../../src/evaluation/split.js";
import { tune } from "../../src/evaluation/tune.js";
import { Network } from "../../src/network/network.js";
import { parseRanker } from "../../src/ranking/ranker.js";
import { shapes } from "../support/graphs.js";

const options = { k: 10, holdout: 0.1, seed: 1, threads: 0 };
const upsert = (source, target, time?) => ({ op: "upsert", source: `${source}`, target: `${target}`, time });
const recalls = ({ results }) =>
  Object.fromEntries(results.map(({ method, recall }) => [method, recall.mean]));

function graphOf(events, directed = false) {
  const network = new Network();
  network.configure({ directed });
  network.apply({ version: 1, origin: "api", events });
  return network.graph;
}

/** Two hundred people, whose links stay inside ten departments. */
function departments(directed) {
  const random = seededRandom(1);
  const links = Array.from({ length: 900 }, (_, i) =>
    upsert(i % 200, (i % 10) + 10 * Math.floor(20 * random() ** 2)),
  );
  const joins = Array.from({ length: 200 }, (_, i) => ({ op: "join", node: `${i}`, group: `${i % 10}` }));
  return graphOf([...links, ...joins], directed);
}

test("a split hides follows in their direction, and neither a membership nor a person's two sides", () => {
  const graph = departments(true);
  const { known, users, friendsOf, hiddenEdges } = holdOut(graph, 0.2, seededRandom(1));
  expect(graph.allEdgeCount - known.allEdgeCount).toBe(hiddenEdges);
  expect(graph.edgeCount - known.edgeCount).toBe(hiddenEdges);
  const hidden = users.flatMap((u) => friendsOf(u).map((v) => [graph.ids[u], graph.ids[v]]));
  expect(hidden).toHaveLength(hiddenEdges);
  for (const pair of hidden) expect([graph.link(...pair), known.link(...pair)]).toEqual([1, 0]);
});

test.each([false, true])(
  "newcomers keep only their groups, which beat the popular (directed: %s)",
  async (directed) => {
    const graph = departments(directed);
    const { known, users } = holdOut(graph, 0.1, seededRandom(1), "newcomers");
    for (const user of users) expect(known.friends(user)).toHaveLength(directed ? 2 : 1);
    const found = recalls(
      await evaluate(graph, { ...options, split: "newcomers", methods: ["hitting", "popular"] }),
    );
    expect(found.hitting).toBeGreaterThan(found.popular + 0.4);
  },
);

test("SALSA takes three steps over follows alone, and its variant puts followers first", () => {
  const follows = ["me x", "y x", "y z", "y w", "x v", "fan me"].map((pair) => upsert(...pair.split(" ")));
  const graph = graphOf(
    [...follows, { op: "join", node: "me", group: "g" }, { op: "join", node: "v", group: "g" }],
    true,
  );
  const scores = (baseline) => {
    const { value } = baseline(graph)(graph.indexOf("me"));
    return ["z", "v", "fan"].map((id) => value[graph.arrivalOf(id)]);
  };
  expect(scores(salsa)).toEqual([1 / 6, 0, 0]);
  expect(scores(followersThenSalsa)).toEqual([1 / 6, 0, 1]);
});

test("every method runs on follows, and SALSA is refused on friendships", async () => {
  const random = seededRandom(1);
  const mutual = shapes.local(120, random).flatMap(([u, v]) => [upsert(u, v), upsert(v, u)]);
  const found = recalls(await evaluate(graphOf(mutual, true), options));
  expect(Object.keys(found)).toEqual(expect.arrayContaining(["exact", "paper", "pagerank", "adamic-adar"]));
  expect(found.hitting).toBeGreaterThan(found.salsa + 0.2);
  expect(found.tuned).toBeGreaterThanOrEqual(found["followers-salsa"] - 0.02);
  await expect(evaluate(graphOf(mutual), { ...options, methods: ["salsa"] })).rejects.toThrow(
    "Add --directed",
  );
});

test("a ranker learns what only the times say", async () => {
  // In each period another eight people befriend each other at random, and each is active in many periods.
  const random = seededRandom(1);
  const events = Array.from({ length: 40 }, (_, period) => {
    const active = shuffle([...Array(100).keys()], random).slice(0, 8);
    const anyone = () => active[Math.floor(8 * random())];
    return Array.from({ length: 40 }, () => upsert(anyone(), anyone(), 1e9 + 86_400 * period));
  }).flat();
  const recallOn = async (given) => {
    const { ranker, validation } = await tune(graphOf(given), {
      ...options,
      split: "random",
      horizon: 4,
      lists: 300,
    });
    return { timeScale: ranker.timeScale, recall: validation.tunedRecall.mean };
  };
  const [timed, untimed] = [
    await recallOn(events),
    await recallOn(events.map(({ time, ...event }) => event)),
  ];
  expect([timed.timeScale > 86_400, untimed.timeScale]).toEqual([true, null]);
  expect(timed.recall).toBeGreaterThan(untimed.recall + 0.1);

  const current = parseRanker("general", "general");
  const [unasked, asked] = await Promise.all(
    [undefined, "random"].map((split) =>
      tune(graphOf(events), { ...options, split, current, horizon: 4, lists: 300 }),
    ),
  );
  expect([unasked.split, unasked.warning]).toEqual(["time", undefined]);
  expect([unasked.verdict, asked.warning]).toEqual([
    expect.stringContaining("ranker general"),
    expect.stringContaining("not judged by time"),
  ]);
});

test("of two settings with about equal recall the cheaper is taken, unless it leaves lists short", () => {
  const judged = (horizon, hits, entries = 1000) => ({
    ranker: { horizon },
    recalls: Array.from({ length: 1000 }, (_, user) => (user < hits ? 1 : 0)),
    entries,
  });
  const choice = (...tried) => cheapest(tried).ranker.horizon;
  expect(choice(judged(3, 500), judged(4, 502), judged(6, 501))).toBe(3);
  expect(choice(judged(3, 450), judged(4, 500), judged(6, 502))).toBe(4);
  expect(choice(judged(3, 500, 900), judged(4, 500), judged(6, 500))).toBe(4);
  expect(choice(judged(3, 500, 900), judged(4, 400))).toBe(3);
});
