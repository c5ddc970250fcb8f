/** What each source's newest events said about each fact, with people and labels by number. */
import { decodeNames, encodeNames, Names } from "../names.js";
import { type Claim, EDGE, edgeOf, type Fact, KINDS, type Kind } from "./facts.js";
import { NEVER, NO_FACT, Stamps } from "./stamps.js";

/** A tag is a source's number and a kind's number in one. */
const KINDS_PER_SOURCE = 16;

/** What is known of one kind of a source's facts beside the facts themselves. */
interface Limits {
  /** The newest stamp among the forgotten facts. */
  forgotten: bigint;
  /** An export holds the events before this stamp. */
  covered: bigint;
}

interface Header {
  readonly sources: string[];
  readonly limits: [tag: number, forgotten: string, covered: string][];
}

/**
 * Erasing a person drops their id at once, which makes their facts unreachable. Those are removed with the
 * next `forget`, and at the latest by `encode`.
 */
export class OrderMemory {
  #stamps = new Stamps();
  #sources: string[] = [];
  #limits = new Map<number, Limits>();
  #people = new Names();
  /** The people of blocks and opt-outs, which outlast an erasure. */
  #protected = new Names();
  #labels = new Names();
  #hasErased = false;

  get size(): number {
    return this.#stamps.size;
  }

  get hasLimits(): boolean {
    return this.#limits.size > 0;
  }

  /** The fact's number, or `NO_FACT`. It holds until the next `forget` or `encode`. */
  find(source: string, { kind, subject, object }: Fact): number {
    const [firsts, seconds] = this.#namesOf(kind);
    return this.#stamps.find(this.#tagOf(source, kind), firsts.find(subject), seconds.find(object));
  }

  startedAt(fact: number): bigint {
    return this.#stamps.stamp(fact, true);
  }

