import { readFileSync } from "node:fs";
import { Command } from "commander";
import { expect, test } from "vitest";
import { addInputOptions, readOptionsOf } from "../../../src/cli/file-flags.js";
import { edgesIn, edgesOf, fixture, lines, NAMES, read, refusal } from "./support.js";

/** The options that a user gets by typing the first flags that the message names. */
function firstAdviceIn(message) {
  const command = addInputOptions(new Command().exitOverride());
  const words = message
    .slice(message.indexOf("--"))
    .match(/"[^"]*"|\S+/g)
    .map((word) => word.replace(/^"|"$|(?<=\w)[.,;]$/g, ""));
  const typed = [];
  for (let option = true; option; ) {
    option = command.options.find(({ long }) => long === words[0]);
    if (option) typed.push(...words.splice(0, option.required ? 2 : 1));
  }
  return readOptionsOf(command.parse(typed, { from: "user" }).opts());
}

const path = (count) => lines(count, (at) => `${at}\t${at + 1}`);

test.each([
  [
    "negative ratings",
    readFileSync(fixture("cases/signed.csv")),
    "negative weight",
    "101~102=5 101~103=7 103~104=2",
  ],
  [
    "a negative weight in GML",
    "graph [ edge [ source 1 target 2 ] edge [ source 2 target 3 weight -1 ] ]",
    "negative",
    "1~2",
  ],
  ["a word in a matrix", ",a,b,c\na,0,1,?\nb,1,0,1\nc,0,1,0\n", "not a number", "a~b b~c"],
  ["a weight of 0", "from,to,weight\na,b,0\nb,c,2\n", "not positive", "b~c=2"],
  ["words as weights", "from,to,weight\nana,bo,close\nbo,cy,far\n", "not a number", NAMES],
  ["an empty target", "from,to\nana,bo\ndi,\nbo,cy\n", "missing value", NAMES],
  ["a short list of names", "ana bo cy\nbo di\n", "an id has a space", "ana~bo ana~cy bo~di"],
  [
    "a person on several rows",
    "ana,bo,cy\nana,di\nbo,cy,ana\n",
    "adjacency list",
    "ana~bo ana~cy ana~di bo~cy",
  ],
  ["numbers on several rows", "1 2 3 4\n1 5 6\n2 3\n", "adjacency list", "1~2 1~3 1~4 1~5 1~6 2~3"],
  ["a relation between commas", "ana,knows,bo\nbo,knows,cy\n", "which two columns", NAMES],
  ["a weight that begins far down", `${path(1200)}0\t2\t3\n`, "3 cells", expect.stringContaining("0~2=3")],
  [
    "a list that begins far down",
    `${path(1200)}0\t2,3\n`,
    "looks like a list",
    expect.stringContaining("0~2 0~3"),
  ],
  [
    "row numbers from 100",
    lines(24, (at) => `${100 + at} ${(at % 12) + 1} ${((at + 1) % 12) + 1}`),
    "which two columns",
    expect.stringMatching(/^10~11 10~9 11~12 1~12 1~2 /),
  ],
  [
    "more TGF nodes than the head holds",
    `${lines(30_000, (at) => `${at} ${"x".repeat(40)}${at}`)
      .replace(/^1 .*/m, "1 ana")
      .replace(/^2 .*/m, "2 bo")}#\n1 2\n`,
    "TGF",
    "ana~bo",
  ],
])("%s: the refusal names the cause, and its advice gives the graph", async (_, text, cause, edges) => {
  const message = await refusal(text);
  expect(message).toContain(cause);
  expect(await edgesIn(text, firstAdviceIn(message))).toEqual(edges);
});

test.each([
  ["an edge that is pandas' header", "0,1\n0,2\n2,3\n", "0~2 2~3"],
  ["a header that is an edge", "0,1\n10,11\n11,12\n", "0~1 10~11 11~12"],
  ["a person called NA", "from,to\nNA,bo\n", "NA~bo"],
  ["a missing value in quotes", 'from,to\n"ana","bo"\n"cy","NA"\n', "ana~bo"],
  ["ids that start with #", "#ana bo\n#ana cy\nbo cy\n", "#ana~bo #ana~cy bo~cy"],
  ["one id spelled two ways", "from,to\n7,8\n7.0,9\n", "7~8 7~9"],
  [
    "row numbers among the ids",
    lines(6, (at) => `${at},${at >> 1},${(at >> 1) + 1 + (at & 1)}`),
    "0~1 0~2 1~2 1~3 2~3 2~4",
  ],
  ["a second column of friends", "user,friend,other_friend\na,b,c\na,d,b\nc,d,a\n", "a~b a~c a~d c~d"],
  ["ids that hold a separator", "from,to\na,b\nb,a|b\n", "a|b~b a~b"],
  ["a pending row that counts", "from,to,status\na,b,accepted\nb,c,pending\n", "a~b b~c"],
])("%s: a note's advice gives the graph", async (_, text, edges) => {
  const file = await read(text);
  expect(edgesOf(file).join(" ")).not.toBe(edges);
  expect(await edgesIn(text, firstAdviceIn(file.report.notes.join(" ")))).toBe(edges);
});

test("status codes are asked for, then obeyed", async () => {
  const text = "from,to,status\na,b,1\nb,c,0\nc,d,2\n";
  expect(await refusal(text)).toMatch(/^f:3: "status" holds codes such as "1" and "0".*--status-keep/);
  expect(await edgesIn(text, { statusKeep: "0, 2" })).toBe("b~c c~d");
  expect(await edgesIn(text, { statusColumn: "none" })).toBe("a~b b~c c~d");
  expect(await edgesIn("a,b,x\nb,c,y\n", { statusColumn: 3, statusKeep: "y" })).toBe("b~c");
});

test("every comment that looks like a row is counted, at the top too", async () => {
  const { report } = await read("#a b\n#a c\nb c\n#a d\nc d\n");
  expect(report.notes.join()).toContain("(3 rows, from line 1)");
});
