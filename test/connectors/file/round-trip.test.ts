import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { InputError } from "../../../src/common/errors.js";
import { edgesOf, read } from "./support.js";

const RUNS = { seed: 5, numRuns: 300 };

const numericId = fc.oneof(
  fc.nat(40).map(String),
  fc.bigInt(0n, 10n ** 19n).map(String),
  fc.constantFrom("007", "1e5"),
);
const plainId = fc.oneof(numericId, fc.stringMatching(/^[A-Zé李][a-z0-9_.]{2,6}$/));
const textOf = (units) => fc.string({ unit: fc.constantFrom(...units), minLength: 1, maxLength: 6 });
const wildId = fc.oneof(plainId, textOf([...`ab1 ,;|\t"'#%<&]é😀\n`]));
const weight = fc.oneof(fc.integer({ min: 1, max: 999 }), fc.double({ min: 1e-30, max: 1000, noNaN: true }));

const rowsOf = (id) =>
  fc.uniqueArray(id, { minLength: 2, maxLength: 12 }).chain((ids) =>
    fc.array(fc.tuple(fc.constantFrom(...ids), fc.constantFrom(...ids), weight), {
      minLength: 1,
      maxLength: 30,
    }),
  );

/** The oracle: a map from each pair to its last weight. */
function expected(rows) {
  const pairs = new Map(rows.filter(([a, b]) => a !== b).map(([a, b, w]) => [[a, b].sort().join("~"), w]));
  return [...pairs].map(([pair, w]) => (w === 1 ? pair : `${pair}=${w}`)).sort();
}

const saving = fc.record({
  newline: fc.constantFrom("\n", "\r\n", "\r"),
  encoding: fc.constantFrom("utf8", "utf8-marked", "utf16le", "utf16be"),
  gzip: fc.boolean(),
  lastNewline: fc.boolean(),
  chunkSize: fc.integer({ min: 1, max: 300 }),
});

function saved(lines, { newline, encoding, gzip, lastNewline }) {
  const text =
    (encoding === "utf8" ? "" : "\ufeff") +
    `${lines.join("\n")}${lastNewline ? "\n" : ""}`.replaceAll("\n", newline);
  const bytes = Buffer.from(text, encoding.startsWith("utf8") ? "utf8" : "utf16le");
  if (encoding === "utf16be") bytes.swap16();
  return gzip ? gzipSync(bytes) : bytes;
}

const readsBack = (id, style, write) =>
  fc.assert(
    fc.asyncProperty(rowsOf(id), style, saving, async (rows, chosen, how) => {
      expect(edgesOf(await read(saved(write(rows, chosen), how), {}, how.chunkSize))).toEqual(expected(rows));
    }),
    RUNS,
  );

const idsIn = (rows) => [...new Set(rows.flatMap((row) => row.slice(0, 2)))];

const csvStyle = fc.record({
  delimiter: fc.constantFrom(",", ";", "\t", "|"),
  names: fc.constantFrom(
    ["source", "target"],
    ["From", "To"],
    ["user_id", "friend_id"],
    [":START_ID(P)", ":END_ID(P)"],
  ),
  order: fc.shuffledSubarray([0, 1, 2, 3, 4], { minLength: 5 }),
  title: fc.constantFrom([], ["Friends"], ["Export of friends, all regions", ""]),
  quoteAll: fc.boolean(),
  decimalComma: fc.boolean(),
  gaps: fc.boolean(),
});

