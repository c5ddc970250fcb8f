import { readFileSync } from "node:fs";
import { crc32, deflateRawSync, gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { edgesIn, edgesOf, fixture, NAMES, nodesOf, read, refusal, timesOf } from "./support.js";

const bytesOf = (name) => readFileSync(fixture(name));
const CSV = "from,to\nana,bo\nbo,cy\n";

function littleEndian(...fields) {
  return Buffer.concat(
    fields.map(([size, value]) =>
      Buffer.from(Array.from({ length: size }, (_, at) => Math.floor(value / 256 ** at))),
    ),
  );
}

/** A zip archive of the named contents. `size` is the unpacked size that it claims for each. */
function zip(files, size = undefined) {
  const [body, directory] = [[], []];
  for (const [name, content] of Object.entries(files)) {
    const packed = deflateRawSync(content);
    const common = littleEndian(
      [2, 20],
      [2, 0],
      [2, 8],
      [4, 0],
      [4, crc32(content)],
      [4, packed.length],
      [4, size ?? content.length],
      [2, name.length],
      [2, 0],
    );
    directory.push(
      Buffer.from("PK\x01\x02\0\0"),
      common,
      littleEndian([10, 0], [4, Buffer.concat(body).length]),
      Buffer.from(name),
    );
    body.push(Buffer.from("PK\x03\x04"), common, Buffer.from(name), packed);
  }
  const count = Object.keys(files).length;
  const end = littleEndian(
    [4, 0],
    [2, count],
    [2, count],
    [4, Buffer.concat(directory).length],
    [4, Buffer.concat(body).length],
    [2, 0],
  );
  return Buffer.concat([...body, ...directory, Buffer.from("PK\x05\x06"), end]);
}

/** A zstd frame without a checksum. A block is bytes as they are, or the number of spaces that it stands for. */
function zstd(blocks, windowLog = 17) {
  const packed = blocks.flatMap((block, at) => {
    const [size, type, body] = typeof block === "number" ? [block, 1, " "] : [block.length, 0, block];
    return [littleEndian([3, 8 * size + 2 * type + Number(at === blocks.length - 1)]), Buffer.from(body)];
  });
  return Buffer.concat([Buffer.of(0x28, 0xb5, 0x2f, 0xfd, 0, (windowLog - 10) << 3), ...packed]);
}

describe("archives", () => {
  test.each(["edges.xlsx", "edges.parquet", "edges.dot", "edges.csv.bz2", "node-link-pretty.json"])(
    "%s is read inside zip, zstd and gzip",
    async (name) => {
      const bytes = bytesOf(`cases/${name}`);
      const expected = await edgesIn(bytes);
      for (const packed of [zip({ a: bytes }), zstd([bytes]), gzipSync(bytes)])
        expect(await edgesIn(packed)).toBe(expected);
    },
  );

  test("frames and streams that follow each other are one file", async () => {
    const skippable = Buffer.of(0x50, 0x2a, 0x4d, 0x18, 2, 0, 0, 0, 9, 9);
    expect(await edgesIn(Buffer.concat([skippable, zstd(["ana", 3, "bo\n"]), zstd(["bo cy"])]))).toBe(NAMES);
    const bzip2 = bytesOf("cases/edges.csv.bz2");
    expect((await read(Buffer.concat([bzip2, bzip2]))).report).toMatchObject({
      rows: 48,
      packing: ["bzip2"],
    });
  });

  test("packing does not change the digest", async () => {
    const digests = await Promise.all(
      [CSV, zip({ a: CSV }), zstd([CSV])].map(async (bytes) => (await read(bytes, { digest: true })).digest),
    );
    expect(new Set(digests).size).toBe(1);
  });

  test("of several entries, the one named like edges is read, or else the user chooses", async () => {
    const file = await read(
      zip({ "README.md": "x", "__MACOSX/._edges.csv": "x", "d/nodes.csv": "id\n", "d/edges.csv": CSV }),
    );
    expect([edgesOf(file).join(" "), file.report.notes[0]]).toEqual([
      NAMES,
      expect.stringContaining('only "d/edges.csv" was read'),
    ]);
    const two = zip({ "d/2023.csv": "a,b\n", "d/2024.csv": CSV });
    expect(await refusal(two)).toContain('"d/2023.csv", "d/2024.csv". Pass --entry');
    expect(await edgesIn(two, { entry: "2024.csv" })).toBe(NAMES);
  });

  test.each(["edges.csv.bz2", "edges.csv.zst", "edges.zip", "edges.xlsx", "edges.parquet"])(
    "%s is refused wherever it is cut short",
    async (name) => {
      const bytes = bytesOf(`cases/${name}`);
      for (const length of [12, bytes.length >> 1, bytes.length - 5, bytes.length - 1]) {
        expect(await refusal(bytes.subarray(0, length), { skipBadRows: true })).toMatch(
          /data is (truncated|damaged)/,
        );
      }
    },
  );

  test.each(["cases/edges.csv.bz2", "checked.zst", "cases/edges.zip"])(
    "a changed byte in %s never gives another graph",
    async (name) => {
      const bytes = bytesOf(name);
      const whole = await refusal(bytes);
      for (let at = 10; at < bytes.length; at += 3) {
        const changed = Buffer.from(bytes);
        changed[at] ^= 4;
        const outcome = await refusal(changed, { skipBadRows: true });
        if (outcome.startsWith("accepted")) expect(outcome).toBe(whole);
      }
    },
  );

  test.each([
    [
      "zstd",
      () =>
        zstd([
          "1 2",
          ...Array(4000)
            .fill(["\n#", 1 << 17])
            .flat(),
        ]),
      "200 times its size",
    ],
    ["bzip2", () => bytesOf("spaces.bz2"), "200 times its size"],
    ["zip", () => zip({ a: CSV }, 2 ** 31), "200 times its size"],
    ["zip that hides its size", () => zip({ a: CSV.repeat(1000) }, 100), "damaged"],
    ["a zstd window", () => zstd([CSV], 30), "limit of 128 MiB"],
    ["layers", () => gzipSync(gzipSync(gzipSync(gzipSync(CSV)))), "more than 3 times"],
    ["a workbook", () => zip({ "xl/workbook.xml": "x" }, 2 ** 29), "limit of 256 MiB"],
    ["a workbook's range", () => bytesOf("far-cell.xlsx"), "50,000,000 cells"],
  ])("%s beyond the limit is refused", async (_, bytes, message) => {
    expect(await refusal(bytes())).toContain(message);
  });
});

test("a workbook's sheet is chosen by name, and its cells keep their text, numbers and dates", async () => {
  const book = bytesOf("sheets.xlsx");
  expect(await refusal(book)).toContain('"People", "2023", "2024". Pass --sheet');
  const file = await read(book, { sheet: "2023" });
  expect([edgesOf(file), timesOf(file)]).toEqual([
    ["007~7=0.3", "7~Li, Ana=2"],
    [1704067200, 1704153600],
  ]);
  expect(await refusal(book, { sheet: "2024" })).toContain('f:3: weight "heavy"');
});

test("Parquet keeps large ids, times and nulls across row groups", async () => {
  const file = await read(bytesOf("types.parquet"));
  expect(edgesOf(file)).toEqual(["7~9007199254740993123=1.5", "7~9007199254740993124"]);
  expect([timesOf(file), nodesOf(file).includes("8")]).toEqual([[1704067200, 1704153600], true]);
});

test("a Parquet column of lists gives each friend", async () => {
  const file = await read(bytesOf("lists.parquet"));
  expect([edgesOf(file), nodesOf(file).length]).toEqual([['Li, "Ana"~NA', 'Li, "Ana"~bo', "NA~bo"], 4]);
});
