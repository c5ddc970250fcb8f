import { type Journal, quote } from "../journal.js";
import { MAX_DEPTH } from "../limits.js";
import { DeclaredGraph } from "./declared-graph.js";
import type { Reader } from "./head.js";
import { eachToken } from "./tokens.js";

/** Space, a comment, a string (perhaps still open), a bracket or a word. Every character starts one of them. */
const TOKEN = /\s+|#[^\n]*|"[^"]*"?|[[\]]|[^\s[\]"]+/y;
const ENTITIES = new Map(Object.entries({ quot: '"', amp: "&", lt: "<", gt: ">", apos: "'" }));

function unescaped(text: string): string {
  return text.replace(/&(?:#(\d{1,7})|#x([\da-f]{1,6})|(\w+));/gi, (whole, decimal, hex, name) => {
    if (name) return ENTITIES.get(name) ?? whole;
    const code = decimal ? Number(decimal) : Number.parseInt(hex, 16);
    return code <= 0x10ffff ? String.fromCodePoint(code) : whole;
  });
}

interface List {
  readonly key: string;
  readonly line: number;
  readonly values: Map<string, string>;
}

/** Parses GML, in which a list holds keys, and each key has a value or another list. */
class GmlDocument {
  readonly graph: DeclaredGraph;
  line = 1;
  readonly #open: List[] = [];
  #key: string | undefined;
  #graphs = 0;
  #mutual = false;

  constructor(readonly journal: Journal) {
    this.graph = new DeclaredGraph(journal, "label");
  }

  end(): void {
    if (this.#open.length > 0 || this.#key !== undefined) throw this.#fault("the file ends inside a list");
  }

  take(token: string): void {
    const key = this.#key;
    this.#key = undefined;
    if (key === undefined) {
      if (token === "]") this.#close();
      else if (/^[\p{L}_]/u.test(token)) this.#key = token.toLowerCase();
      else throw this.#fault(`a key is expected, not ${quote(token)}`);
    } else if (token === "]") {
      throw this.#fault(`the key ${quote(key)} has no value`);
    } else if (token === "[") {
      const depth = this.#open.push({ key, line: this.line, values: new Map() });
      if (depth > MAX_DEPTH) throw this.#fault(`lists are nested more than ${MAX_DEPTH} deep, the limit`);
      if (depth === 1 && key === "graph" && ++this.#graphs > 1)
        throw this.#fault("a second graph starts here");
    } else {
      if (token[0] === '"' && (token.length === 1 || !token.endsWith('"')))
        throw this.#fault("a quote is not closed");
      this.#open.at(-1)?.values.set(key, token[0] === '"' ? unescaped(token.slice(1, -1)) : token);
    }
  }

  #close(): void {
    const list = this.#open.pop();
    if (list === undefined) throw this.#fault("this bracket closes no list");
    const { key, values, line } = list;
    if (key === "graph" && values.get("directed") === "1") {
      this.journal.report.directed = true;
      if (this.#mutual && this.journal.options.directed)
        throw this.#fault('"directed 1" must come before the edges');
    }
    if (this.#open.length !== 1 || this.#open[0].key !== "graph") return;
    if (key === "node") this.graph.node(values.get("id"), values.get("label") ?? values.get("name"), line);
    if (key !== "edge") return;
    const [source, target] = [values.get("source"), values.get("target")];
    values.delete("source");
    values.delete("target");
    this.#mutual = this.#open[0].values.get("directed") !== "1";
    this.graph.edge(source, target, values, line, this.#mutual);
  }

  #fault(cause: string): Error {
    return this.journal.refusal(`${cause}. Fix the GML, or export the graph again.`, this.line);
  }
}

export const read: Reader = async (text, journal) => {
  const document = new GmlDocument(journal);
  document.line = await eachToken(text, TOKEN, journal, (token, line) => {
    document.line = line;
    if (token[0] !== "#") document.take(token);
  });
  document.end();
  return document.graph.close();
};
