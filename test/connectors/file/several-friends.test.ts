import fc from "fast-check";
import { expect, test } from "vitest";
import { edgesIn, edgesOf, lines, nodesOf, read, refusal } from "./support.js";

/** A ring with chords, as each node's friends. Node 0 has at least three, so that no file is a plain edge list. */
const graphs = fc.integer({ min: 6, max: 30 }).chain((size) =>
  fc.array(fc.tuple(fc.nat(size - 1), fc.nat(size - 1)), { maxLength: 2 * size }).map((chords) => {
    const friends = Array.from({ length: size }, (_, u) => new Set([(u + 1) % size, (u + size - 1) % size]));
    for (const [u, v] of [[0, 3], [1, 4], ...chords]) if (u !== v) friends[u].add(v) && friends[v].add(u);
    return friends.map((set) => [...set]);
  }),
);
const namings = fc.constantFrom(
  (u) => String(u + 1),
  (u) => String(u + 500),
  (u) => `p${u.toString(26)}x`,
);

const rows = (header, row) => (people) => [...header, ...people.map(([id, friends]) => row(id, friends))];
const cells = (people, friends, tie = 1, none = 0) =>
  people.map(([id]) => (friends.includes(id) ? tie : none));
const ids = (people) => people.map(([id]) => id);

const WRITERS = {
  "an adjacency list": rows([], (id, friends) => [id, ...friends].join(" ")),
  "an adjacency list with commas and a header": rows(["user,friends"], (id, friends) =>
    [id, ...friends].join(),
  ),
  "a colon": rows([], (id, friends) => `${id}: ${friends.join(", ")}`),
  "an arrow": rows([], (id, friends) => `${id} -> ${friends.join(" ")}`),
  "a tab and commas": rows([], (id, friends) => `${id}\t${friends}`),
  "a comma and pipes": rows([], (id, friends) => `${id},${friends.join("|")}`),
  "spaces in a cell": rows(["from,to"], (id, friends) => `${id},${friends.join(" ")}`),
  "PostgreSQL's arrays": rows(["user_id,friend_ids"], (id, friends) => `${id},"{${friends}}"`),
  "Python's lists": rows([",user,friends"], (id, friends) => `0,${id},"['${friends.join("', '")}']"`),
  "lists without quotes": rows([], (id, friends) => `${id},[${friends.join(", ")}]`),
  "a survey": (people) =>
    rows(
      [`name,${people.map((_, at) => `Friend ${at + 1}`)}`],
      (id, friends) => `${id},${friends},NA`,
    )(people),
  "a matrix": (people) =>
    rows([`,${ids(people)}`], (id, friends) => `${id},${cells(people, friends)}`)(people),
  "a matrix with its rows in another order": (people) =>
    rows(
      [`id;${ids(people).join(";")}`],
      (id, friends) => `${id};${cells(people, friends, "x", "").join(";")}`,
    )(people.toReversed()),
  "R's matrix": (people) =>
    rows(
      [
        ids(people)
          .map((id) => `"${id.replace(/^\d/, "X$&")}"`)
          .join(" "),
      ],
      (id, friends) => `"${id}" ${cells(people, friends).join(" ")}`,
    )(people),
  "a matrix without row names": (people) =>
    rows([ids(people).join()], (_, friends) => cells(people, friends).join())(people),
  SIF: rows([], (id, friends) => `${id}\tmet\t${friends.join("\t")}`),
  "a multiline list": rows([], (id, friends) => `${id} ${friends.length}\n${friends.join(" {}\n")} {}`),
  "JSON lists": (people) => [JSON.stringify(Object.fromEntries(people))],
  "NDJSON lists": rows([], (user, friends) => JSON.stringify({ user, friends })),
  DOT: (people) => ["graph {", ...rows([], (id, friends) => `${id} -- {${friends.join(" ")}}`)(people), "}"],
};

function readsBack(naming, write) {
  return fc.assert(
    fc.asyncProperty(graphs, naming, async (graph, name) => {
      const people = graph.map((friends, u) => [name(u), friends.map(name)]);
      const expected = new Set(
        people.flatMap(([id, friends]) => friends.map((friend) => [id, friend].sort().join("~"))),
      );
      expect(edgesOf(await read(write(people).join("\n")))).toEqual([...expected].sort());
    }),
    { seed: 12, numRuns: 25 },
  );
}

