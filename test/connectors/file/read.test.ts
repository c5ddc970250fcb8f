import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { afterAll, describe, expect, test } from "vitest";
import { readGraphFile } from "../../../connectors/file/read.js";
import { edgesIn, edgesOf, lines, read, refusal } from "./support.js";

const TEXT = "source,target\nJosé,Zoë\nZoë,€’\n";
const EDGES = ["José~Zoë", "Zoë~€’"];
const latin1 = (text) => Buffer.from(text, "latin1");
const utf16 = (text) => Buffer.from(text, "utf16le");

describe("encodings and line ends", () => {
  test.each([
    ["UTF-8", TEXT, "utf-8"],
    ["UTF-8 with a mark", `\ufeff${TEXT}`, "utf-8"],
    ["UTF-16LE", utf16(`\ufeff${TEXT}`), "utf-16le"],
    ["UTF-16BE", utf16(`\ufeff${TEXT}`).swap16(), "utf-16be"],
    ["UTF-16LE without a mark", utf16(TEXT), "utf-16le"],
    ["UTF-16BE without a mark", utf16(TEXT).swap16(), "utf-16be"],
    ["Windows-1252", latin1(TEXT.replace("€’", "\x80\x92")), "windows-1252"],
    ["CRLF", TEXT.replaceAll("\n", "\r\n"), "utf-8"],
    ["bare CR", TEXT.replaceAll("\n", "\r"), "utf-8"],
    ["gzip of UTF-16", gzipSync(utf16(`\ufeff${TEXT}`)), "utf-16le"],
    ["gzip in two members", Buffer.concat([gzipSync(TEXT.slice(0, 16)), gzipSync(TEXT.slice(16))]), "utf-8"],
  ])("%s is read, wherever its chunks end", async (_, content, encoding) => {
    for (const chunkSize of [1, 2, 3, 1000]) {
      const file = await read(content, {}, chunkSize);
      expect([edgesOf(file), file.report.encoding]).toEqual([EDGES, encoding]);
    }
  });

  test("Windows-1252 is noticed however late its first accent comes", async () => {
    const file = await read(latin1(`${lines(20_000, (at) => `${at},${at + 1}`)}1,Zo\xeb\n`));
    expect(file.network.graph.indexOf("Zoë")).toBeGreaterThan(0);
    expect(file.report.notes.join()).toContain("read as Windows-1252");
  });

  test("another code page is asked for, then read", async () => {
    const russian = latin1("a,b\nb,\xc8\xe2\xe0\xed\n");
    expect(await refusal(russian)).toMatch(/^f:2: .*--encoding/);
    expect(await edgesIn(russian, { encoding: "windows-1251" })).toBe("a~b b~Иван");
  });

  test("XML's declared encoding is used", async () => {
    const xml =
      '<?xml version="1.0" encoding="ISO-8859-2"?><graphml><graph><edge source="\xa3" target="a"/></graph></graphml>';
    expect(await edgesIn(latin1(xml))).toBe("a~Ł");
  });

  test.each([
    [
      "two encodings in one file",
      Buffer.concat([Buffer.from("a,Zoë\n"), latin1("b,Zo\xeb\n")]),
      "f:2: the file mixes",
    ],
    [
      "bad bytes after a UTF-8 mark",
      latin1("\xef\xbb\xbfa,b\nb,\xe9\n"),
      "f:2: this line is not valid UTF-8",
    ],
    ["UTF-16 cut short", utf16("\ufeffa,b\n").subarray(0, -1), "not valid utf-16le"],
    ["UTF-32", latin1("\xff\xfe\0\0a\0\0\0"), "utf-32 is not supported"],
    ["a zero byte", `${lines(30, () => "a,b")}\0`, "f:31: the file holds a zero byte"],
    ["an old workbook", latin1("\xd0\xcf\x11\xe0"), "Save the sheet as XLSX or CSV"],
    ["a tar archive", gzipSync(`${"x".repeat(257)}ustar\0`), "tar archive"],
  ])("%s is refused", async (_, content, message) => {
    expect(await refusal(content)).toContain(message);
  });
});

describe("limits", () => {
  test("gzip that is cut short or damaged is refused, even when bad rows are skipped", async () => {
    const packed = gzipSync(lines(5000, (at) => `${at} ${at + 1}`));
    for (const length of [2, 10, packed.length >> 1, packed.length - 1]) {
      expect(await refusal(packed.subarray(0, length), { skipBadRows: true })).toContain(
        "gzip data is truncated",
      );
    }
    packed[packed.length - 6] ^= 1;
    expect(await refusal(packed)).toContain("gzip data is damaged");
  });

  test("a gzip bomb is refused", async () => {
    const member = gzipSync(`# ${"x".repeat(1 << 19)}\n`);
    const bomb = Buffer.concat([gzipSync("1 2\n"), ...Array(4000).fill(member)]);
    expect(await refusal(bomb)).toContain("200 times its size");
  });

  test("a line may be 1 MiB long and no longer", async () => {
    const withLine = (length) => `from,to,note\na,b,x\nb,c,${"x".repeat(length - 4)}\n`;
    expect(await edgesIn(withLine(1 << 20))).toBe("a~b b~c");
    expect(await refusal(withLine((1 << 20) + 1))).toContain(
      "f:3: the line is longer than the limit of 1 MiB",
    );
  });

  test("a quote that never closes does not hold the rest of the file", async () => {
    const file = await read(`from,to\n"a,b\n${lines(200_000, (at) => `${at},${at + 1}`)}`, {
      skipBadRows: true,
    });
    expect([file.network.graph.edgeCount, file.report.skipped]).toEqual([200_000, 1]);
  });
});

describe("files", () => {
  const folder = mkdtempSync(join(tmpdir(), "granch-files-"));
  afterAll(() => rmSync(folder, { recursive: true }));

  test("the content decides the format, and errors name the path", async () => {
    const path = join(folder, "graph.gexf");
    writeFileSync(path, gzipSync("a b 1\nb c x\n"));
    await expect(readGraphFile(path)).rejects.toThrow(`${path}:2: weight "x"`);
    expect(edgesOf(await readGraphFile(path, { weight: "none" }))).toEqual(["a~b", "b~c"]);
  });

  test("a missing file and a folder are named as such", async () => {
    await expect(readGraphFile(join(folder, "none"))).rejects.toThrow("no such file");
    await expect(readGraphFile(folder)).rejects.toThrow("this is a folder");
  });

  test.each([{ wieght: 3 }, { weight: 0 }, { delimiter: "ab" }, { encoding: "klingon" }, { skipLines: -1 }])(
    "the options %j are refused",
    async (options) => {
      await expect(readGraphFile(folder, options)).rejects.toThrow(/file option/);
    },
  );

  test("the digest follows the content and the options that shape the graph", async () => {
    const digest = async (content, options = {}) =>
      (await read(content, { ...options, digest: true })).digest;
    const plain = await digest("a b 2\n");
    expect(await digest(gzipSync("a b 2\n"), { times: true, weight: undefined })).toBe(plain);
    expect(await digest("a b 3\n")).not.toBe(plain);
    expect(await digest("a b 2\n", { weight: "none" })).not.toBe(plain);
    expect((await read("a b 2\n")).digest).toBe("");
  });
});
