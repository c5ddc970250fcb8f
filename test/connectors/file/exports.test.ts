import { describe, expect, test } from "vitest";
import { edgesIn, edgesOf, lines, NAMES, NUMBERS, nodesOf, read } from "./support.js";

test.each([
  ["id,owner_id,contact_id\n1,1,2\n2,2,3\n", NUMBERS],
  ["id,initiator_user_id,friend_user_id\nk9,ana,bo\nk4,bo,cy\n", NAMES],
  ["friendship_id,uid,fid\n1,1,2\n2,2,3\n", NUMBERS],
  ["contact_id,owner_id,member_id\n11,1,2\n12,2,3\n13,3,2\n14,2,1\n", NUMBERS],
  ["Unnamed: 0,wer,wen\n0,ana,bo\n1,bo,cy\n", NAMES],
  ["1,101,102\n2,101,103\n3,102,103\n", "101~102 101~103 102~103"],
  ["0,1\nana,bo\nbo,cy\n", NAMES],
  ["0,1,2\n10,11,5\n11,12,6\n", "10~11=5 11~12=6"],
])("what numbers the rows or columns of %j is no person", async (text, edges) => {
  expect(await edgesIn(text)).toBe(edges);
});

test.each([
  ["id,friend_id\n1,2\n2,3\n", NUMBERS],
  ["id,name,friend_id,school_id\n1,ana,2,7\n2,bo,3,7\n", NUMBERS],
  ["id,name,friends\n1,ana,2\n2,bo,1|3\n3,cy,\n", NUMBERS],
])("the key of a table of people, %j, is the person", async (text, edges) => {
  expect(await edgesIn(text)).toBe(edges);
});

describe("missing values", () => {
  test.each(["NA", "N/A", "#N/A", "<NA>", "NULL", "null", "\\N", "NaN", "nan", "None"])(
    "%s is nobody, and the other end stays",
    async (mark) => {
      const file = await read(`from,to\nana,bo\ndi,${mark}\n${mark},ed\nbo,cy\n`);
      expect([edgesOf(file).join(" "), nodesOf(file)]).toEqual([NAMES, ["ana", "bo", "cy", "di", "ed"]]);
      expect(file.report.notes.join()).toContain("missing value");
    },
  );

  test("quotes tell a person from the mark, except among numbers", async () => {
    expect(await edgesIn('"from","to"\n"NA","bo"\n"cy",NA\n')).toBe("NA~bo");
    expect(await edgesIn('"from","to"\n"1","2"\n"3","NA"\n')).toBe("1~2");
  });

  test("names that resemble a mark are people", async () => {
    expect(await edgesIn("from,to\nNa,Nan\n")).toBe("Na~Nan");
  });

  test("a missing weight is 1", async () => {
    expect(await edgesIn("from,to,weight\na,b,NA\nb,c,2\n")).toBe("a~b b~c=2");
  });
});

describe("a row that is no friendship", () => {
  test.each([
    ["status", "ACCEPTED", "PENDING_APPROVAL"],
    ["friendship_state", "active", "declined"],
    ["type", "colleague", "former friend"],
    ["stand", "accepted", "rejected"],
    ["is_blocked", "f", "t"],
    ["accepted", "1", "0"],
    ["accepted_at", "2024-01-01", ""],
    ["deleted_at", "NULL", "2024-01-01"],
    ["rating", "0.5", "-2"],
    ["Sign", "1", "-1"],
  ])("is told by %s: %j, not %j, in a table and in JSON", async (name, yes, no) => {
    const rows = [
      ["ana", "bo", yes],
      ["ana", "cy", no],
      ["bo", "cy", yes],
    ];
    expect(await edgesIn(`from,to,${name}\n${rows.join("\n")}\n`)).toBe(NAMES);
    if (name === "stand") return;
    const links = rows.map(([source, target, value]) => ({ source, target, [name]: value }));
    expect(await edgesIn(JSON.stringify({ links }))).toBe(NAMES);
    expect(await edgesIn(links.map((link) => JSON.stringify(link)).join("\n"))).toBe(NAMES);
  });

  test("is found below the sample", async () => {
    const file = await read(
      `from,to,status\n${lines(1500, (at) => `${at},${at + 1},accepted`)}0,2,blocked\n`,
    );
    expect(file.network.graph.edgeCount).toBe(1500);
  });

  test("keeps blocked and asked people from being suggested to each other", async () => {
    const { network } = await read("from,to,status\na,b,blocked\na,c,pending\na,d,declined\na,e,accepted\n");
    expect(["b", "c", "d"].map((id) => network.isEligible(id, "a"))).toEqual([false, false, true]);
  });

  test("is not told by a state that is a place", async () => {
    const file = await read("from,to,state\nana,bo,CA\nbo,cy,NY\n");
    expect([edgesOf(file).join(" "), file.report.notes]).toEqual([NAMES, []]);
  });
});

test.each([
  ["7", "7.0", "7.0 and 7"],
  ["7", "007", "007 and 7"],
  ["07", "007", "007 and 07"],
  ["100000", "1e+05", "1e+05 and 100000"],
  ["ana", '"ana "', '"ana " and "ana"'],
  ["ana", "ana\u200b", '"ana\\u{200b}" and "ana"'],
  ["Zo\u00eb", "Zoe\u0308", '"Zoe\\u{308}" and "Zo\\u{eb}"'],
])("%j and %j are two ids with a note, or one on request", async (one, other, shown) => {
  const text = `from,to\n${one},x\n${other},y\n`;
  const file = await read(text);
  expect([nodesOf(file).length, file.report.notes[0]]).toEqual([
    4,
    `Ids are text, so ${shown} are two nodes.`,
  ]);
  expect(nodesOf(await read(text, { mergeSpellings: true }))).toHaveLength(3);
});

test("ids with leading zeros that are spelled one way get no note", async () => {
  expect((await read("from,to\n007,008\n")).report.notes).toEqual([]);
});
