import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scratchFolder } from "../support/places.js";
import { runGranch } from "../support/processes.js";

const granch = (line, input, cwd = undefined) => runGranch(line.split(" "), { input, cwd });

test("follows and groups give their reasons in every format", async () => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, "groups.csv"), "person,group\nme,=club\nx,=club\n");
  const [table, csv, ndjson] = await Promise.all(
    ["table", "csv", "ndjson"].map(async (format) => {
      const line = `suggest - --directed --groups groups.csv --format ${format} --node me`;
      return (await granch(line, "me a\na x\nfan me\n", cwd)).stdout;
    }),
  );
  expect(table).toMatch(/followsYou +groups +path\n +1 +x .* a +false +=club\n +2 +fan .* true\n/);
  expect(csv).toMatch(/followsYou,groups,path\nme,1,x,.*,1,a,false,'=club,\nme,2,fan,.*,0,,true,,\n$/);
  expect(JSON.parse(ndjson).suggestions).toMatchObject([
    { id: "x", reason: { mutualFriends: ["a"], followsYou: false, groups: ["=club"] } },
    { id: "fan", reason: { followsYou: true } },
  ]);
});

test("CSV of a plain graph keeps its columns, unless paths are asked for", async () => {
  const [plain, paths] = await Promise.all(
    ["", " --paths"].map((flag) => granch(`suggest - --format csv${flag} --node a`, "a b\nb c\nc d\n")),
  );
  expect(plain.stdout).toMatch(/^node,rank,id,score,lower,upper,mutualCount,mutualFriends\n/);
  expect(paths.stdout).toMatch(/,path\n.*\na,2,d,.*,a \| b \| c \| d\n$/);
});

test("attributes from events filter both commands, and a name that nobody has is pointed out", async () => {
  const events = [
    ...["a", "b", "c", "d"].map((source) => ({ op: "upsert", source, target: "hub" })),
    ...["a", "c", "d"].map((node) => ({ op: "set", node, attributes: { tenant: "1", zone: `eu:${node}` } })),
  ];
  const run = async (line) => {
    const input = events.map((event) => JSON.stringify(event)).join("\n");
    const { stdout, stderr } = await granch(`${line} --format ndjson --node a`, input);
    const { suggestions, neighbors } = JSON.parse(stdout);
    return [(suggestions ?? neighbors).map(({ id }) => id), stderr];
  };
  const lines = [
    "suggest - --match tenant --exclude c",
    "neighbors - --where zone:eu:c",
    "suggest - --where zome:1",
  ];
  expect(await Promise.all(lines.map(run))).toEqual([
    [["d"], ""],
    [["c"], ""],
    [[], expect.stringContaining('nobody has the attribute "zome"')],
  ]);
});
