import { expect, test } from "vitest";
import { realTables } from "../../src/evaluation/paper-tables.js";
import { networkOf } from "../support/graphs.js";

test("Tables 3 to 5 have the counts that cliques must give", () => {
  const cliques = (count) =>
    networkOf(
      [...Array(10 * count).keys()].flatMap((u) =>
        [...Array(u % 10).keys()].map((back) => [u, u - back - 1]),
      ),
    ).graph;
  const [, pairs, sizes] = realTables([cliques(3), cliques(2)], { seed: 1 });
  // Nine tenths of a clique's edges leave everyone within two hops, so each node has its nine others.
  expect(pairs.table[1].slice(0, 3)).toEqual(["ca-CondMat", "270 (600,000)", "270 (335,769)"]);
  expect(sizes.table.slice(1)).toEqual([
    ["ca-CondMat", "30 (19,477)", "135 (54,407)", "270 (3,401,812)"],
    ["dblp-2010", "10 (103,500)", "45 (279,435)", "90 (88,418,488)"],
  ]);
});
