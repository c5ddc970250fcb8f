/**
 * The nodes within two steps of one person, for what the search's `shapes` leave out: times, groups and follows.
 * Features depend on the pair alone: not on the search's bounds, nor on who else is a candidate.
 */
import { withRoom } from "../../common/arrays.js";
import type { Graph } from "../../graph/graph.js";

/** Beyond this many, the friends with the fewest friends stand for all: they say the most. */
const MOST_FRIENDS = 256;
/** A friend's row is not read if it is longer, and a candidate's is sampled down to this. */
export const LONGEST_ROW = 5000;

/** Reading every `strideOf(count)`th entry of a row keeps within `LONGEST_ROW`. */
export const strideOf = (count: number): number => Math.max(1, Math.ceil(count / LONGEST_ROW));

const reused = new WeakMap<Graph, Surroundings>();

/**
 * "Friends" are the person's neighbors in the graph that walks run on, so groups and followed sides count.
 * Nodes have places from 1, the friends first. Place 0 stands for every node that is farther, and holds zeros.
 */
export class Surroundings {
  person = -1;
  /** Friend `i` has the place `i + 1`. This is its position in the person's row. */
  friendEdges: number[] = [];
  /** One more than the last place. */
  length = 1;
  /** By node. */
  placeOf = new Int32Array(0);
  /** By place. */
  nodes = new Int32Array(1);
  /** By place: how many friends lead there. */
  paths = new Int32Array(1);
  /** By place: the chance that a walk is there after two steps. */
  chance = new Float64Array(1);
  /** By place: the friends that lead there, each counting 1 ÷ √ of its number of friends. */
  damped = new Float64Array(1);

  /** Valid until the next call for this graph, whose arrays it reuses, or until the graph changes. */
  static of(graph: Graph, person: number): Surroundings {
    const around = reused.get(graph) ?? new Surroundings(graph);
    reused.set(graph, around);
    around.#moveTo(person);
    return around;
  }

  private constructor(readonly graph: Graph) {}

  #moveTo(person: number): void {
    const { graph } = this;
    const { size, start, count, target } = graph.adjacency;
    this.#empty();
    this.person = person;
    this.friendEdges = [];
    for (let i = 0; i < count[person]; i++) this.friendEdges.push(start[person] + i);
    if (count[person] > MOST_FRIENDS) {
      const idAt = (at: number): string => graph.ids[target[at]];
      this.friendEdges.sort((a, b) => count[target[a]] - count[target[b]] || (idAt(a) < idAt(b) ? -1 : 1));
      this.friendEdges.length = MOST_FRIENDS;
    }
    const friends = this.friendEdges.map((at) => target[at]);
    const entries = friends.reduce((sum, u) => sum + 1 + (count[u] > LONGEST_ROW ? 0 : count[u]), 0);
    this.#makeRoom(size, 1 + Math.min(size, entries));
    for (const friend of friends) {
      this.nodes[this.length] = friend;
      this.placeOf[friend] = this.length++;
    }
    for (let i = 0; i < friends.length; i++) if (count[friends[i]] <= LONGEST_ROW) this.#read(i);
  }

  #empty(): void {
    const { length, nodes, placeOf } = this;
    for (let place = 1; place < length; place++) placeOf[nodes[place]] = 0;
    this.paths.fill(0, 0, length);
    this.chance.fill(0, 0, length);
    this.damped.fill(0, 0, length);
    this.length = 1;
  }

  #makeRoom(nodes: number, places: number): void {
    if (nodes > this.placeOf.length) this.placeOf = withRoom(this.placeOf, nodes);
    if (places <= this.nodes.length) return;
    this.nodes = withRoom(this.nodes, places);
    this.paths = withRoom(this.paths, places);
    this.chance = withRoom(this.chance, places);
    this.damped = withRoom(this.damped, places);
  }

  #read(i: number): void {
    const { start, count, target, degree, weights, weightMask } = this.graph.adjacency;
    const { person, placeOf, nodes, paths, chance, damped } = this;
    const friend = nodes[i + 1];
    const perWeight = weights[this.friendEdges[i] & weightMask] / degree[person] / degree[friend];
    const damping = 1 / Math.sqrt(count[friend]);
    let { length } = this;
    for (let at = start[friend], end = at + count[friend]; at < end; at++) {
      const node = target[at];
      if (node === person) continue;
      let place = placeOf[node];
      if (place === 0) {
        place = length++;
        placeOf[node] = place;
        nodes[place] = node;
      }
      paths[place]++;
      chance[place] += perWeight * weights[at & weightMask];
      damped[place] += damping;
    }
    this.length = length;
  }
}
