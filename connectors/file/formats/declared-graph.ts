import { idProblem } from "../../../src/network/events.js";
import type { Network } from "../../../src/network/network.js";
import { isGoodId } from "../check-fields.js";
import { Collector } from "../collector.js";
import { EdgeAttributes } from "../columns/edge-attributes.js";
import { counted, type Journal, quote } from "../journal.js";

/** A copy that does not keep alive the whole chunk that the text was sliced from. */
const detached = (text: string): string => (text.length < 13 ? text : Buffer.from(text).toString());

/** Collects the graph of a format that declares its nodes and gives its edges attributes. */
export class DeclaredGraph {
  readonly #collector: Collector;
  readonly #attributes: EdgeAttributes;
  /** By node: its label, "" if it was declared without one, and undefined if only an edge names it. */
  readonly #labels: (string | undefined)[] = [];

  /** `names` says what names a node by default. */
  constructor(
    readonly journal: Journal,
    readonly names: "id" | "label",
  ) {
    this.#collector = new Collector(journal);
    this.#attributes = new EdgeAttributes(journal);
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

  /** A `mutual` edge is one that the file calls undirected. */
  edge(
    source: string | undefined,
    target: string | undefined,
    attributes: ReadonlyMap<string, string>,
    line: number,
    mutual = false,
  ): void {
    const { journal } = this;
    if (!isGoodId(source, "source", line, journal) || !isGoodId(target, "target", line, journal)) return;
    const values = this.#attributes.read(attributes, line);
    if (values === undefined) return;
    const [u, v] = [this.#index(source), this.#index(target)];
    if (values.standing === "edge") this.#collector.edge(u, v, values.weight, values.time, mutual);
    else this.#collector.leaveOut(u, v, values.standing);
  }

  close(): Network {
    this.#attributes.close();
    return this.#collector.close((ids) => {
      const undeclared = ids.filter((_, u) => this.#labels[u] === undefined);
      if (undeclared.length > 0 && undeclared.length < ids.length) {
        this.journal.note(
          `Added ${counted(undeclared.length, "node")} that only edges name, such as ${quote(undeclared[0])}.`,
        );
      }
      return this.#namesOf(ids);
    });
  }

  #index(id: string): number {
    const u = this.#collector.node(detached(id));
    if (u === this.#labels.length) this.#labels.push(undefined);
    return u;
  }

  #namesOf(ids: readonly string[]): string[] | undefined {
    const { journal } = this;
    const asked = journal.options.nodeNames;
    const names = ids.map((id, u) => this.#labels[u] || id);
    if ((asked ?? this.names) === "id" || names.every((name, u) => name === ids[u])) return undefined;
    const seen = new Set<string>();
    const bad = names.find((name) => idProblem(name) !== undefined || seen.size === seen.add(name).size);
    if (bad !== undefined) {
      const cause = `the label ${quote(bad)} ${idProblem(bad) ?? "belongs to several nodes"}`;
      if (asked) throw journal.refusal(`${cause}. Fix it, or pass --node-names id.`);
      journal.note(`Nodes are named by their ids, because ${cause}.`);
      return undefined;
    }
    if (!asked) journal.note("Nodes are named by their labels; --node-names id keeps their numbers.");
    return names;
  }
}
