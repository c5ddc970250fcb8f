/** GraphML and GEXF. The parser knows XML's five entities and character references, and loads nothing. */
import { SaxesParser } from "saxes";
import { type Journal, quote } from "../journal.js";
import { inMiB, MAX_DEPTH, MAX_XML_PIECE } from "../limits.js";
import { parseTime } from "../values.js";
import { DeclaredGraph } from "./declared-graph.js";
import type { Reader } from "./head.js";

interface Element {
  /** Without its namespace prefix. */
  readonly name: string;
  readonly attributes: Readonly<Record<string, string | undefined>>;
  readonly line: number;
  text: string;
  /** A node's or an edge's data, by the name of its key. */
  values?: Map<string, string>;
  /** Whether all of a GEXF node's or edge's spells have ended, if it has any. */
  spellsEnded?: boolean;
}

/** Whether a GEXF element's `end`, or that of its last interval, is in the past. */
function hasEnded({ attributes: { end, endopen, intervals }, spellsEnded }: Element): boolean {
  const last = end ?? endopen ?? intervals?.match(/,\s*([^,\])]+)[\])]>?\s*$/)?.[1];
  return last === undefined ? spellsEnded === true : parseTime(last.trim()) <= Date.now() / 1000;
}

/** GraphML's `key` or GEXF's `attribute`. */
interface Key {
  readonly name: string;
  readonly fallback?: string;
}

class GraphDocument {
  readonly graph: DeclaredGraph;
  readonly #open: Element[] = [];
  readonly #keys = { node: new Map<string, Key>(), edge: new Map<string, Key>() };
  readonly #endedNodes = new Set<string | undefined>();
  endedEdges = 0;
  #graphs = 0;
  #defaultType: string | undefined;

  constructor(readonly journal: Journal) {
    this.graph = new DeclaredGraph(journal, "id");
  }

  open(element: Element): void {
    const { journal } = this;
    const { name, attributes, line } = element;
    const depth = this.#open.push(element);
    if (depth > MAX_DEPTH) {
      throw journal.refusal(
        `elements are nested more than ${MAX_DEPTH} deep, the limit. Export the graph again.`,
        line,
      );
    }
    if (depth === 1) {
      if (name !== "graphml" && name !== "gexf") {
        const hint = /^html$/i.test(name)
          ? "It is a web page; download the raw file"
          : "Export the graph as one of them";
        throw journal.refusal(`the document is ${quote(name)}, not GraphML or GEXF. ${hint}.`, line);
      }
      journal.report.format = name;
    } else if (name === "graph" && depth === 2) {
      if (++this.#graphs > 1)
        throw journal.refusal("a second graph starts here. Save each in its own file.", line);
      // GEXF is undirected unless it says otherwise. GraphML has no such default.
      this.#defaultType =
        attributes.edgedefault ??
        attributes.defaultedgetype ??
        (journal.report.format === "gexf" ? "undirected" : undefined);
    }
  }

  text(text: string): void {
    const element = this.#open.at(-1);
    if ((element?.name === "data" || element?.name === "default") && element.text.length < MAX_XML_PIECE) {
      element.text += text;
    }
  }

  close(): void {
    const element = this.#open.pop();
    const parent = this.#open.at(-1);
    if (element === undefined || parent === undefined) return;
    const { name, attributes, line } = element;
    // Other programs' markup inside `data` may use the same names.
    const inGraph = parent.name === "graph" || parent.name === `${name}s`;
    if (name === "default") {
      parent.text = element.text;
    } else if (name === "key" || name === "attribute") {
      this.#declareKey(element, attributes.for ?? parent.attributes.class ?? "all");
    } else if (name === "data") {
      this.#setValue(parent, attributes.key, element.text);
    } else if (name === "attvalue") {
      this.#setValue(this.#open.at(-2), attributes.for ?? attributes.id, attributes.value ?? "");
    } else if (name === "spell" || name === "slice") {
      const owner = this.#open.at(-2);
      if (owner) owner.spellsEnded = owner.spellsEnded !== false && hasEnded(element);
    } else if (name === "node" && inGraph) {
      if (hasEnded(element)) this.#endedNodes.add(attributes.id);
      const { values } = element;
      const label = attributes.label ?? values?.get("label") ?? values?.get("name");
      this.graph.node(attributes.id, label?.trim(), line);
    } else if (name === "edge" && inGraph) {
      this.#edge(element);
    } else if (name === "hyperedge") {
      this.journal.badRow(line, "a hyperedge has no place in a graph of pairs");
    }
  }

  #declareKey({ attributes, text }: Element, scope: string): void {
    const { id = "" } = attributes;
    const key = {
      name: attributes["attr.name"] ?? attributes.title ?? id,
      fallback: text.trim() || undefined,
    };
    if (scope === "node" || scope === "all") this.#keys.node.set(id, key);
    if (scope === "edge" || scope === "all") this.#keys.edge.set(id, key);
  }

