import { describe, expect, test } from "vitest";
import { edgesIn, lines, NAMES, NUMBERS, refusal, WEIGHTED } from "./support.js";

describe("a bad row is refused with its line:", () => {
  test.each([
    ["a zero weight", "a b 1\nb c 0\n", 'f:2: weight "0" is not positive'],
    ["a negative weight", "from,to,weight\r\n\r\na,b,-2\r\n", 'f:3: weight "-2" is not positive'],
    [
      "a word as a weight",
      "from,to,weight\na,b,n/a\n",
      'f:2: weight "n/a" is not a number. Fix the row, or pass --weight none',
    ],
    ["a word as the first weight", "a,b,heavy\nb,c,2\n", 'f:1: weight "heavy" is not a number'],
    ["a word as the only weight", "1 2\n2 3 abc\n", 'f:2: weight "abc" is not a number'],
    ["an infinite weight", "1 2 1\n2 3 Infinity\n", 'f:2: weight "Infinity" is not a number'],
    ["a hexadecimal weight", "1 2 1\n2 3 0x10\n", 'f:2: weight "0x10" is not a number'],
    ["a huge weight", "1 2 1\n2 3 1e999\n", 'f:2: weight "1e999" is outside'],
    ["a lone id", "1 2\n3\n", 'f:2: "3" has no target'],
    ["a lone id first", "ana\nbo,cy\ncy,di\n", 'f:1: "ana" has no target'],
    ["an empty id", "from,to\n,b\n", "f:2: the source is empty"],
    ["a long id", `a,b\nb,${"x".repeat(513)}\n`, "is longer than 512 characters"],
    ["an open quote", 'from,to\n"a,b\nc,d\n', 'f:2: "\\"a,b" has a quote that is not closed'],
    ["a row after a line break in quotes", 'from,to\n"a\nb",c\nd\n', "f:4:"],
    ["a bare decimal comma", "from,to,weight\na,b,1,5\n", 'f:2: "a,b,1,5" has 4 cells where 3 are expected'],
    ["a bare comma in a name", "from,to\nLi, Ana,Bo\n", "has 3 cells where 2 are expected"],
    ["a space in one name", "ana bo\nbo Cy Li\n", "an id has a space in it"],
    ["a space in a name under a header", "from to note\nAna Li Bo x\n", "has 4 cells where 3 are expected"],
    ["a late third column", `${lines(1500, (at) => `${at} ${at + 1}`)}1 2 3\n`, "f:1501:"],
    [
      "a late weight among times",
      `${lines(1500, (at) => `${at} ${at + 1} 1700000000`)}1 2 3\n`,
      "f:1501: column 3 began with times",
    ],
    [
      "an index beyond the matrix",
      "%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 3\n",
      'f:3: the target "3" is not an index from 1 to 2',
    ],
    [
      "a matrix cut short",
      "%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 3\n",
      "f:2: the size line promises 2 rows, but the file has 1",
    ],
    ["an escape code", "a b 1\nb c \x1b[2J\u009b\n", 'weight "\\u001b[2J\\u{9b}"'],
  ])("%s", async (_, text, message) => {
    expect(await refusal(text)).toContain(message);
  });
});

describe("an ambiguous file is refused with the flag that settles it:", () => {
  const ring = lines(30, (at) => `n${"abcdefghij"[at % 10]},n${"abcdefghij"[(at + 1) % 10]}`);
  test.each([
    ["a comma in a number", 'from,to,weight\na,b,"1,234"\n', "--decimal", { decimal: "point" }, "a~b=1234"],
    ["a decimal comma between commas", "a,b,1,5\nb,c,2,25\n", "--weight 3", { weight: 3 }, "a~b b~c=2"],
    ["years", "a b 2004\nb c 2010\n", "--time-column 3", { timeColumn: "3" }, "a~b b~c"],
    ["two delimiters", "g|1,g|2\ng|2,g|3\n", "--delimiter comma", { delimiter: "comma" }, "g|1~g|2 g|2~g|3"],
    [
      "three columns of names",
      "ana,knows,bo\nbo,knows,cy\n",
      "--target-column",
      { sourceColumn: 1, targetColumn: 3 },
      NAMES,
    ],
    [
      "spaces in every name",
      "Ana Li Bo Wu\nBo Wu Cy Ng\n",
      "Ids with spaces",
      { sourceColumn: 1, targetColumn: 3 },
      "Ana~Bo Bo~Cy",
    ],
    [
      "a list of nodes",
      "Id,Label\n1,ana\n",
      "--source-column",
      { sourceColumn: "id", targetColumn: "Label" },
      "1~ana",
    ],
    [
      "unknown names beside a number",
      "wer,wen,oft\nana,bo,1.5\nbo,cy,2\n",
      "--header",
      { header: true, weight: "oft" },
      WEIGHTED,
    ],
    [
      "unknown names above ids that all recur",
      `wer,wen\n${ring}`,
      "--header",
      { header: true },
      "na~nb na~nj nb~nc",
    ],
    ["a comment or a hashtag", "from,to\na,b\n#c,a\n", "--no-comments", { comments: false }, "#c~a a~b"],
    [
      "an edge that equals the counts",
      "5 5\n1 2\n2 3\n3 4\n4 5\n5 1\n",
      "--skip-lines 1",
      { skipLines: 1 },
      "1~2 1~5 2~3 3~4 4~5",
    ],
    ["a colon as the delimiter", "1:2\n2:3\n", "--delimiter", { delimiter: ":" }, NUMBERS],
    ["a date with slashes", "from,to,date\na,b,01/02/2024\n", "--time-column", { timeColumn: "none" }, "a~b"],
  ])("%s", async (_, text, flag, options, edges) => {
    expect(await refusal(text, { times: true })).toContain(flag);
    expect(
      (await edgesIn(text, { ...options, times: true })).slice(
        0,
        text.includes(ring) ? edges.length : undefined,
      ),
    ).toBe(edges);
  });
});

test.each([
  ["", "holds no edges"],
  ["source,target\n", "holds no edges"],
  ["# only a comment\n", "holds no edges"],
  [",bo,1.5\n,cy,2\n", "which two columns"],
  [lines(40, (at) => `${100 + at} ${(at % 12) + 1} ${((at * 5 + 1) % 12) + 1}`), "which two columns"],
  ["id,name,age\n1,ana,30\n2,bo,40\n", "which two columns"],
  [":ID,name,:LABEL\n1,ana,Person\n2,bo,Person\n", "which two columns"],
  ["op,source,target\nupsert,a,b\ndelete,a,b\n", "NDJSON"],
  ["c x\np edge 2 1\ne 1 2\n", "DIMACS"],
  ["(1, 2)\n(2, 3)\n", "tuples"],
  ["version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 5\n", "Git LFS"],
  ["%%MatrixMarket matrix array real general\n1 1\n1\n", '"array"'],
])("%j is no table of edges", async (text, message) => {
  expect(await refusal(text)).toContain(message);
});

test("options that name no column, or one column twice, are refused", async () => {
  expect(await refusal("from,to\na,b\n", { weight: "w" })).toContain(
    'names no column. The columns are "from", "to"',
  );
  expect(await refusal("a,b\nb,c\n", { sourceColumn: 1, targetColumn: 1 })).toContain("two purposes");
});
