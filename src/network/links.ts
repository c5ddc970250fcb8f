/**
 * People, and the friendships or follows between them. Walks run on `graph`. A link with a suspended end waits
 * in a second graph that nothing searches, and takes its writes there.
 */
import { edgeSeconds } from "../common/time.js";
import { Graph } from "../graph/graph.js";
import { API_ORIGIN, type EdgeEvent, type NodeEvent } from "./events.js";
import type { Entry } from "./feed.js";
import type { Part, Restoring, Saved } from "./part.js";
import type { Rules } from "./rules.js";

/** An edge stores its source in one byte. Beyond 255 sources, it is not recorded. */
const MAX_ORIGINS = 255;
const DAY_MS = 86_400_000;

export interface Link {
  readonly source: string;
  readonly target: string;
  readonly weight: number;
  /** In Unix seconds, or 0. */
  readonly time: number;
  /** The source that last wrote it. */
  readonly origin: string | undefined;
}

/** An event's time in Unix seconds, or 0. Nothing can have happened after it was logged. */
const secondsOf = (time: EdgeEvent["time"], { time: logged }: Entry): number =>
  Math.min(edgeSeconds(time), edgeSeconds(logged) || Number.POSITIVE_INFINITY);

export class Links implements Part {
  readonly ops = ["upsert", "delete", "add-node", "suspend", "unsuspend"] as const;
  /** Source names by the tag that their edges carry. */
  readonly origins: string[] = [API_ORIGIN];
  formerFriendDays = 0;
  readonly #held = new Graph();

  constructor(
    private readonly graph: Graph,
    private readonly rules: Rules,
  ) {}

  get(source: string, target: string): Link | undefined {
    const graph = this.#graphFor(source, target);
    if (graph.link(source, target) === 0) return undefined;
    return this.#linkAt(graph, graph.indexOf(source), graph.arrivalOf(target));
  }

