import { checkSize } from "../../../src/graph/limits.js";
import { eachLine } from "../bytes/lines.js";
import { counted, type Journal, quote } from "../journal.js";
import { toNumber } from "../values.js";
import { DeclaredGraph } from "./declared-graph.js";
import type { Reader } from "./head.js";

/** The drawing parameters that may follow an edge's ends where it has no weight. */
const DRAWING = /^(c|p|w|s|a|ap|l|lp|lr|lphi|lc|la|fos|font|[hak][12]|\[.*)$/i;
/** The parts of a project file that describe no edges. */
const OTHER_SECTIONS = /^(partition|vector|permutation|cluster|hierarchy)$/;

const wordsOf = (text: string): string[] =>
  Array.from(
    text.matchAll(/"((?:\\"(?!\s|$)|[^"])*)"|\S+/g),
    ([word, quoted]) => quoted?.replaceAll('\\"', '"') ?? word,
  );

class PajekDocument {
  readonly graph: DeclaredGraph;
  readonly relations = new Set<number>();
  #section = "";
  /** The number of vertices, once declared, and those of the first kind in a two-mode network. */
  #size: number | undefined;
  #firstMode = 0;
  /** Some programs count from 0. */
  #lowest = 1;
  #matrixCells = 0;

  constructor(readonly journal: Journal) {
    this.graph = new DeclaredGraph(journal, "label");
  }

  take(text: string, line: number): void {
    if (text[0] === "%" || text[0] === "#") return;
    const words = text.includes('"') ? wordsOf(text) : text.split(/\s+/);
    // A relation's number follows the keyword, as in `*Arcs :2`, or starts an edge's line, as in `2: 1 3`.
    if (text[0] === "*" && /^:\d+$/.test(words[1] ?? "")) this.relations.add(Number(words[1].slice(1)));
    if (/^(arcs|edges)/.test(this.#section) && /^\d+:$/.test(words[0]))
      this.relations.add(Number.parseInt(words.shift() as string, 10));
    if (text[0] === "*") this.#begin(words, line);
    else if (this.#section === "vertices") this.#vertex(words, line);
    else if (this.#section === "arcs" || this.#section === "edges") {
      this.#edge(words[0], words[1], DRAWING.test(words[2] ?? "") ? undefined : words[2], line);
    } else if (this.#section.endsWith("list")) {
      for (const target of words.slice(1)) this.#edge(words[0], target, undefined, line);
    } else if (this.#section === "matrix") {
      for (const cell of words) this.#matrixCell(cell, line);
    } else if (this.#section !== "other") {
      this.journal.badRow(line, `${quote(text)} is outside *Vertices, *Edges and *Arcs`);
    }
  }

  /** Ends the section. Vertices need no line of their own. */
  end(line: number): void {
    if (this.#section === "vertices") {
      for (let id = 0; id < (this.#size ?? 0); id++)
        this.graph.node(String(id + this.#lowest), undefined, line);
    } else if (this.#section === "matrix") {
      const expected = (this.#firstMode || (this.#size ?? 0)) * ((this.#size ?? 0) - this.#firstMode);
      if (this.#matrixCells === expected) return;
      const cause = `the matrix has ${this.#matrixCells} cells where ${expected} are expected`;
      throw this.journal.refusal(`${cause}. Export the network again.`, line);
    }
  }

  #begin([keyword, size, firstMode]: string[], line: number): void {
    const { journal } = this;
    const section = keyword.slice(1).toLowerCase();
    this.end(line);
    // A partition or a vector has a *Vertices line of its own.
    if (OTHER_SECTIONS.test(section) || (section === "vertices" && this.#section === "other")) {
      this.#section = "other";
      return;
    }
    if (!/^(network|vertices|matrix|(arcs|edges)(list)?)$/.test(section)) {
      throw journal.refusal(
        `the section ${quote(keyword)} is not read. Save the network as *Edges or *Arcs.`,
        line,
      );
    }
    if ((section === "network" || section === "vertices") && this.#size !== undefined) {
      throw journal.refusal("a second network starts here. Save each in its own file.", line);
    }
    if (section === "vertices") {
      if (!/^\d+$/.test(size ?? "")) throw journal.refusal("*Vertices has no count. Add it.", line);
      this.#size = Number(size);
      this.#firstMode = /^\d+$/.test(firstMode ?? "") ? Number(firstMode) : 0;
      checkSize(this.#size, 0);
      if (this.#firstMode > 0 && this.#firstMode < this.#size) {
        journal.note(
          `The network has two modes: another kind of node, such as clubs, makes up its last ${counted(this.#size - this.#firstMode, "node")}. ` +
            "They were read as people and may be suggested. To make them groups, list the memberships in a table for --groups.",
        );
      }
    }
    this.#section = section;
    this.#matrixCells = 0;
  }

  #vertex([word, label]: string[], line: number): void {
    if (word === "0") this.#lowest = 0;
    const id = this.#vertexId(word, line);
    if (id !== undefined) this.graph.node(id, label, line);
  }

  #vertexId(word: string | undefined, line: number): string | undefined {
    const highest = (this.#size ?? Infinity) + this.#lowest - 1;
    const number = /^\d{1,15}$/.test(word ?? "") ? Number(word) : -1;
    if (number >= this.#lowest && number <= highest) return String(number);
    const range = `from ${this.#lowest}${this.#size === undefined ? "" : ` to ${highest}`}`;
    this.journal.badRow(
      line,
      word === undefined ? "the target is missing" : `${quote(word)} is not a vertex number ${range}`,
    );
    return undefined;
  }

  #edge(from: string, to: string | undefined, weight: string | undefined, line: number): void {
    const source = this.#vertexId(from, line);
    const target = source && this.#vertexId(to, line);
    if (target === undefined) return;
    const mutual = this.#section.startsWith("edges");
    if (!mutual && this.#firstMode === 0) this.journal.report.directed = true;
    this.graph.edge(source, target, new Map(weight === undefined ? [] : [["weight", weight]]), line, mutual);
  }

  #matrixCell(cell: string, line: number): void {
    const width = (this.#size ?? 0) - this.#firstMode;
    const at = this.#matrixCells++;
    if (toNumber(cell) === 0) return;
    const [row, column] = [Math.floor(at / width), this.#firstMode + (at % width)];
    this.#edge(String(row + this.#lowest), String(column + this.#lowest), cell, line);
  }
}

export const read: Reader = async (text, journal) => {
  const document = new PajekDocument(journal);
  let lastLine = 1;
  await eachLine(text, journal, (content, line) => {
    lastLine = line;
    document.take(content, line);
  });
  document.end(lastLine);
  if (document.relations.size > 1)
    journal.note(`The edges of all ${document.relations.size} relations were read as one graph.`);
  return document.graph.close();
};
