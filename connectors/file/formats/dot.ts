/**
 * Graphviz DOT, as a stream of tokens. The parsers on npm hold a whole syntax tree, at some 4 kB an edge, or
 * turn an id such as 007 into a number.
 */

import { type Journal, quote } from "../journal.js";
import { MAX_DEPTH } from "../limits.js";
import { DeclaredGraph } from "./declared-graph.js";
import type { Reader } from "./head.js";
import { eachToken } from "./tokens.js";

/** Space, a comment, a string, HTML, an operator, a word, or one other character. A comment, a string or HTML may be unclosed. */
const TOKEN =
  /\s+|(?:#|\/\/)[^\n]*|\/\*[\s\S]*?(?:\*\/|$)|"[^"\\]*(?:\\[\s\S]?[^"\\]*)*"?|<(?:[^<>]|<[^<>]*>?)*>?|-[->]|-?[\w.\u0080-\uffff]+|[\s\S]/y;
const KEYWORD = /^(strict|graph|digraph|subgraph|node|edge)$/i;
const END = "";

/** A part of the grammar. It asks for each next token with `yield`. */
type Rule<Result = void> = Generator<void, Result, string>;
type Attributes = Map<string, string>;

class DotDocument {
  readonly graph: DeclaredGraph;
  line = 1;
  #token = END;
  #directed = false;

  constructor(readonly journal: Journal) {
    this.graph = new DeclaredGraph(journal, "id");
  }

  *document(): Rule {
    this.#token = yield;
    yield* this.#accept("strict");
    this.#directed = yield* this.#accept("digraph");
    if (!this.#directed) yield* this.#expect("graph");
    this.journal.report.directed = this.#directed;
    if (!this.#is("{")) yield* this.#id();
    yield* this.#block(new Map(), 0);
    if (this.#token !== END)
      throw this.journal.refusal("a second graph starts here. Save each in its own file.", this.line);
  }

  /** Returns the nodes that a subgraph names, since it may be the end of an edge. */
  *#block(outerDefaults: Attributes, depth: number): Rule<string[]> {
    if (depth > MAX_DEPTH) throw this.#fault(`subgraphs are nested more than ${MAX_DEPTH} deep, the limit`);
    const defaults = new Map(outerDefaults);
    const members = new Set<string>();
    yield* this.#expect("{");
    while (!(yield* this.#accept("}"))) {
      if (yield* this.#accept(";")) continue;
      if (yield* this.#accept("edge")) yield* this.#attributes(defaults);
      else if ((yield* this.#accept("node")) || (yield* this.#accept("graph")))
        yield* this.#attributes(new Map());
      else for (const id of yield* this.#statement(defaults, depth)) if (depth > 0) members.add(id);
    }
    return [...members];
  }

  *#statement(defaults: Attributes, depth: number): Rule<string[]> {
    const { line } = this;
    const ends = [yield* this.#end(defaults, depth)];
    if (yield* this.#accept("=")) {
      yield* this.#id();
      return [];
    }
    while ((yield* this.#accept("--")) || (yield* this.#accept("->")))
      ends.push(yield* this.#end(defaults, depth));
    const attributes = yield* this.#attributes(new Map(ends.length > 1 ? defaults : []));
    const ids = ends.flat();
    // A node may be given another label later on, and `\N` stands for its id.
    const label =
      ends.length === 1 && this.journal.options.nodeNames === "label" ? attributes.get("label") : "";
    for (const id of ids) this.graph.node(id, label === "\\N" ? "" : label, line);
    const mutual = !this.#directed || /^(both|none)$/.test(attributes.get("dir") ?? "");
    // An invisible edge only arranges the drawing.
    if (ends.length > 1 && /\binvis/.test(attributes.get("style") ?? "")) {
      this.journal.tally("Invisible edges were left out", line);
      return ids;
    }
    for (let at = 1; at < ends.length; at++) {
      for (const source of ends[at - 1]) {
        for (const target of ends[at]) this.graph.edge(source, target, attributes, line, mutual);
      }
    }
    return ids;
  }

  /** A subgraph, or nodes with their ports. */
  *#end(defaults: Attributes, depth: number): Rule<string[]> {
    if ((yield* this.#accept("subgraph")) && !this.#is("{")) yield* this.#id();
    if (this.#is("{")) return yield* this.#block(defaults, depth + 1);
    const ids: string[] = [];
    do {
      ids.push(yield* this.#id());
      while (yield* this.#accept(":")) yield* this.#id();
    } while (yield* this.#accept(","));
    return ids;
  }

  *#attributes(into: Attributes): Rule<Attributes> {
    while (yield* this.#accept("[")) {
      while (!(yield* this.#accept("]"))) {
        const name = yield* this.#id();
        into.set(name, (yield* this.#accept("=")) ? yield* this.#id() : "true");
        if (!(yield* this.#accept(","))) yield* this.#accept(";");
      }
    }
    return into;
  }

  *#id(): Rule<string> {
    let id = "";
    do {
      const token = this.#token;
      if (token[0] === '"' || token[0] === "<")
        id += token.slice(1, -1).replace(/\\\n|\\(")|(\\\\)/g, "$1$2");
      else if (/^-?[\w.\u0080-\uffff]/.test(token) && !KEYWORD.test(token)) id += token;
      else throw this.#unexpected("an id");
      this.#token = yield;
    } while (yield* this.#accept("+"));
    return id;
  }

  #is(word: string): boolean {
    return this.#token.length === word.length && this.#token.toLowerCase() === word;
  }

  *#accept(word: string): Rule<boolean> {
    if (!this.#is(word)) return false;
    this.#token = yield;
    return true;
  }

  *#expect(word: string): Rule {
    if (!(yield* this.#accept(word))) throw this.#unexpected(quote(word));
  }

  #unexpected(wanted: string): Error {
    return this.#fault(
      this.#token === END
        ? `the file ends where ${wanted} is expected`
        : `${wanted} is expected, not ${quote(this.#token)}`,
    );
  }

  #fault(cause: string): Error {
    return this.journal.refusal(`${cause}. Fix the DOT, or export the graph again.`, this.line);
  }
}

export const read: Reader = async (text, journal) => {
  const document = new DotDocument(journal);
  const grammar = document.document();
  grammar.next();
  await eachToken(text, TOKEN, journal, (token, line) => {
    document.line = line;
    if (!/^(#|\/[/*])/.test(token)) grammar.next(token);
  });
  grammar.next(END);
  return document.graph.close();
};