  stands(fact: number, { hides }: Kind): boolean {
    const [started, ended] = [this.startedAt(fact), this.#stamps.stamp(fact, false)];
    return started > ended || (hides === true && started === ended && started !== NEVER);
  }

  detail(fact: number): number {
    return this.#stamps.detail(fact);
  }

  /**
   * Takes a claim in. It is the `newest` word on its fact, or `late` if only a claim of the opposite is newer,
   * or `outdated` if a claim of the same is as new. A duplicate is outdated.
   */
  record(source: string, claim: Claim, stamp: bigint, now: number): "newest" | "late" | "outdated" {
    const stamps = this.#stamps;
    const { kind, starts, detail } = claim;
    let fact = this.find(source, claim);
    if (fact === NO_FACT) {
      const [firsts, seconds] = this.#namesOf(kind);
      fact = stamps.add(this.#ownTag(source, kind), firsts.hold(claim.subject), seconds.hold(claim.object));
    }
    const known = stamps.stamp(fact, starts);
    const winsTie = starts && stamp === known && this.stands(fact, kind) && detail > stamps.detail(fact);
    if (stamp <= known && !winsTie) return "outdated";
    stamps.setStamp(fact, starts, stamp, now);
    if (this.stands(fact, kind) !== starts) return "late";
    stamps.setDetail(fact, detail);
    return "newest";
  }

  limitsOf(source: string, kind: Kind): Readonly<Limits> | undefined {
    return this.#limits.get(this.#tagOf(source, kind));
  }

  /** Whether `forget` would find anything. */
  holdsOlder(source: string, before: number): boolean {
    const stamps = this.#stamps;
    for (let fact = 0; fact < stamps.size; fact++) {
      if (stamps.storedAt(fact) < before && this.#sourceOf(stamps.key(fact)[0]) === source) return true;
    }
    return false;
  }

  /** Forgets a source's facts that were last stored before this Unix second. */
  forget(source: string, before: number): void {
    const stamps = this.#stamps;
    this.#drop((tag, fact) => {
      if (stamps.storedAt(fact) >= before || this.#sourceOf(tag) !== source) return false;
      const limits = this.#limits.get(tag) ?? { forgotten: NEVER, covered: NEVER };
      for (const stamp of [stamps.stamp(fact, true), stamps.stamp(fact, false)]) {
        if (stamp > limits.forgotten) limits.forgotten = stamp;
      }
      this.#limits.set(tag, limits);
      return true;
    });
  }

  /** Starts these kinds of a source's facts afresh. */
  reset(source: string, kinds: readonly Kind[], covered: bigint): void {
    const tags = kinds.map((kind) => this.#ownTag(source, kind));
    for (const tag of tags) this.#limits.set(tag, { forgotten: NEVER, covered });
    this.#drop((tag) => tags.includes(tag));
  }

  erase(id: string): void {
    if (this.#people.erase(id)) this.#hasErased = true;
  }

  /** The facts that name `id` are known under `to` from now on. Of two stamps, the newer stays. */
  rename(id: string, to: string, directed: boolean): void {
    if (this.#people.find(id) < 0 && this.#protected.find(id) < 0) return;
    const stamps = this.#stamps;
    for (let fact = 0, { size } = stamps; fact < size; fact++) {
      const [tag, first, second] = stamps.key(fact);
      const kind = KINDS[tag % KINDS_PER_SOURCE];
      const [firsts, seconds] = this.#namesOf(kind);
      const [a, b] = [firsts.texts[first], seconds.texts[second]];
      const isObject = b === id && !kind.hasLabel;
      if (a === null || b === null || !(a === id || isObject)) continue;
      const [subject, object] = [a === id ? to : a, isObject ? to : b];
      const moved = kind === EDGE ? edgeOf(subject, object, directed) : { kind, subject, object };
      for (const starts of [true, false]) {
        const claim = { ...moved, starts, detail: stamps.detail(fact) };
        this.record(this.#sourceOf(tag), claim, stamps.stamp(fact, starts), stamps.storedAt(fact));
      }
    }
    this.erase(id);
    if (this.#protected.erase(id)) this.#hasErased = true;
  }

  /** The blocks and opt-outs that name `id` are known under `heir` from now on. */
  passOn(id: string, heir: string): void {
    if (this.#protected.find(id) < 0) return;
    if (this.#protected.erase(heir)) this.#hasErased = true;
    this.#protected.rename(id, heir);
  }

  /** No sections if no source ever sent an ordered event. They share this memory. */
  encode(): Buffer[] {
    if (this.#sources.length === 0) return [];
    if (this.#hasErased) this.#drop(() => false);
    const header: Header = {
      sources: this.#sources,
      limits: [...this.#limits].map(([tag, { forgotten, covered }]) => [
        tag,
        String(forgotten),
        String(covered),
      ]),
    };
    const names = encodeNames([this.#people, this.#protected, this.#labels]);
    return [Buffer.from(JSON.stringify(header)), this.#stamps.encode(), ...names];
  }

  restore([head, facts, ...names]: readonly Buffer[]): void {
    if (head === undefined) return;
    const { sources, limits }: Header = JSON.parse(head.toString());
    this.#sources = sources;
    for (const [tag, forgotten, covered] of limits)
      this.#limits.set(tag, { forgotten: BigInt(forgotten), covered: BigInt(covered) });
    [this.#people, this.#protected, this.#labels] = decodeNames(names, 3);
    this.#stamps = new Stamps(facts);
    for (let fact = 0; fact < this.size; fact++) {
      const [tag, first, second] = this.#stamps.key(fact);
      const [firsts, seconds] = this.#namesOf(KINDS[tag % KINDS_PER_SOURCE]);
      firsts.retain(first);
      seconds.retain(second);
    }
  }

  /** Removes the facts of erased people, and those that `isDropped` picks among the others. */
  #drop(isDropped: (tag: number, fact: number) => boolean): void {
    this.#stamps.filter((fact) => {
      const [tag, first, second] = this.#stamps.key(fact);
      const [firsts, seconds] = this.#namesOf(KINDS[tag % KINDS_PER_SOURCE]);
      if (firsts.texts[first] !== null && seconds.texts[second] !== null && !isDropped(tag, fact))
        return true;
      firsts.release(first);
      seconds.release(second);
      return false;
    });
    this.#hasErased = false;
  }

  #namesOf({ protects, hasLabel }: Kind): [subjects: Names, objects: Names] {
    const people = protects ? this.#protected : this.#people;
    return [people, hasLabel ? this.#labels : people];
  }

  #sourceOf(tag: number): string {
    return this.#sources[Math.floor(tag / KINDS_PER_SOURCE)];
  }

  /** Negative for a source that has no facts. */
  #tagOf(source: string, kind: Kind): number {
    return KINDS_PER_SOURCE * this.#sources.indexOf(source) + kind.number;
  }

  #ownTag(source: string, kind: Kind): number {
    if (!this.#sources.includes(source)) this.#sources.push(source);
    return this.#tagOf(source, kind);
  }
}
