import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { edgesIn, edgesOf, lines, NAMES, NUMBERS, nodesOf, read, timesOf, WEIGHTED } from "./support.js";

describe("with no flags, the clean file's graph is read from", () => {
  test.each([
    ["SNAP comments and tabs", "# Nodes: 3\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n", NUMBERS],
    ["a last line without an end", "1 2\n2 3", NUMBERS],
    ["aligned columns", "   1    2\n   2    3  \n", NUMBERS],
    ["tabs and spaces used alike", "1 2\n2\t3\n", NUMBERS],
    ["a space between the ids and a tab before the weight", "1 2\t5\n2 3\t6\n", "1~2=5 2~3=6"],
    ["comments between and after rows", '1 2 # first\n\n% "open\n#3 4\n2 3\n', NUMBERS],
    ["a comment with a comma", "# a, b, c\n# d, e\n# f,g\n1 2\n2 3\n", NUMBERS],
    ["Ctrl-Z at the end", "1,2\n2,3\n\x1a", NUMBERS],
    ["arrows", "1 -> 2\n2 -> 3\n", NUMBERS],
    ["networkx dictionaries", "ana bo {'weight': 1.5, 'c': 'x y'}\nbo cy {'a': 1, 'weight': 2}\n", WEIGHTED],
    ["empty networkx dictionaries", "1 2 {}\n2 3 {}\n", NUMBERS],
    ["NumPy's weights", "1 2 2.500000000000000000e+00\n2 3 1.0e+00\n", "1~2=2.5 2~3"],
    ["names without a header", "ana,bo\nbo,cy\n", NAMES],
    ["names that never come up again", "ana,bo\ncy,di\n", "ana~bo cy~di"],
    ["one edge", "ana bo\n", "ana~bo"],
    ["letters as ids", "a,b\nc,d\n", "a~b c~d"],
    ["u and v as ids", "u v\nx y\n", "u~v x~y"],
    ["w and t as ids", "w t\nx y\n", "t~w x~y"],
    ["numbered users as ids", "user1,user2\nuser3,user4\n", "user1~user2 user3~user4"],
    ["numbered nodes as ids", "node_1,node_2\nnode_2,node_3\n", "node_1~node_2 node_2~node_3"],
    ["ids that spell id", "id1,id2\nid2,id3\n", "id1~id2 id2~id3"],
    ["a header whose names are ids too", "u1,u2,weight\nu1,u3,2\n", "u1~u3=2"],
    ["a one-word title above numbered names", "Friends\nnode_1,node_2\nana,bo\nbo,cy\n", NAMES],
    ["names, a space and a tab", "ana bo\t1.5\nbo cy\t2\n", WEIGHTED],
    ["a comment after a tab-separated row", "1\t2 # x, y\n2 3\n", NUMBERS],
    ["a Markdown fence", "```csv\nana,bo\nbo,cy\n```\n", NAMES],
    ["a source that is no id", "source,user_id,target_id\nweb,1,2\napp,2,3\n", NUMBERS],
    [
      "large ids beside small ones",
      "7588647259636827401 7 2\n518525204671268708 8 3\n",
      "518525204671268708~8=3 7~7588647259636827401=2",
    ],
    ["commas as ids between tabs", "from\tto\tnote\n,\t;\tx\n", ",~;"],
    ["dashes as ids", "from,to\n--,==\n", "--~=="],
    ["one name above numbers", "ana,1\n1,2\n", "1~2 1~ana"],
    ["a first edge of names above numbers", "ana bo\n1 2\nbo 1\n", "1~2 1~bo ana~bo"],
    ["a column's name as an id", "ana,source\nsource,bo\n", "ana~source bo~source"],
    ["unknown names above numbers", "wer,wen\n1,2\n2,3\n", NUMBERS],
    ["unknown names above codes", "wer,wen\nu1,u2\nu2,u3\nu3,u4\n", "u1~u2 u2~u3 u3~u4"],
    ["unknown names beside a weight", "wer,wen,weight\nana,bo,1.5\nbo,cy,2\n", WEIGHTED],
    ["roles as names", "mentor,mentee\nana,bo\nbo,cy\n", NAMES],
    ["a header in a comment", "# source, target, time\nana,bo,5\nbo,cy,6\n", NAMES],
    ["a header twice", "\ufeffsource,target\nana,bo\n\ufeffsource,target\nbo,cy\n", NAMES],
    ["a title", "Friends of the club\nsource,target\nana,bo\nbo,cy\n", NAMES],
    [
      "a title with commas and a gap",
      "Friends, 2024\nExported by Ana, today\n\nfrom;to\nana;bo\nbo;cy\n",
      NAMES,
    ],
    [
      "a title padded by a spreadsheet",
      "Friends,,\n,,\nSource,Target,Weight\nana,bo,1.5\n,,\nbo,cy,2\n",
      WEIGHTED,
    ],
    ["a title above numbers", "My friend network\n1 2\n2 3\n", NUMBERS],
    ["a title and no header", "My friend network\nana,bo\nbo,cy\n", NAMES],
    ["a title above a spaced header", "My friend network\nsource target\nana bo\nbo cy\n", NAMES],
    ["a title that reads like a header", "Links from members to members\nfrom to\nana bo\nbo cy\n", NAMES],
    ["Excel's sep line", "sep=;\nsource;target;weight\nana;bo;1,5\nbo;cy;2\n", WEIGHTED],
    ["decimal commas and semicolons", "ana;bo;1,5\nbo;cy;2,0\n", WEIGHTED],
    ["decimal commas and spaces", "ana bo 1,5\nbo cy 2,0\n", WEIGHTED],
    ["decimal commas and tabs", "ana\tbo\t1,5\nbo\tcy\t2\n", WEIGHTED],
    ["decimal commas in quotes", 'source,target,weight\nana,bo,"1,5"\nbo,cy,2\n', WEIGHTED],
    ["thousands beside decimals", "from;to;weight\na;b;1.234\nb;c;2.000,5\n", "a~b=1234 b~c=2000.5"],
    ["padding around cells", "source , target\n ana,\tbo\u00a0\nbo , cy\n", NAMES],
    ["a delimiter at each line's end", "source,target,\nana,bo,\nbo,cy,\n", NAMES],
    ["quotes around everything", '"source","target","weight"\n"ana","bo","1.5"\n"bo","cy","2"\n', WEIGHTED],
    ["names with spaces", "Ana Li\tBo Wu\nBo Wu\tCy\n", "Ana Li~Bo Wu Bo Wu~Cy"],
    ["quoted names between spaces", '"Ana Li" "Bo, Wu" 2\n"Bo, Wu" Cy 1\n', "Ana Li~Bo, Wu=2 Bo, Wu~Cy"],
    ["names with commas between semicolons", "Li, Ana;Wu, Bo\nWu, Bo;Cy\n", "Cy~Wu, Bo Li, Ana~Wu, Bo"],
    ["doubled quotes and a line break", 'from,to\n"a ""x""","b\nc"\nd,e\n', 'a "x"~b\nc d~e'],
    ["MySQL's backslashes", 'from,to\n"a \\"x",b\nd,e\n', 'a "x~b d~e'],
    ["quotes inside a name", 'from\tto\n"Big" Al\t5" disk\n', '"Big" Al~5" disk'],
    ["hashtags", "#ai,#ml\n#ml,#db\n", "#ai~#ml #db~#ml"],
    ["lists in an extra column", "from,to,tags\nana,bo,x;y;z\nbo,cy,x;y\n", NAMES],
    [
      "Gephi",
      "Source,Target,Type,Id,Label,timeset,Weight\nana,bo,Directed,0,,,1.5\nbo,cy,Directed,1,,,2\n",
      WEIGHTED,
    ],
    [
      "neo4j-admin",
      ":START_ID(P),weight:float,:END_ID(P),:TYPE\nana,1.5,bo,KNOWS\nbo,2,cy,KNOWS\n",
      WEIGHTED,
    ],
    [
      "LDBC with dates first",
      "creationDate|Person.id|Person.id\n2010-07-10T16:04:52.244+0000|1|2\n2011-01-01T00:00:00.000+0000|2|3\n",
      NUMBERS,
    ],
    [
      "a SQL table with a key",
      "id,created_at,user_id,friend_id,source\n7,2024-01-01,1,2,web\n8,2024-01-02,2,3,app\n",
      NUMBERS,
    ],
    ["ids beside names", "source_name,target_name,source_id,target_id\nana,bo,1,2\nbo,cy,2,3\n", NUMBERS],
    ["start and end as times", "start,end,user_id,friend_id\n5,6,1,2\n7,8,2,3\n", NUMBERS],
    [
      "from and to as dates",
      "from,to,a_id,b_id\n2020-01-01,2021-01-01,1,2\n2020-01-01,2021-01-01,2,3\n",
      NUMBERS,
    ],
    ["columns in another order", "WEIGHT,TARGET,SOURCE\n1.5,bo,ana\n2,cy,bo\n", WEIGHTED],
    ["pandas with its index", ",source,target\n0,1,2\n1,2,3\n", NUMBERS],
    ["pandas without names", ",0,1\n0,1,2\n1,2,3\n", NUMBERS],
    ["R's row names", '"from" "to"\n"1" "ana" "bo"\n"2" "bo" "cy"\n', NAMES],
    [
      "psql",
      " user_id | friend_id \n---------+-----------\n       1 |         2\n       2 |         3\n(2 rows)\n\n",
      NUMBERS,
    ],
    [
      "mysql",
      "+-----+-----+\n| wer | wen |\n+-----+-----+\n| ana | bo  |\n| bo  | cy  |\n+-----+-----+\n2 rows in set (0.00 sec)\n",
      NAMES,
    ],
    [
      "sqlcmd",
      "p           q\n----------- -----------\n          1           2\n          2           3\n\n(2 rows affected)\n",
      NUMBERS,
    ],
    ["Markdown", "| from | to |\n|:---|---:|\n| ana | bo |\n| bo | cy |\n", NAMES],
    ["dates first and no header", "2024-01-01,ana,bo\n2024-01-02,bo,cy\n", NAMES],
    [
      "dates with a time of day between spaces",
      "2024-01-01 10:00:00 1 2\n2024-01-02 11:00:00 2 3\n",
      NUMBERS,
    ],
    ["Unix times first and no header", "1700000000 1 2\n1700000005 2 3\n", NUMBERS],
    ["a key first and no header", "17,ana,bo\n23,bo,cy\n", NAMES],
    ["a label last and no header", "ana,bo,friend\nbo,cy,family\n", NAMES],
    ["a size line without a banner", "3 3 2\n1 2\n2 3\n", NUMBERS],
    ["a size line above weights", "3 3 2\n1 2 5\n2 3 6\n", "1~2=5 2~3=6"],
    ["counts of nodes and edges above weights", "3 2\n1 2 5\n2 3 6\n", "1~2=5 2~3=6"],
    ["a count of nodes", "3\n1 2\n2 3\n", NUMBERS],
    ["KONECT's weight and time", "% sym positive\n% 2 3 3\n1 2 5\t10\n2 3 6\t20\n", "1~2=5 2~3=6"],
    ["Network Repository's commas", "%sym unweighted\n1,2,1100000000\n2,3,1100000001\n", NUMBERS],
    ["KONECT's two sides", "% bip unweighted\n1 1\n1 2\n", "left:1~right:1 left:1~right:2"],
    ["two id spaces", ":START_ID(User),:END_ID(Group)\n1,1\n", "Group:1~User:1"],
    [
      "Matrix Market",
      "%%MatrixMarket matrix coordinate real general\n% c\n3 3 2\n1 2 .5\n3 2 2e0\n",
      "1~2=0.5 2~3=2",
    ],
    [
      "a banner with one percent sign",
      "%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n",
      NUMBERS,
    ],
    [
      "a rectangular matrix",
      "%%MatrixMarket matrix coordinate pattern general\n1 2 1\n1 1\n",
      "left:1~right:1",
    ],
  ])("%s", async (_, text, edges) => {
    expect(await edgesIn(text)).toBe(edges);
  });

  test.each([
    "Source,Target",
    "FROM,TO",
    "src,dst",
    "user_id,friend_id",
    "UserID,FriendID",
    "userid,friendid",
    "node_1,node_2",
    "node1,node2",
    "id_1,id_2",
    "user_a,user_b",
    "u,v",
    "Person1Id,Person2Id",
    "follower_id,followee_id",
    "from_user,to_user",
    "Source Node,Target Node",
    "Person.id,Person.id",
    "sender,recipient",
    "author1,author2",
    "name,friend",
    "Quelle,Ziel",
    "from_id,to_id",
    "start_node,end_node",
  ])("the header %s", async (header) => {
    expect(await edgesIn(`${header}\nana,bo\nbo,cy\n`)).toBe(NAMES);
    expect(await edgesIn(`${header}\n1,2\n2,3\n`)).toBe(NUMBERS);
  });
});

