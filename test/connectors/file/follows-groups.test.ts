import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { afterAll, describe, expect, test } from "vitest";
import { edgesIn, edgesOf, read, refusal, timesOf } from "./support.js";

const [ONE_WAY, BOTH_WAYS] = ["1>2", "1>2 2>1"];
const xml = (root, type, edge = "") =>
  `<${root}><graph ${type}><edges><edge source="1" target="2" ${edge}/></edges></graph></${root}>`;

test.each([
  ["1 2\n", ONE_WAY],
  ["1 2 3\n2 1 4\n", "1>2=3 2>1=4"],
  ["# Undirected graph: x\n1 2\n", BOTH_WAYS],
  ["% sym unweighted\n1 2\n", BOTH_WAYS],
  ["followee,follower\n2,1\n", ONE_WAY],
  ["user_id,follower_id\n2,1\n", ONE_WAY],
  ['user,followers\n2,"1,3"\n', "1>2 3>2"],
  ["Source,Target,Type\n1,2,Undirected\n2,3,Directed\n", "1>2 2>1 2>3"],
  [",1,2\n1,0,1\n2,0,0\n", ONE_WAY],
  ["%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2\n", ONE_WAY],
  ["%%MatrixMarket matrix coordinate pattern symmetric\n2 2 1\n2 1\n", BOTH_WAYS],
  ["2 1\n2\n1\n", BOTH_WAYS],
  [xml("graphml", 'edgedefault="directed"'), ONE_WAY],
  [xml("graphml", 'edgedefault="directed"', 'directed="false"'), BOTH_WAYS],
  [xml("gexf", ""), BOTH_WAYS],
  [xml("gexf", "", 'type="directed"'), ONE_WAY],
  ['graph [ directed 1 node [ id 1 label "a" ] node [ id 2 label "b" ] edge [ source 2 target 1 ] ]', "b>a"],
  ["graph [ edge [ source 1 target 2 ] ]", BOTH_WAYS],
  ["*Vertices 3\n*Edges\n1 2\n*Arcs\n2 3\n", "1>2 2>1 2>3"],
  ["digraph { 1 -> 2 }", ONE_WAY],
  ["graph { 1 -- 2 }", BOTH_WAYS],
  ['{"directed":true,"links":[{"source":1,"target":2}]}', ONE_WAY],
  ['{"directed":false,"links":[{"source":1,"target":2}]}', BOTH_WAYS],
  ['{"source":1,"target":2}\n{"source":2,"target":1}\n{"op":"delete","source":2,"target":1}\n', ONE_WAY],
  ['{"user":2,"follower":1}\n', ONE_WAY],
])("as follows, %j is %s", async (text, follows) => {
  expect(await edgesIn(text, { directed: true })).toBe(follows);
});

test("NDJSON takes groups, attributes, requests, snoozes and times", async () => {
  const events = [
    { op: "upsert", source: "a", target: "b", time: "2024-01-01" },
    { op: "join", node: 7, group: 42, weight: 0.5, private: true },
    { op: "join", node: "a", group: "left" },
    { op: "leave", node: "a", group: "left" },
    { op: "set", node: "a", attributes: { country: "5" } },
    { op: "request", source: "a", target: 7 },
    { op: "dismiss", source: "b", target: "7", until: "2100-01-01T00:00:00Z" },
  ];
  const file = await read(events.map((event) => JSON.stringify(event)).join("\n"));
  const { groups, attributes, rules } = file.network;
  expect([edgesOf(file), timesOf(file), file.report.notes]).toEqual([["a~b"], [1704067200], []]);
  expect([...groups.events()]).toEqual([{ op: "join", node: "7", group: "42", weight: 0.5, private: true }]);
  expect([attributes.has("a", [["country", "5"]]), rules.mayList("7", "a"), rules.mayList("b", "7")]).toEqual(
    [true, false, false],
  );
  expect(rules.nextExpiry).toBe(Date.parse("2100-01-01"));
});

describe("a file of groups", () => {
  const folder = mkdtempSync(join(tmpdir(), "granch-groups-"));
  afterAll(() => rmSync(folder, { recursive: true }));
  const EDGES = "ana bo\nbo cy\n";
  function saved(content, name = "g") {
    writeFileSync(join(folder, name), content);
    return { groups: join(folder, name) };
  }
  async function membershipsIn(content) {
    const { network } = await read(EDGES, saved(content));
    const shown = ({ node, group, weight, private: hidden }) =>
      `${node}@${group}${weight ? `=${weight}` : ""}${hidden ? "!" : ""}`;
    return [...network.groups.events()].map(shown).sort().join(" ");
  }

  test.each([
    ["# clubs\nana chess\ndi chess\n"],
    ["person,group\nana,chess\ndi,chess\nbo,NA\ncy,\n"],
    ["Our clubs\n\nClub;Member\nchess;ana\nchess;di\n"],
    ["chess\tana\nchess\tdi\n"],
    ["id,user_id,group_id,status\n1,ana,chess,active\n2,di,chess,active\n3,bo,chess,pending\n"],
    ["user,hobby\nana,chess\ndi,chess\n"],
    ['group,members\nchess,"ana, di"\n'],
    [gzipSync(Buffer.from('\ufeff"ana","chess"\r\n"di","chess"\r\n', "utf16le"))],
  ])("is read in any dialect (%#)", async (content) => {
    expect(await membershipsIn(content)).toBe("ana@chess di@chess");
  });

  test.each([
    ["ana x 0.5\nbo y 1 private\n"],
    ["ana x 0.5\nbo y private\n"],
    ["ana,x,0.5,0\nbo,y,,1\n"],
    ["private;person;group;weight\nno;ana;x;0,5\nTRUE;bo;y;\n"],
    ["user,group,weight,is_public\nana,x,0.5,true\nbo,y,1,false\n"],
  ])("%j has a weight and a private group", async (content) => {
    expect(await membershipsIn(content)).toBe("ana@x=0.5 bo@y!");
  });

  test("a group may have a person's id as its name, also among follows", async () => {
    const file = await read("1 2\n", { directed: true, ...saved("1 1\n3 1\n") });
    const { graph } = file.network;
    expect([edgesOf(file), graph.nodeCount, graph.friends(graph.groupOf("1")).length]).toEqual([
      ["1>2"],
      3,
      4,
    ]);
  });

  test("people who match nobody are pointed out", async () => {
    expect((await read(EDGES, saved("Ana x\n"))).report.notes.join()).toContain(
      "None of its people is in the file of edges",
    );
  });

  test.each([
    ["ana x\nbo\n", 'g:2: "bo" is not a person and a group'],
    ["ana Chess Club\n", "a name with spaces needs quotes"],
    ["person,group,private\nana,x,maybe\n", 'g:2: "maybe" is not private, public'],
    ["user,age,hobby\nana,3,x\n", "Name them person and group"],
    ["", "holds no rows"],
  ])("%j is refused", async (content, message) => {
    expect(await refusal(EDGES, saved(content))).toContain(message);
  });

  test("the digest follows the groups' content and the direction, but not the path", async () => {
    const digest = async (options) => (await read(EDGES, { ...options, digest: true })).digest;
    const digests = [
      await digest({}),
      await digest({ directed: true }),
      await digest(saved("ana x\n")),
      await digest(saved("ana y\n")),
    ];
    expect(new Set(digests).size).toBe(4);
    expect([await digest({ directed: false }), await digest(saved("ana x\n", "other"))]).toEqual([
      digests[0],
      digests[2],
    ]);
  });
});
