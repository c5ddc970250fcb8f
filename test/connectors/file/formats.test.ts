import { describe, expect, test } from "vitest";
import { edgesIn, edgesOf, lines, nodesOf, read, refusal, timesOf } from "./support.js";

const graphml = (body, keys = "") =>
  `<?xml version="1.0"?>\n<graphml>${keys}<graph edgedefault="directed">\n${body}\n</graph></graphml>`;
const events = (...list) => lines(list.length, (at) => JSON.stringify(list[at]));

describe("GraphML and GEXF", () => {
  test("GraphML gives weights by key, defaults, isolated nodes and nested graphs", async () => {
    const file = await read(
      graphml(
        `<node id="a &amp; b"/><node id="lone"/><node id="g"><graph><node id="007"/></graph></node>
         <edge source="a &amp; b" target="007"><data key="d1"> <![CDATA[2.5]]> </data><data key="d2">9</data></edge>
         <edge source="007" target="g"><data key="d3"><y:edge source="no" target="no2"/></data></edge>`,
        `<key id="d1" for="edge" attr.name="Weight"><default>3</default></key><key id="d2" for="edge" attr.name="calls"/>`,
      ),
    );
    expect(edgesOf(file)).toEqual(["007~a & b=2.5", "007~g=3"]);
    expect(nodesOf(file)).toEqual(["007", "a & b", "g", "lone"]);
    expect(file.report).toMatchObject({
      format: "graphml",
      directed: true,
      columns: { weight: "Weight", ignored: ["calls", "d3"] },
    });
  });

  const gexf = `\n\n<?xml version="1.0"?><gexf><graph defaultedgetype="undirected">
    <attributes class="edge"><attribute id="0" title="calls"/></attributes>
    <nodes><node id="0" label="Ana"/><node id="1" label="Bo"/><node id="2" label="Cy"/></nodes>
    <edges><edge source="0" target="1" weight="2" start="2020-01-01"><attvalues><attvalue for="0" value="7"/></attvalues></edge>
    <edge source="1" target="2" start="2020-01-02"/></edges></graph></gexf>`;

  test("GEXF gives ids, weights and times", async () => {
    const file = await read(gexf, { times: true });
    expect(edgesOf(file)).toEqual(["0~1=2", "1~2"]);
    expect(timesOf(file)).toEqual([1577836800, 1577923200]);
    expect(file.report).toMatchObject({ format: "gexf", directed: false });
  });

  test("options choose labels and another weight", async () => {
    expect(await edgesIn(gexf, { nodeNames: "label", weight: "calls" })).toBe("Ana~Bo=7 Bo~Cy");
    expect(await edgesIn(gexf, { weight: "none" })).toBe("0~1 1~2");
    expect(await refusal(gexf, { weight: "cals" })).toContain('names no attribute. The edges have "calls"');
  });

  const bomb = lines(9, (at) => `<!ENTITY e${at + 1} "${`&e${at};`.repeat(10)}">`);
  test.each([
    ["a bad weight", graphml('<edge source="a" target="b" weight="0"/>'), 'f:3: weight "0" is not positive'],
    ["a missing end", graphml('<edge source="a"/>'), "f:3: the target is missing"],
    ["a hyperedge", graphml("<hyperedge/>"), "f:3: a hyperedge"],
    ["a file cut short", graphml('<edge source="a" target="b"/>').slice(0, -12), "not well formed"],
    ["a second graph", graphml("</graph><graph>"), "a second graph"],
    ["a web page", "<!DOCTYPE html>\n<html><body>Not found", "web page"],
    ["deep nesting", graphml("<a>".repeat(200)), "nested more than 100 deep"],
    ["a huge comment", graphml(`<!--${"x".repeat(17 << 20)}-->`), "limit of 16 MiB"],
    [
      "an entity bomb",
      `<!DOCTYPE graphml [<!ENTITY e0 "x">${bomb}]><graphml><graph><node id="&e9;"/></graph></graphml>`,
      "never expanded",
    ],
    [
      "an external entity",
      '<!DOCTYPE graphml [<!ENTITY x SYSTEM "other.xml">]><graphml>&x;</graphml>',
      "never expanded or fetched",
    ],
  ])("%s is refused", async (_, text, message) => {
    expect(await refusal(text)).toContain(message);
  });
});

describe("GML", () => {
  const gml = (second) => `Creator "x [y]"\n# "note\ngraph [ directed 1
    node [ id 0 label "Li, &quot;A&#233;&quot;" graphics [ id 9 label "no" ] ] node [ id 1 label "${second}" ] node [ id 2 ]
    edge [ source 0 target 1 value 2.5 ] ]`;

  test("nodes are named by their labels, or by ids on request", async () => {
    const file = await read(gml("Bo"));
    expect([edgesOf(file), nodesOf(file).length, file.report.directed]).toEqual([
      ['Bo~Li, "Aé"=2.5'],
      3,
      true,
    ]);
    expect(await edgesIn(gml("Bo"), { nodeNames: "id" })).toBe("0~1=2.5");
  });

  test("two nodes with one label are not merged", async () => {
    const file = await read(gml("2"));
    expect(nodesOf(file)).toEqual(["0", "1", "2"]);
    expect(file.report.notes[0]).toContain("belongs to several nodes");
    expect(await refusal(gml("2"), { nodeNames: "label" })).toContain("--node-names id");
  });

  test("weight outranks value", async () => {
    expect(await edgesIn("graph [ edge [ source 1 target 2 weight 3 value 0 ] ]")).toBe("1~2=3");
  });

  test.each([
    ["graph [\n edge [ source 1 target 2 ]", "f:2: the file ends inside a list"],
    ['graph [\n node [ id 1 label "a ]\n]', "f:2: a quote is not closed"],
    ["graph [\n\n edge [ source 1 target 2 weight -1 ] ]", 'f:3: weight "-1" is not positive'],
    ['graph [ node [ id 1 label "a" ] node [ id 1 label "b" ] ]', "given to both"],
    [`graph [ ${"a [ ".repeat(100)}`, "nested more than 100 deep"],
  ])("%j is refused", async (text, message) => {
    expect(await refusal(text)).toContain(message);
  });
});