test.each(Object.entries(WRITERS))("a graph written with %s reads back", (_, write) =>
  readsBack(namings, write),
);

test.each([
  [
    "METIS",
    (people) =>
      rows([`${people.length} ${people.flatMap(([, friends]) => friends).length / 2}`], (_, friends) =>
        friends.join(" "),
      )(people),
  ],
  ["a bare matrix", (people) => rows([], (_, friends) => cells(people, friends).join(" "))(people)],
])("a graph written as %s reads back, numbered from 1", (_, write) =>
  readsBack(
    fc.constant((u) => String(u + 1)),
    write,
  ),
);

test.each([
  ["METIS with weights and a node alone", "% c\n4 2 011\n9 2 5\n9 1 5 4 7\n9\n9 2 7\n", "1~2=5 2~4=7"],
  ["METIS with an empty line", "4 2\n2\n1 4\n\n2\n", "1~2 2~4"],
  ["a matrix of weights", ";a;b;c\na;0;1,5;0\nb;1,5;0;2\nc;0;2;0\n", "a~b=1.5 b~c=2"],
  ["a matrix under a title", "Who knows whom\n,a,b,c\na,-,1,0\nb,1,-,1\nc,0,1,-\n", "a~b b~c"],
  [
    "an incidence matrix of numbers",
    ",1,2,3\n1,1,0,0\n7,1,0,1\n",
    "left:1~right:1 left:7~right:1 left:7~right:3",
  ],
  [
    "a matrix with sums, remarks and capitals",
    ",A,B,C,Note,Total\na,0,1,0,new,1\nb,1,0,1,old,2\nc,0,1,0,old,1\nTotal,1,2,1,,4\n",
    "a~b b~c",
  ],
  ["an adjacency list under a title", "Our club in May\n\na b c\nb a c\nc a b\n", "a~b a~c b~c"],
  [
    "a survey under a title",
    "Our club\n\nname,friend1,friend2,friend3\na,b,c,d\nb,a\nc,a\nd,a\n",
    "a~b a~c a~d",
  ],
  ["edges with flags", "wer,wen,p,q,r\nu1,u2,0,1,0\nu2,u3,1,0,0\n", "u1~u2 u2~u3"],
  ["three weighted edges that look square", "0 1 2\n1 2 2\n2 0 1\n", "0~1=2 0~2 1~2=2"],
  ["a list with the row's weight", 'user,friends,weight\na,"b,c",2\n', "a~b=2 a~c=2"],
  ["two friends in a survey", "name,friend1,friend2\na,b,c\nb,c,\nc,,\n", "a~b a~c b~c"],
  ["two friends as one edge", "id,friend1,friend2\n1,1,2\n2,2,3\n3,1,3\n", "1~2 1~3 2~3"],
  ["a tree with weights", "2 1 3\n3 1 2\n4 2 1\n5 2 3\n", "1~2=3 1~3=2 2~4 2~5=3"],
  ["ids in braces", "from,to\n{a-1},{b-2}\n", "{a-1}~{b-2}"],
])("%s is read", async (_, text, edges) => {
  expect(await edgesIn(text)).toBe(edges);
});

test("someone with an empty list is a node", async () => {
  expect(nodesOf(await read('user,friends\na,"[b, c]"\nd,[]\ne,\n'))).toEqual(["a", "b", "c", "d", "e"]);
});

test("an adjacency list longer than the sample is read", async () => {
  const row = (u) => [u, ...Array.from({ length: u % 5 }, (_, at) => 5000 + u + at)].join(" ");
  expect((await read(lines(3000, row))).network.graph.edgeCount).toBe(6000);
});

test.each([
  [",a,b,c\na,0,-1,0\nb,-1,0,1\nc,0,1,0\n", {}, 'f:2: weight "-1" is not positive'],
  ['user,friends\na,"[[b, 2], [c, 3]]"\n', {}, "nested"],
  ["3 2\n2\n1 3\n", { format: "metis" }, "promises 2 edges"],
  ["2 1\n3\n1\n", { format: "metis" }, 'f:2: "3" is not a node number from 1 to 2'],
  ["a 2\nb {}\n", {}, "f:1: the file ends among"],
])("%j is refused", async (text, options, message) => {
  expect(await refusal(text, options)).toContain(message);
});