  /** The links from and to a person. */
  of(id: string): Link[] {
    return [this.graph, this.#held].flatMap((graph) => this.#around(graph, id));
  }

  /** Every link once. The network may change between two steps. */
  *all(): Generator<Link> {
    yield* this.#allIn(this.graph);
    yield* this.#allIn(this.#held);
  }

  apply(event: EdgeEvent | NodeEvent, entry: Entry): void {
    if ("node" in event) {
      if (event.op === "add-node") this.graph.addNode(event.node);
      else this.#move(event.node, event.op === "suspend" ? this.graph : this.#held);
    } else if (event.source === event.target) return;
    else if (event.op === "upsert") this.#link(event, entry);
    else this.#unlink(event, entry);
  }

  erase(id: string): void {
    for (const graph of [this.graph, this.#held]) {
      if (graph.indexOf(id) >= 0) graph.removeNode(graph.indexOf(id));
    }
  }

  /** Two links to one person become one, as heavy as the heavier and as old as the older. */
  rename(id: string, to: string): void {
    const moved = this.of(id);
    if (this.graph.indexOf(id) >= 0) this.graph.addNode(to);
    this.erase(id);
    // A suspension may have come with the id.
    this.#move(to, this.graph);
    for (const link of moved) {
      const [source, target] = [link.source, link.target].map((end) => (end === id ? to : end));
      if (source === target) continue;
      const { weight, time, origin } = this.get(source, target) ?? link;
      const older = time > 0 && link.time > 0 ? Math.min(time, link.time) : time || link.time;
      this.#put({ source, target, weight: Math.max(weight, link.weight), time: older, origin });
    }
    for (const { source, target } of this.of(to)) this.#endRulesOfStrangers(source, target);
  }

  /** The snapshot holds `graph` itself. */
  save(): Saved {
    const facts = Array.from(this.#allIn(this.#held), (link) => ({ op: "held-link", ...link }));
    return { header: { origins: this.origins }, facts };
  }

  restore({ header, facts }: Restoring): void {
    this.origins.splice(0, this.origins.length, ...(header.origins as string[]));
    for (const link of facts<Link & { op: "held-link" }>("held-link")) this.#put(link);
  }

  #graphFor(source: string, target: string): Graph {
    const { suspended } = this.rules;
    if (suspended.size === 0 || !(suspended.has(source) || suspended.has(target))) return this.graph;
    this.#held.directed = this.graph.directed;
    return this.#held;
  }

  #put({ source, target, weight, time, origin }: Link): void {
    const graph = this.#graphFor(source, target);
    graph.setEdge(
      graph.addNode(source),
      graph.arrivalAt(graph.addNode(target)),
      weight,
      this.#tag(origin),
      time,
    );
  }

  /** Among edges that have times, a new one without a time of its own takes the log's. */
  #link({ source, target, weight = 1, time }: EdgeEvent & { op: "upsert" }, entry: Entry): void {
    const { graph } = this;
    const home = this.#graphFor(source, target);
    if (home !== graph) for (const id of [source, target]) graph.addNode(id);
    const takesLogTime = time === undefined && graph.hasTimes && home.link(source, target) === 0;
    this.#put({
      source,
      target,
      weight,
      time: secondsOf(takesLogTime ? entry.time : time, entry),
      origin: entry.origin,
    });
    this.#endRulesOfStrangers(source, target);
  }

  #endRulesOfStrangers(source: string, target: string): void {
    for (const rule of ["request", "former-friend"] as const) {
      this.rules.set(rule, source, target, undefined);
      if (!this.graph.directed) this.rules.set(rule, target, source, undefined);
    }
  }

  #unlink({ source, target, time }: EdgeEvent, entry: Entry): void {
    const graph = this.#graphFor(source, target);
    if (graph.link(source, target) === 0) return;
    graph.removeEdge(graph.indexOf(source), graph.arrivalOf(target));
    if (this.formerFriendDays === 0) return;
    const since = time === undefined ? (entry.time ?? Date.now()) : 1000 * secondsOf(time, entry);
    this.rules.set("former-friend", source, target, Math.ceil(since + this.formerFriendDays * DAY_MS));
  }

  /** Moves a person's links out of `from`, except those that still belong there. */
  #move(id: string, from: Graph): void {
    for (const link of this.#around(from, id)) {
      if (this.#graphFor(link.source, link.target) === from) continue;
      from.removeEdge(from.indexOf(link.source), from.arrivalOf(link.target));
      this.#put(link);
    }
  }

  #around(graph: Graph, id: string): Link[] {
    const u = graph.indexOf(id);
    if (u < 0) return [];
    const ends = (side: number): number[] =>
      Array.from(graph.friends(side)).filter((v) => graph.isLink(side, v));
    const followed = graph.arrivalAt(u);
    const incoming = graph.directed ? ends(followed).map((v) => this.#linkAt(graph, v, followed)) : [];
    return ends(u)
      .map((v) => this.#linkAt(graph, u, v))
      .concat(incoming);
  }

  *#allIn(graph: Graph): Generator<Link> {
    for (let u = 0; u < graph.ids.length; u++) {
      if (!graph.isPerson(u)) continue;
      const ends = graph.friends(u).filter((v) => (graph.directed || u < v) && graph.isLink(u, v));
      yield* Array.from(ends, (v) => this.#linkAt(graph, u, v));
    }
  }

  #linkAt(graph: Graph, u: number, v: number): Link {
    const [source, target, origin] = [graph.ids[u], graph.ids[v], this.origins[graph.origin(u, v)]];
    return { source, target, weight: graph.weight(u, v), time: graph.time(u, v), origin };
  }

  #tag(origin: string | undefined): number {
    if (origin === undefined) return MAX_ORIGINS;
    const tag = this.origins.indexOf(origin);
    if (tag >= 0) return tag;
    return this.origins.length < MAX_ORIGINS ? this.origins.push(origin) - 1 : MAX_ORIGINS;
  }
}