describe("Pajek", () => {
  test.each([
    [
      "labels and arcs",
      '*Network x\n*Vertices 3\n1 "Ana Li" 0.1 0.2\n2 bo\n3 "cy"\n*Arcs :1 "likes"\n1 2 2.5 c Blue\n*Edges\n2 3 c Red\n',
      "Ana Li~bo=2.5 bo~cy",
    ],
    ["lists", "% c\n*vertices 3\n*edgeslist\n1 2 3\n", "1~2 1~3"],
    ["a matrix", "*Vertices 3\n*Matrix\n0 2 0\n2 0 1\n0 1 0\n", "1~2=2 2~3"],
    ["a two-mode matrix", "*Vertices 3 1\n*Matrix\n1 4\n", "1~2 1~3=4"],
    ["a partition", "*Vertices 2\n*Edges\n1 2\n*Partition p\n*Vertices 2\n1\n2\n", "1~2"],
    ["vertices from 0", "*Vertices 2\n0 a\n1 b\n*Edges\n0 1\n", "a~b"],
  ])("a network with %s is read", async (_, text, edges) => {
    expect(await edgesIn(text)).toBe(edges);
  });

  test("vertices without a line or an edge are nodes", async () => {
    expect(nodesOf(await read("*Vertices 3\n*Edges\n1 2\n"))).toEqual(["1", "2", "3"]);
  });

  test.each([
    ["*Vertices 2\n*Edges\n1 3\n", 'f:3: "3" is not a vertex number from 1 to 2'],
    ["*Vertices 2\n*Edges\n1 2 -1\n", 'f:3: weight "-1" is not positive'],
    ["*Vertices 2\n*Matrix\n0 1\n", "2 cells where 4 are expected"],
    ["*Vertices 999999999999\n", "more than 8,000,000 nodes"],
  ])("%j is refused", async (text, message) => {
    expect(await refusal(text)).toContain(message);
  });
});

describe("NDJSON", () => {
  const upsert = (source, target, weight = undefined) => ({ op: "upsert", source, target, weight });

  test("events apply in order, with rules and erasures", async () => {
    const file = await read(
      events(
        upsert("a", "b", 2),
        upsert("b", "c"),
        upsert("c", "d"),
        { op: "delete", source: "c", target: "b" },
        { op: "block", source: "a", target: "c" },
        { op: "erase", node: "d" },
        upsert("b", "a", 3),
      ),
    );
    expect([edgesOf(file), nodesOf(file)]).toEqual([["a~b=3"], ["a", "b", "c"]]);
    expect([file.network.rules.mayList("c", "a"), file.network.isErased("d"), file.network.version]).toEqual([
      false,
      true,
      0,
    ]);
  });

  test("a rename moves a person, whose ids may be numbers", async () => {
    expect(edgesOf(await read(events(upsert(1, 2), { op: "rename", node: 2, to: 3 })))).toEqual(["1~3"]);
  });

  test("ids written as numbers keep their digits, and op may be left out", async () => {
    expect(await edgesIn('{"source":9007199254740993123,"target":1e5,"weight":"2"}\n')).toBe(
      "1e5~9007199254740993123=2",
    );
  });

  test("fields go by the names of columns, and others are reported", async () => {
    const file = await read(events({ user_id: 1, friend_id: 2, ts: 1700000000000, via: "web" }), {
      times: true,
    });
    expect([edgesOf(file), timesOf(file), file.report.notes]).toEqual([
      ["1~2"],
      [1700000000],
      ['Ignored the fields "via".'],
    ]);
  });

  test("weights add up on request", async () => {
    expect(await edgesIn(events(upsert("a", "b", 2), upsert("b", "a")), { repeats: "sum" })).toBe("a~b=3");
  });

  test.each([
    [events(upsert("a", "b"), upsert("a", "c", 0)), 'f:2: weight "0" is not positive'],
    [events({ op: "remove", source: "a", target: "b" }), "is not a valid event (op:"],
    [events({ action: "delete", source: "a", target: "b" }), "would add an edge"],
    [events({ op: "delete", source: "a" }), "has no target"],
    [`${events(upsert("a", "b"))}{"op":"ups`, "f:2:"],
    ['{\n "source": "a"\n}', "JSON document"],
  ])("%j is refused", async (text, message) => {
    expect(await refusal(text)).toContain(message);
  });
});
