import { expect, test } from "vitest";
import { communityEdges, edgeLines } from "../../src/evaluation/communities.js";

const shape = { edges: 200_000, seed: 1 };

test("a dense graph has about the edges asked for, no self-loops, and mostly 80 to 150 friends a person", () => {
  const ends = communityEdges(shape);
  expect(ends.length / 2 / shape.edges).toBeCloseTo(1, 1);
  expect(ends.some((end, i) => i % 2 === 1 && end === ends[i - 1])).toBe(false);
  const friends = [];
  for (const end of ends) friends[end] = (friends[end] ?? 0) + 1;
  expect(friends.filter((count) => count >= 80 && count <= 150).length / friends.length).toBeGreaterThan(0.9);
  const text = Buffer.concat([...edgeLines(ends)]).toString();
  expect(text.trim().split(/\s/).join()).toBe(ends.join());
  expect(text).toMatch(/^\d+ \d+\n\d+ \d+\n/);
});

test("a dense graph depends on its seed alone, and one too small or too large is refused", () => {
  const start = (seed) => communityEdges({ ...shape, seed }).slice(0, 100);
  expect(start(1)).toEqual(start(1));
  expect(start(2)).not.toEqual(start(1));
  expect(() => communityEdges({ edges: 100, seed: 1 })).toThrow("at least 50000 edges");
  expect(() => communityEdges({ edges: 1e9, seed: 1 })).toThrow("the engine's limit");
});
