const NOBODY: ReadonlyMap<string, number> = new Map();

/** A pair that lasts until it is removed. */
export const FOREVER = Number.POSITIVE_INFINITY;

type Index = Map<string, Map<string, number>>;
type Ending = readonly [until: number, source: string, target: string];

function link(index: Index, key: string, member: string, until: number | undefined): void {
  const members = index.get(key) ?? new Map<string, number>();
  if (until !== undefined) index.set(key, members.set(member, until));
  else if (members.delete(member) && members.size === 0) index.delete(key);
}

/** Ordered pairs of ids, found from either end, each with the Unix millisecond at which it ends. */
export class Pairs {
  readonly #from: Index = new Map();
  readonly #to: Index = new Map();
  /** A binary heap, soonest first. An entry whose pair has changed since is dropped when it comes up. */
  readonly #endings: Ending[] = [];

  get isEmpty(): boolean {
    return this.#from.size === 0;
  }

  from(source: string): ReadonlyMap<string, number> {
    return this.#from.get(source) ?? NOBODY;
  }

  to(target: string): ReadonlyMap<string, number> {
    return this.#to.get(target) ?? NOBODY;
  }

  until(source: string, target: string): number | undefined {
    return this.#from.size === 0 ? undefined : this.#from.get(source)?.get(target);
  }

  /** Undefined removes the pair. Returns whether it came or went. */
  set(source: string, target: string, until: number | undefined): boolean {
    const before = this.until(source, target);
    if (before === until) return false;
    link(this.#from, source, target, until);
    link(this.#to, target, source, until);
    if (until !== undefined && until !== FOREVER) this.#push([until, source, target]);
    return before === undefined || until === undefined;
  }

  /** The pair that ends soonest. */
  get next(): Ending | undefined {
    const endings = this.#endings;
    while (endings.length > 0 && this.until(endings[0][1], endings[0][2]) !== endings[0][0]) this.#pop();
    return endings[0];
  }

  *[Symbol.iterator](): Generator<[source: string, target: string, until: number]> {
    for (const [source, targets] of this.#from)
      for (const [target, until] of targets) yield [source, target, until];
  }

  #push(ending: Ending): void {
    const endings = this.#endings;
    let at = endings.length;
    for (; at > 0 && endings[(at - 1) >> 1][0] > ending[0]; at = (at - 1) >> 1)
      endings[at] = endings[(at - 1) >> 1];
    endings[at] = ending;
  }

  #pop(): void {
    const endings = this.#endings;
    const last = endings.pop() as Ending;
    if (endings.length === 0) return;
    let at = 0;
    for (let child = 1; child < endings.length; at = child, child = 2 * at + 1) {
      if (child + 1 < endings.length && endings[child + 1][0] < endings[child][0]) child++;
      if (endings[child][0] >= last[0]) break;
      endings[at] = endings[child];
    }
    endings[at] = last;
  }
}