function writeCsv(rows, { delimiter, names, order, title, quoteAll, decimalComma, gaps }) {
  const cell = (text) =>
    quoteAll || text.includes(delimiter) || /["\n]|^[\s#%]|\s$/.test(text)
      ? `"${text.replaceAll('"', '""')}"`
      : text;
  const line = (cells) => order.map((at) => cell(cells[at])).join(delimiter);
  // Alone, 1,234 is ambiguous; one more decimal settles it.
  const number = (w) =>
    decimalComma
      ? String(w)
          .replace(/\.\d{3}$/, "$&0")
          .replace(".", ",")
      : String(w);
  const body = rows.map(([a, b, w]) => line([a, b, number(w), "2024-01-31 10:00", `said; ${b}`]));
  return [
    ...title,
    line([...names, "Weight", "created", "note"]),
    ...body.flatMap((row) => (gaps ? [row, delimiter.repeat(4)] : [row])),
  ];
}

test("CSV with a header reads back, whatever its ids and however it is saved", () =>
  readsBack(wildId, csvStyle, writeCsv));

const listStyle = fc.record({
  delimiter: fc.constantFrom(" ", "   ", "\t", ",", ", ", ";", "|"),
  comment: fc.constantFrom([], ["# a graph, by Zoë"], ["% one", "% two"]),
  time: fc.constantFrom([], ["1700000000"], ["2024-01-31"]),
});
const writeList = (rows, { delimiter, comment, time }) => [
  ...comment,
  ...rows.map((row) => [...row, ...time].join(delimiter)),
];

test("an edge list without a header reads back", () => readsBack(plainId, listStyle, writeList));

function writeGml(rows, space) {
  const ids = idsIn(rows);
  const label = (id) => id.replace(/["&é]/gu, (character) => `&#${character.codePointAt(0)};`);
  return [
    ["graph", "["],
    ...ids.map((id, at) => ["node", "[", "id", at, "label", `"${label(id)}"`, "]"]),
    ...rows.map(([a, b, w]) => [
      "edge",
      "[",
      "target",
      ids.indexOf(b),
      "source",
      ids.indexOf(a),
      "weight",
      w,
      "]",
    ]),
    ["]"],
  ].map((words) => words.join(space));
}

test("GML reads back", () => readsBack(wildId, fc.constantFrom(" ", "\n", "\t"), writeGml));

function writePajek(rows, section) {
  const ids = idsIn(rows);
  const vertices = ids.map((id, at) => ` ${at + 1} "${id}" 0.5 0.5`);
  return [
    `*Vertices ${ids.length}`,
    ...vertices,
    section,
    ...rows.map(([a, b, w]) => `${ids.indexOf(a) + 1}\t${ids.indexOf(b) + 1} ${w}`),
  ];
}

test("Pajek reads back", () =>
  readsBack(
    wildId.filter((id) => !/["\n]/.test(id)),
    fc.constantFrom("*Edges", "*arcs"),
    writePajek,
  ));

function writeXml(rows, root) {
  const attribute = (id) => `"${id.replace(/["&<\t\n]/g, (character) => `&#${character.charCodeAt(0)};`)}"`;
  const ends = (a, b) => `source=${attribute(a)} target=${attribute(b)}`;
  return root === "gexf"
    ? [
        "<gexf><graph><edges>",
        ...rows.map(([a, b, w]) => `<edge ${ends(a, b)} weight="${w}"/>`),
        "</edges></graph></gexf>",
      ]
    : [
        '<graphml><key id="k" for="edge" attr.name="weight"/><graph>',
        ...rows.map(([a, b, w]) => `<edge ${ends(a, b)}><data key="k">${w}</data></edge>`),
        "</graph></graphml>",
      ];
}

test("GraphML and GEXF read back", () => readsBack(wildId, fc.constantFrom("graphml", "gexf"), writeXml));

const writeEvents = (rows, op) =>
  rows.map(([source, target, weight]) => JSON.stringify({ op, source, target, weight }));

test("NDJSON reads back", () => readsBack(wildId, fc.constantFrom("upsert", undefined), writeEvents));

test("a damaged file of any format is read or refused, and never crashes the reader", () => {
  const texts = rowsOf(plainId).chain((rows) =>
    fc.oneof(
      csvStyle.map((style) => writeCsv(rows, style)),
      listStyle.map((style) => writeList(rows, style)),
      fc.constantFrom(
        writeGml(rows, " "),
        writePajek(rows, "*Edges"),
        writeXml(rows, "graphml"),
        writeEvents(rows, "upsert"),
      ),
    ),
  );
  const edits = fc.array(fc.tuple(fc.nat(400), fc.nat(40), textOf([...`"\n ,;#%[]{}<>*-0\\`])), {
    minLength: 1,
    maxLength: 4,
  });
  return fc.assert(
    fc.asyncProperty(texts, edits, fc.boolean(), async (lines, changes, skipBadRows) => {
      const text = changes.reduce(
        (so, [at, cut, put]) =>
          so.slice(0, at % (so.length + 1)) + put + so.slice((at % (so.length + 1)) + cut),
        lines.join("\n"),
      );
      await read(text, { skipBadRows, times: true }).then(
        ({ network }) => network.graph.forEachEdge((_u, _v, w) => expect(w).toBeGreaterThan(0)),
        (error) => expect(error).toBeInstanceOf(InputError),
      );
    }),
    { ...RUNS, numRuns: 1000 },
  );
});