describe("meaning", () => {
  test("ids stay as typed", async () => {
    const ids = [
      "007",
      "7",
      "7.0",
      "1e5",
      "100000",
      "9007199254740993123",
      "9007199254740993124",
      "-1",
      "+1",
      "0",
      "00",
      "__proto__",
      "null",
    ];
    const file = await read(lines(ids.length, (at) => `${ids[at]} hub`));
    expect(nodesOf(file)).toEqual([...ids, "hub"].sort());
    expect(file.report.notes).toContain("Ids are text, so 7.0 and 7 are two nodes.");
  });

  test.each([
    ["Unix seconds", "1159660800", 1159660800],
    ["milliseconds", "1159660800500", 1159660800],
    ["microseconds", "1159660800000000", 1159660800],
    ["nanoseconds", "1159660800000000000", 1159660800],
    ["an exponent", "1.1596608e+09", 1159660800],
    ["a compact date", "20061001", 1159660800],
    ["an ISO date", "2006-10-01", 1159660800],
    ["an ISO time with a zone", "2006-10-01T02:00:00+02:00", 1159660800],
    ["a SQL time", "2006-10-01 00:00:30", 1159660830],
    ["a German date", "01.10.2006", 1159660800],
    ["a date in words", "1 Oct 2006", 1159660800],
  ])("%s in a third column is a time and no weight", async (_, text, time) => {
    for (const delimiter of text.includes("Oct") ? [","] : [",", " "]) {
      const file = await read(
        lines(2, (at) => [at, at + 1, text].join(delimiter)),
        { times: true },
      );
      expect(edgesOf(file)).toEqual(["0~1", "1~2"]);
      expect(timesOf(file)).toEqual([time, time]);
    }
  });

  test("times with gaps, and seconds since a start, are no weights", async () => {
    expect(await edgesIn("1\t2\t\\N\n2\t3\t1159660800\n3\t4\t0\n")).toBe("1~2 2~3 3~4");
    expect(await edgesIn(lines(12, (at) => `a${at} b ${at * 97}`))).not.toContain("=");
    expect(await edgesIn("from,to,year\na,b,2004\n")).toBe("a~b");
  });

  test("large numbers are weights if the header or their neighbors say so", async () => {
    expect(await edgesIn("from,to,weight\na,b,1159660800\n")).toBe("a~b=1159660800");
    expect(await edgesIn("a b 1e9\nb c 1e-9\nc d 3\n")).toBe("a~b=1000000000 b~c=1e-9 c~d=3");
  });

  test("an edge keeps its earliest time, without being asked to", async () => {
    expect(timesOf(await read("from,to,time\na,b,30\nc,c,1\nb,c,20\nb,a,10\n"))).toEqual([10, 20]);
    expect((await read("a,b\nb,c\n")).network.graph.hasTimes).toBe(false);
  });

  test("a time that cannot be read is left out with a note, unless times are needed", async () => {
    const file = await read("from,to,date\na,b,01/02/2024\nb,c,2024-02-01\n");
    expect(timesOf(file)).toEqual([0, 1706745600]);
    expect(file.report.notes.join()).toContain("were left out (1 row, from line 2)");
  });

  test("ISO times read from bytes agree with Date", () => {
    const zone = fc.constantFrom(["", 0], ["Z", 0], ["+02:30", 9000], ["-0800", -28800], ["+01", 3600]);
    const date = fc.date({ min: new Date("1970-01-03"), max: new Date("2105-01-01"), noInvalidDate: true });
    return fc.assert(
      fc.asyncProperty(fc.array(fc.tuple(date, zone), { minLength: 1, maxLength: 50 }), async (times) => {
        const row = (at) => `${at},${at + 1},${times[at][0].toISOString().replace("Z", times[at][1][0])}`;
        expect(timesOf(await read(`from,to,time\n${lines(times.length, row)}`))).toEqual(
          times.map(([moment, [, offset]]) => Math.floor(moment.getTime() / 1000) - offset),
        );
      }),
      { seed: 3, numRuns: 60 },
    );
  });

  test("a repeated pair keeps its last weight, or the sum on request", async () => {
    expect(await edgesIn("a b 2\nb a 3\n")).toBe("a~b=3");
    expect(await edgesIn("a b 2\nb a 3\n", { repeats: "sum" })).toBe("a~b=5");
  });

  test("directed input, repeats, self-loops and empty weights are reported", async () => {
    const { report } = await read("% asym positive\n1 2 3\n2 1 4\n3 3 1\n2 3\n");
    expect(report).toMatchObject({ directed: true, rows: 4, repeated: 1, selfLoops: 1 });
    expect(report.notes.join(" ")).toMatch(
      /weighs 1 \(1 row, from line 5\).*made undirected.*1 repeated.*1 self-loop/,
    );
  });

  test("a matrix has the nodes that its size line declares", async () => {
    const file = await read("%%MatrixMarket matrix coordinate pattern symmetric\n4 4 1\n2 1\n");
    expect(nodesOf(file)).toEqual(["1", "2", "3", "4"]);
  });

  test("skipped rows are counted and leave no node behind", async () => {
    const file = await read('from,to,weight\na,b,2\nx,y,0\nz\n"q,r,1\nb,c,1\n,w,1\n', { skipBadRows: true });
    expect([nodesOf(file), file.report.skipped]).toEqual([["a", "b", "c"], 4]);
    expect(file.report.notes.at(-1)).toContain('line 3: weight "0" is not positive');
  });
});

