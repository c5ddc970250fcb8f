import { describe, expect, test } from "vitest";
import { edgesIn, edgesOf, NAMES, nodesOf, read, refusal, timesOf, WEIGHTED } from "./support.js";

describe("DOT", () => {
  const dot = `/* by hand */ strict graph "G" {
    # a remark
    rankdir=LR; node [shape=box, label="\\N"]; edge [weight=3]
    007 -- "a \\"b\\" -- c" -- 9007199254740993123:port:n [weight="1.5"; color=red] // and more
    subgraph cluster { edge [weight=1]; é -- {x y} }
    {x; y} -- "lo" + "ng"
    alone [label=<<b>Al</b>>]
    x -- alone [style=invis]
  }`;

  test.each([1, 5, 1000])("chains, subgraphs and defaults are read in chunks of %i", async (chunkSize) => {
    const file = await read(dot, {}, chunkSize);
    expect(edgesOf(file)).toEqual([
      '007~a "b" -- c=1.5',
      '9007199254740993123~a "b" -- c=1.5',
      "long~x=3",
      "long~y=3",
      "x~é",
      "y~é",
    ]);
    expect(nodesOf(file)).toContain("alone");
  });

  test("labels name the nodes on request", async () => {
    expect(await edgesIn("digraph{0[label=ana] 1[label=bo] 0->1}", { nodeNames: "label" })).toBe("ana~bo");
  });

  test.each([
    ["graph {\n a -- b\n", "f:2: the file ends where an id is expected"],
    ["graph {\n a -- ;\n}", 'f:2: an id is expected, not ";"'],
    ['graph {\n a -- "b\n}', "the file ends"],
    ["graph { a -- b }\ngraph { }", "f:2: a second graph"],
    [`graph ${"{".repeat(200)}`, "nested more than 100 deep"],
  ])("%j is refused", async (text, message) => {
    expect(await refusal(text)).toContain(message);
  });
});

describe("JSON", () => {
  const pairs = [
    ["ana", "bo", 1.5],
    ["bo", "cy", 2],
  ];
  const links = pairs.map(([source, target, weight]) => ({ source, target, weight }));
  const nodes = ["ana", "bo", "cy"].map((id) => ({ id }));
  const wrapped = (list) => list.map((data) => ({ data }));

  test.each([
    ["networkx", { directed: false, graph: {}, nodes, links }],
    ["newer networkx", { nodes, edges: links }],
    [
      "networkx's adjacency",
      { nodes, adjacency: [[{ id: "bo", weight: 1.5 }], [{ id: "cy", weight: 2 }], []] },
    ],
    [
      "D3's positions",
      {
        nodes: nodes.map(({ id }) => ({ name: id })),
        links: [
          { source: 0, target: 1, value: 1.5 },
          { source: 1, target: 2, value: 2 },
        ],
      },
    ],
    ["Cytoscape.js", { data: [], elements: { nodes: wrapped(nodes), edges: wrapped(links) } }],
    ["Cytoscape.js's array", wrapped([...nodes, ...links])],
    [
      "Graphology",
      {
        nodes: [{ key: "ana" }],
        edges: links.map(({ weight, ...ends }) => ({ ...ends, attributes: { weight } })),
      },
    ],
    ["the JSON Graph Format", { graph: { nodes: { ana: { label: "A" } }, edges: links } }],
    ["vis.js", { nodes, edges: pairs.map(([from, to, value]) => ({ from, to, value })) }],
    ["records", links],
    ["a request's body", { events: links.map((link) => ({ op: "upsert", ...link })) }],
    ["triples", pairs],
    [
      "pandas' columns",
      { source: { 0: "ana", 1: "bo" }, target: { 0: "bo", 1: "cy" }, weight: { 0: 1.5, 1: 2 } },
    ],
    ["pandas' split", { columns: ["source", "target", "weight"], index: [0, 1], data: pairs }],
    ["a dictionary of dictionaries", { ana: { bo: { weight: 1.5 } }, bo: { cy: 2 }, cy: {} }],
  ])("%s is read, on one line or on many", async (_, document) => {
    expect(await edgesIn(JSON.stringify(document))).toBe(WEIGHTED);
    expect(await edgesIn(JSON.stringify(document, null, 1))).toBe(WEIGHTED);
  });

  test("ids keep their digits, and any text is an id", async () => {
    const file = await read(
      '{"nodes":[{"id":0,"age":NaN}],"links":[{"source":9007199254740993123,"target":"NaN","time":"2024-01-01"}]}',
    );
    expect([edgesOf(file), timesOf(file)]).toEqual([["9007199254740993123~NaN"], [1704067200]]);
    expect(await edgesIn('{"__proto__":["a"],"constructor":["a"]}')).toBe("__proto__~a a~constructor");
  });

  test.each([
    ['{\n"links": [\n{"source": "a",}\n]}', "f:3: the JSON is not well formed"],
    ['{"links":[{"source":"a","target":"b"},{"source":"a"}]}', "f, item 2: the target is missing"],
    ['{\n"ana":{"age":3},\n"bo":{"age":4}}', 'no "links" or "edges"'],
    ["[".repeat(100_000), "not well formed"],
  ])("a bad document is refused (%#)", async (text, message) => {
    expect(await refusal(text)).toContain(message);
  });
});

test("SIF has several targets, lone nodes, and relations that are no friendship", async () => {
  const file = await read("ana knows bo\nbo knows cy\ndi\n");
  expect([edgesOf(file).join(" "), nodesOf(file).length, file.report.format]).toEqual([NAMES, 4, "sif"]);
  expect(await edgesIn("Ana Li\tpp\tBo\tCy\nBo\tblocks\tCy\n", { format: "sif" })).toBe(
    "Ana Li~Bo Ana Li~Cy",
  );
});

test("TGF names its nodes by their labels, and an empty comment does not make an edge list one", async () => {
  expect(await edgesIn("1 Ana Li\n2 Bo\n3\n#\n1 2 old friend\n2 3\n")).toBe("3~Bo Ana Li~Bo");
  expect(await edgesIn("1 2\n2 3\n3 1\n#\n1 3\n")).toBe("1~2 1~3 2~3");
});
