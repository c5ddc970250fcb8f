import type { Where } from "../../network/attributes.js";
import type { Network } from "../../network/network.js";

/** A node meets a filter if each of these columns holds the given number at its position. */
export type Filter = readonly (readonly [column: Int32Array, value: number])[];

interface Column {
  /** By position, the number of the node's value, or 0. */
  readonly cells: Int32Array;
  readonly numbers: Map<string, number>;
}

export const meets = (filter: Filter, position: number): boolean =>
  filter.every(([column, value]) => column[position] === value);

/** The attributes that searches have filtered by, where threads can read them: 4 bytes a node each. */
export class AttributeColumns {
  readonly #network: Network;
  readonly #capacity: number;
  readonly #positionOf: (u: number) => number;
  readonly #columns = new Map<string, Column>();

  constructor(network: Network, capacity: number, positionOf: (u: number) => number) {
    this.#network = network;
    this.#capacity = capacity;
    this.#positionOf = positionOf;
  }

  has(name: string): boolean {
    return this.#columns.has(name);
  }

  /** Undefined if nobody can meet it. */
  filterFor(where: Where): Filter | undefined {
    const filter: [Int32Array, number][] = [];
    for (const [name, value] of where) {
      const column = this.#columns.get(name) ?? this.#build(name);
      const number = column?.numbers.get(value);
      if (!column || number === undefined) return undefined;
      filter.push([column.cells, number]);
    }
    return filter;
  }

  update(position: number, id: string): void {
    for (const [name, column] of this.#columns) put(column, position, this.#network.attributes.get(id, name));
  }

  #build(name: string): Column | undefined {
    const { graph, attributes } = this.#network;
    if (!attributes.holders(name)) return undefined;
    const column = { cells: new Int32Array(new SharedArrayBuffer(4 * this.#capacity)), numbers: new Map() };
    graph.ids.forEach((id, u) => {
      put(column, this.#positionOf(u), attributes.get(id, name));
    });
    this.#columns.set(name, column);
    return column;
  }
}

function put({ cells, numbers }: Column, position: number, value: string | undefined): void {
  if (value !== undefined && !numbers.has(value)) numbers.set(value, numbers.size + 1);
  cells[position] = value === undefined ? 0 : (numbers.get(value) as number);
}
