import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { readGraphFile } from "../../../connectors/file/read.js";
import { edgesIn, edgesOf, fixture, lines, NAMES, NUMBERS, nodesOf, read, refusal } from "./support.js";

const path = (name) => fixture(`exports/${name}`);
const cases = Object.entries(JSON.parse(readFileSync(path("expected.json"), "utf8")));

test.each(cases.filter(([, { refuse }]) => !refuse))("%s gives its graph", async (name, expected) => {
  const { network, report } = await readGraphFile(path(name), {
    groups: expected.flags && path(expected.flags[1]),
  });
  expect([network.graph.nodeCount, network.graph.edgeCount, report.memberships]).toEqual([
    expected.nodes,
    expected.edges,
    expected.memberships,
  ]);
});

test.each(cases.filter(([, { refuse }]) => refuse))("%s is refused as one account's list", async (name) => {
  expect(await refusal(readFileSync(path(name)))).toMatch(
    /columns of ".*--source-column and --target-column.*one account's/,
  );
});

test.each([
  ["gexf-ended-edges.gexf", /have ended.*\(2 rows/],
  ["pajek-two-mode.net", /another kind of node.*last 2 nodes/],
  ["pajek-relation-per-line.net", /all 2 relations/],
])("%s gets its note", async (name, note) => {
  expect((await readGraphFile(path(name))).report.notes.join()).toMatch(note);
});

const word = (number) => `N${String(number).replace(/\d/g, (digit) => "bcdfghjklm"[digit])}`;
const key = (number) => String(number).padStart(24, "a");

describe.each([
  ["CSV", (rows) => `${rows.join("\n")}\n`],
  [
    "JSON",
    ([names, ...rows]) =>
      JSON.stringify(rows.map((row) => Object.fromEntries(row.map((cell, at) => [names[at], cell])))),
  ],
])("in %s", (_, write) => {
  const table = (text) =>
    write(
      text
        .trim()
        .split("\n")
        .map((row) => row.split(",")),
    );

  test.each([
    [
      "friend_id,status,created_at\n7,accepted,2024-01-01\n8,accepted,2024-01-02\n9,pending,2024-01-03",
      "status",
    ],
    ["friend_id,status,created_at\n1,1,2024-01-01\n2,2,2024-01-02\n3,1,2024-01-03", "status"],
    ["user,following\nana,true\nbo,false\ncy,true", "following"],
    ["name,followers\nana,1500\nbo,12\ncy,7", "followers"],
    [`name,friend_id\nana,${key(1)}\nbo,${key(2)}`, "friend_id"],
    ["name,email\nana,a@example.com\nbo,b@example.com\ncy,c@example.com", "email"],
    [
      `First Name,Last Name,URL,Connected On\n${lines(90, (at) => `${word(at % 30)},${word(at + 28)},${at % 40 ? `u/${at}` : ""},2024-01-01`)}`,
      "Last Name",
    ],
    [`user_id,name,email\n${lines(30, (at) => `${at},${word(at % 9)},${word(at)}@example.com`)}`, "email"],
  ])("a table that holds no graph is refused: %#", async (text, column) => {
    expect(await refusal(table(text))).toMatch(new RegExp(`not clear.*"${column}".*--source-column`));
  });

  test("the flags overrule the doubt", async () => {
    const options = { sourceColumn: "name", targetColumn: "followers" };
    expect(await edgesIn(table("name,followers\nana,1\nbo,2"), options)).toBe("1~ana 2~bo");
  });

  test("friends that are given by key are linked to the keys, not to the names", async () => {
    const text = `_id,name,friend\n${key(1)},ana,${key(2)}\n${key(2)},bo,${key(3)}\n${key(3)},cy,${key(2)}`;
    expect((await edgesIn(table(text))).replaceAll("a", "")).toBe(NUMBERS);
  });

  test("they are linked to the keys even if no friend's row is in the sample", async () => {
    const rows = lines(1500, (at) => `${key(at)},${word(at)},${key(1000 + (at % 500))}`);
    const { network, report } = await read(table(`_id,name,friend\n${rows}`));
    expect([report.columns.source, network.graph.nodeCount]).toEqual(["_id", 1500]);
  });

  test("columns of unknown names are read where they share ids", async () => {
    expect(await edgesIn(table("wer,wen,seit\nana,bo,2024-01-01\nbo,cy,2024-01-02"))).toBe(NAMES);
  });
});

test.each([
  ["actor,page,role\nana,x,lead\nana,y,lead\nbo,x,extra", "ana~x ana~y bo~x"],
  ["person,chess,golf,polo\nana,true,false,true\nbo,false,true,false", "ana~chess ana~polo bo~golf"],
  ['{"type":"relationship","start":{"id":1},"end":{"id":2}}\n{"type":"node","id":1}', "1~2"],
  ["```\n_id,_labels,_start,_end,note\n1,:User,,,x\n,,1,2,x\n```", "1~2"],
  ["buyer_id,item_id,order\nana,x,k1\nbo,y,k2\ncy,x,k3", "ana~x bo~y cy~x"],
  ["wer,wen,user_note\nn1,n2,x\nn3,n4,y\nn5,n6,z", "n1~n2 n3~n4 n5~n6"],
  ["source,target\nana,1\nbo,2\ncy,3", "1~ana 2~bo 3~cy"],
  ['var graph = {"links": [{"source": 1, "target": 2}, {"source": 2, "target": 3}]};', NUMBERS],
])("%j is a graph", async (text, edges) => {
  expect(await edgesIn(text)).toBe(edges);
});

test("JSON fields of unknown names are not taken for ids because their numbers agree", async () => {
  expect(await refusal('[{"sold":1,"paid":1},{"sold":2,"paid":1},{"sold":1,"paid":2}]')).toContain(
    "not clear",
  );
});

test("a key of the rows is not the member, even where its values are people too", async () => {
  const { network } = await read(
    lines(9, (at) => `${at} ${at + 1}`),
    { groups: path("members-with-row-id.csv") },
  );
  expect([network.groups.of("1").size, network.groups.of("7").size]).toEqual([3, 0]);
});

test("in APOC's CSV, properties of nodes say nothing about edges, however many nodes come first", async () => {
  const nodes = lines(1200, (at) => `${at},:User,true,,,,,`);
  const edges = ",,,1,2,KNOWS,2,2024-01-01\n,,,2,3,BLOCKED,,\n,,,3,4,LIKES,,\n";
  const text = `_id,_labels,active,_start,_end,_type,weight,since\n${nodes}${edges}`;
  const file = await read(text);
  expect([edgesOf(file), nodesOf(file).length, file.report.columns.time]).toEqual([
    ["1~2=2", "3~4"],
    1200,
    "since",
  ]);
  expect(await edgesIn(text, { statusKeep: "KNOWS" })).toBe("1~2=2");
});

describe("a GEXF edge", () => {
  const gexf = (edge, node = "") =>
    `<gexf><graph><nodes><node id="a" ${node}/></nodes><edges><edge source="b" target="c"/><edge source="a" target="b" ${edge}</edge></edges></graph></gexf>`;

  test.each([
    [gexf('end="2999-01-01">'), "a~b b~c"],
    [gexf('><spells><spell start="3"/><spell start="1" end="2"/></spells>'), "a~b b~c"],
    [gexf('intervals="&lt;[1, 2]; [3, Infinity]&gt;">'), "a~b b~c"],
    [gexf('intervals="&lt;[1, 2]; [3, 4]&gt;">'), "b~c"],
    [gexf('endopen="5">'), "b~c"],
    [gexf(">", 'end="2020-01-01"'), "b~c"],
  ])("counts until it or one of its nodes ends: %#", async (text, edges) => {
    expect(await edgesIn(text)).toBe(edges);
    expect(await edgesIn(text, { statusColumn: "none" })).toBe("a~b b~c");
  });

  test("that has ended is refused if there is no other", async () => {
    expect(await refusal(gexf('end="5">').replace(/<edge [^>]*>/, ""))).toContain("every edge has ended");
  });
});
