import { GraphBuilder } from "../../src/graph/builder.js";
import { idProblem } from "../../src/graph/events.js";
import { Graph } from "../../src/graph/graph.js";
import { Network } from "../../src/graph/network.js";
import { build, type Content } from "./content.js";
import { isGoodId, readTime, readWeight } from "./fields.js";
import { counted, type Journal, quote } from "./journal.js";
import { isTimeName, isWeightName } from "./names.js";
import type { Column } from "./options.js";
import { TimedRows } from "./timeline.js";

/** Attribute names beyond this many are not listed. */
const MOST_NAMES = 100;

/** A copy that does not keep alive the whole chunk that the text was sliced from. */
const detached = (text: string): string => (text.length < 13 ? text : Buffer.from(text).toString());

type Role = "weight" | "time" | "ignored";

/** The attributes of a file's edges, and which of them are the weight and the time. */
export class EdgeAttributes {
  readonly #roles = new Map<string, Role>();

  constructor(readonly journal: Journal) {}

  roleOf(name: string): Role {
    let role = this.#roles.get(name);
    if (role === undefined) {
      const { options, report } = this.journal;
      const is = (option: Column | undefined, byDefault: boolean): boolean =>
        option === undefined
          ? byDefault
          : option !== "none" && String(option).toLowerCase() === name.toLowerCase();
      const isWeight = is(
        options.weight,
        /^(edge.?)?weight$/i.test(name) || (report.format === "gml" && name === "value"),
      );
      const isTime = is(options.timeColumn, isTimeName(name) || name === "start");
      role = isWeight ? "weight" : isTime ? "time" : "ignored";
      // Edges of one file must not mix two clocks.
      if (role === "time" && this.nameOf("time") !== undefined) role = "ignored";
      if (this.#roles.size < MOST_NAMES || role !== "ignored") this.#roles.set(name, role);
    }
    return role;
  }

  nameOf(role: Role): string | undefined {
    const names = this.#namesOf(role);
    return names.find((name) => name !== "value") ?? names[0];
  }

  /** Puts the attributes in the report, and refuses an option that named none of them. */
  close(): void {
    const { journal } = this;
    const [weight, time, ignored] = [this.nameOf("weight"), this.nameOf("time"), this.#namesOf("ignored")];
    for (const [flag, option, found] of [
      ["--weight", journal.options.weight, weight],
      ["--time-column", journal.options.timeColumn, time],
    ]) {
      if (option === undefined || option === "none" || found !== undefined) continue;
      const names = [...this.#roles.keys()].map(quote).join(", ") || "no attributes";
      throw journal.refusal(`${flag} ${quote(String(option))} names no attribute. The edges have ${names}.`);
    }
    const spare = ignored.find((name) => isWeightName(name) || name === "value");
    if (spare && weight === undefined && journal.options.weight === undefined) {
      journal.note(
        `The attribute ${quote(spare)} was ignored. If it holds weights, pass --weight with its name.`,
      );
    }
    journal.report.columns = { source: "source", target: "target", weight, time, ignored };
  }

  #namesOf(role: Role): string[] {
    return [...this.#roles].filter(([, its]) => its === role).map(([name]) => name);
  }
}

/** Collects the graph of a format that declares its nodes and gives its edges attributes. */
export class DeclaredGraph {
  readonly #builder = new GraphBuilder();
  readonly #attributes: EdgeAttributes;
  readonly #timed: TimedRows | undefined;
  /** By node: its label, "" if it was declared without one, and undefined if only an edge names it. */
  readonly #labels: (string | undefined)[] = [];
  #firstUntimed: number | undefined;

  /** `names` says what names a node by default. */
  constructor(
    readonly journal: Journal,
    readonly names: "id" | "label",
  ) {
    this.#attributes = new EdgeAttributes(journal);
    this.#timed = journal.options.times ? new TimedRows() : undefined;
  }

  node(id: string | undefined, label: string | undefined, line: number): void {
    if (!isGoodId(id, "node id", line, this.journal)) return;
    const u = this.#index(id);
    const earlier = this.#labels[u];
    if (earlier && label && earlier !== label) {
      this.journal.badRow(
        line,
        `the node id ${quote(id)} is given to both ${quote(earlier)} and ${quote(label)}`,
      );
    } else {
      this.#labels[u] = earlier || detached(label ?? "");
    }
  }

  edge(
    source: string | undefined,
    target: string | undefined,
    attributes: ReadonlyMap<string, string>,
    line: number,
  ): void {
    const { journal } = this;
    if (!isGoodId(source, "source", line, journal) || !isGoodId(target, "target", line, journal)) return;
    let weightText: string | undefined;
    let timeText: string | undefined;
    for (const [name, value] of attributes) {
      const role = this.#attributes.roleOf(name);
      if (role === "weight" && (weightText === undefined || name !== "value")) weightText = value.trim();
      if (role === "time") timeText = value;
    }
    const weight = weightText ? readWeight(weightText, line, journal) : 1;
    const time = this.#timed && timeText !== undefined && weight > 0 ? readTime(timeText, line, journal) : 0;
    if (Number.isNaN(weight + time)) return;
    if (timeText === undefined) this.#firstUntimed ??= line;
    const [u, v] = [this.#index(source), this.#index(target)];
    this.#builder.edge(u, v, weight);
    this.#timed?.add(u, v, time);
    journal.report.rows++;
  }

  close(): Content {
    const { journal } = this;
    this.#attributes.close();
    const graph = build(this.#builder, journal);
    const undeclared = graph.ids.filter((_, u) => this.#labels[u] === undefined);
    if (undeclared.length > 0 && undeclared.length < graph.nodeCount) {
      journal.note(
        `Added ${counted(undeclared.length, "node")} that only edges name, such as ${quote(undeclared[0])}.`,
      );
    }
    const timeline = journal.report.columns?.time ? this.#timed?.earliest(graph.ids.length) : undefined;
    if (timeline && this.#firstUntimed)
      journal.note(`Edges without a time, from line ${this.#firstUntimed}, count as the oldest.`);
    return { network: new Network(this.#named(graph)), timeline };
  }

  #index(id: string): number {
    const u = this.#builder.node(detached(id));
    if (u === this.#labels.length) this.#labels.push(undefined);
    return u;
  }

  #named(graph: Graph): Graph {
    const { journal } = this;
    const asked = journal.options.nodeNames;
    const names = graph.ids.map((id, u) => this.#labels[u] || id);
    if ((asked ?? this.names) === "id" || names.every((name, u) => name === graph.ids[u])) return graph;
    const seen = new Set<string>();
    const bad = names.find((name) => idProblem(name) !== undefined || seen.size === seen.add(name).size);
    if (bad !== undefined) {
      const cause = `the label ${quote(bad)} ${idProblem(bad) ?? "belongs to several nodes"}`;
      if (asked) throw journal.refusal(`${cause}. Fix it, or pass --node-names id.`);
      journal.note(`Nodes are named by their ids, because ${cause}.`);
      return graph;
    }
    if (!asked) journal.note("Nodes are named by their labels; --node-names id keeps their numbers.");
    // A graph fresh from the builder has no gaps between its rows.
    const { count, target, weight } = graph.adjacency;
    return new Graph(names, { count, target, weight, origin: new Uint8Array(target.length) });
  }
}