  #setValue(owner: Element | undefined, key: string | undefined, value: string): void {
    if (key === undefined || (owner?.name !== "node" && owner?.name !== "edge")) return;
    owner.values ??= new Map();
    owner.values.set(this.#keys[owner.name].get(key)?.name ?? key, value);
  }

  #edge(element: Element): void {
    const { attributes, values = new Map(), line } = element;
    const { journal } = this;
    const isOver =
      hasEnded(element) || this.#endedNodes.has(attributes.source) || this.#endedNodes.has(attributes.target);
    if (isOver && journal.report.format === "gexf" && journal.options.statusColumn !== "none") {
      this.endedEdges++;
      journal.tally("Edges that have ended were left out; --status-column none keeps them", line);
      return;
    }
    for (const name of ["weight", "start", "timestamp"]) {
      if (attributes[name] !== undefined && !values.has(name)) values.set(name, attributes[name]);
    }
    for (const { name, fallback } of this.#keys.edge.values()) {
      if (fallback !== undefined && !values.has(name)) values.set(name, fallback);
    }
    const type = attributes.directed ?? attributes.type ?? this.#defaultType ?? "";
    if (/^(true|directed)$/.test(type)) this.journal.report.directed = true;
    this.graph.edge(
      attributes.source,
      attributes.target,
      values,
      line,
      /^(false|undirected|mutual)$/.test(type),
    );
  }
}

export const read: Reader = async (text, journal) => {
  const parser = new SaxesParser();
  const document = new GraphDocument(journal);
  // XML allows nothing before its declaration, but editors and templates put empty lines there.
  let linesAbove = 0;
  let started = false;
  let sinceTag = 0;
  const line = (): number => linesAbove + parser.line;
  parser.on("opentag", ({ name, attributes }) => {
    sinceTag = 0;
    document.open({ name: name.slice(name.indexOf(":") + 1), attributes, line: line(), text: "" });
  });
  parser.on("closetag", () => document.close());
  parser.on("text", (piece) => document.text(piece));
  parser.on("cdata", (piece) => document.text(piece));
  parser.on("error", ({ message }) => {
    const cause = message.replace(/^\d+:\d+: |\.$/g, "");
    const remedy = cause.includes("entity")
      ? "Entities are never expanded or fetched: write the text itself, and & as &amp;"
      : "Fix it, or export the graph again";
    throw journal.refusal(`the XML is not well formed: ${quote(cause)}. ${remedy}.`, line());
  });
  for await (const chunk of text) {
    let piece = chunk.toString();
    if (!started) {
      const content = piece.trimStart();
      linesAbove += piece.slice(0, piece.length - content.length).split("\n").length - 1;
      started = content !== "";
      piece = content;
    }
    sinceTag += piece.length;
    parser.write(piece);
    if (sinceTag > MAX_XML_PIECE) {
      const cause = `a tag, text or comment is longer than the limit of ${inMiB(MAX_XML_PIECE)}`;
      throw journal.refusal(`${cause}. Export the graph without it.`, line());
    }
  }
  parser.close();
  if (document.endedEdges > 0 && journal.report.rows === 0)
    throw journal.refusal("every edge has ended. Pass --status-column none to read them all the same.");
  return document.graph.close();
};