test("--weight none and --no-header are obeyed", async () => {
  expect(await edgesIn("from,to,weight\na,b,-1\n", { weight: "none" })).toBe("a~b");
  expect(await edgesIn("from,to\na,b\n", { header: false })).toBe("a~b from~to");
});

test("weights that begin far down are read once their column is named", async () => {
  const text = `${lines(1500, (at) => `${at} ${at + 1}`)}0 2 3\n`;
  expect(edgesOf(await read(text, { weight: 3 }))).toContain("0~2=3");
});

test("among rows of known numbers, other spellings stay apart and a bad row keeps its line", async () => {
  const known = lines(1200, (at) => `${at % 7} ${(at + 1) % 7}`);
  expect(nodesOf(await read(`${known}01 2\n1 02\n4294967297 2\n`)).slice(0, 7)).toEqual([
    "0",
    "01",
    "02",
    "1",
    "2",
    "3",
    "4",
  ]);
  expect(await edgesIn(`${known}4294967297 3\n`)).toContain("3~4294967297");
  await expect(read(`${known}1\n`, {}, 100)).rejects.toThrow("f:1201:");
});

test("a self-loop with a time is no size line", async () => {
  const file = await read(`9000 9000 1700000000\n${lines(1500, (at) => `${at + 1} ${at + 2} 1700000000`)}`);
  expect([file.network.graph.nodeCount, file.report.selfLoops]).toEqual([1502, 1]);
});

test("thousands of ids that differ only at their end stay apart", async () => {
  const id = (at) => `${"é".repeat(at % 12)}${at}x`;
  const file = await read(`from,to\n${lines(10_000, (at) => `${id(at % 5000)},${id((at + 1) % 5000)}`)}`);
  expect(nodesOf(file)).toEqual(Array.from({ length: 5000 }, (_, at) => id(at)).sort());
  expect(file.report.repeated).toBe(5000);
});
