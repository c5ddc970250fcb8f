/**
 * Who has ever had a node, so that `createNodes` can tell a newcomer from someone whom the application
 * deleted. The record is in Neo4j itself: it commits with the nodes, and goes when the database goes.
 */
import { createHash, randomUUID } from "node:crypto";
import type { ManagedTransaction } from "neo4j-driver";
import { InputError } from "../../src/common/errors.js";
import { idOf, nodePattern, quote } from "./cypher.js";
import type { Neo4jSource } from "./settings.js";

const FORMAT = 1n;
const PEOPLE_PER_PAGE = 2000;
const PAGES = "MATCH (page:GranchKnown {label: $label, idProperty: $idProperty})";

/** 53 bits of a hash. Among ten million people, a newcomer passes for known once in 900 million. */
const digestOf = (id: string): number =>
  Number(createHash("sha256").update(id).digest().readBigUInt64BE() >> 11n);

/** A page is a node with a list of digests. Its stamp changes with the list, so each is read once. */
export class KnownPeople {
  readonly #scope: { label: string; idProperty: string };
  #pages = new Map<string, Float64Array>();
  readonly #digests = new Set<number>();

  constructor({ label, idProperty }: Neo4jSource["mapping"]) {
    this.#scope = { label, idProperty };
  }

  /** As of the last `load`. */
  has(id: string): boolean {
    return this.#digests.has(digestOf(id));
  }

  /** Reads what changed, whoever changed it. Only this updates the copy, so a rollback cannot spoil it. */
  async load(transaction: ManagedTransaction): Promise<void> {
    const { records } = await transaction.run(
      `${PAGES} RETURN page.format AS format, page.stamp AS stamp,
         CASE WHEN $have[page.stamp] IS NULL THEN page.people END AS people`,
      { ...this.#scope, have: Object.fromEntries([...this.#pages.keys()].map((stamp) => [stamp, true])) },
    );
    const before = this.#pages;
    const pages = new Map<string, Float64Array>();
    for (const { format, stamp, people } of records.map((record) => record.toObject())) {
      if (format > FORMAT) {
        throw new InputError(
          `the GranchKnown nodes have format ${format}, and this granch reads ${FORMAT}. Upgrade granch.`,
        );
      }
      pages.set(stamp, before.get(stamp) ?? Float64Array.from(people, Number));
    }
    for (const [stamp, page] of before) if (!pages.has(stamp)) for (const d of page) this.#digests.delete(d);
    for (const [stamp, page] of pages) if (!before.has(stamp)) for (const d of page) this.#digests.add(d);
    this.#pages = pages;
  }

  /** Begins a record that has no page with everyone who has a node now. Call `load` first. */
  async begin(transaction: ManagedTransaction): Promise<void> {
    if (this.#pages.size > 0) return;
    const digests = new Set<number>();
    const query = `MATCH ${nodePattern("n", this.#scope)} RETURN n.${quote(this.#scope.idProperty)} AS id`;
    for await (const record of transaction.run(query)) {
      const id = idOf(record.get("id"));
      if (id !== undefined) digests.add(digestOf(id));
    }
    const unique = [...digests];
    for (let at = 0; at < unique.length; at += PEOPLE_PER_PAGE) {
      await this.#append(transaction, randomUUID(), unique.slice(at, at + PEOPLE_PER_PAGE));
    }
    await this.load(transaction);
  }

  /** Call `load` first. */
  async add(transaction: ManagedTransaction, ids: Iterable<string>): Promise<void> {
    const added = Array.from(ids, digestOf).filter((digest) => !this.#digests.has(digest));
    if (added.length === 0) return;
    const [open = randomUUID()] = [...this.#pages].find(([, page]) => page.length < PEOPLE_PER_PAGE) ?? [];
    await this.#append(transaction, open, added);
  }

  async #append(transaction: ManagedTransaction, stamp: string, digests: number[]): Promise<void> {
    await transaction.run(
      `MERGE (page:GranchKnown {label: $label, idProperty: $idProperty, stamp: $stamp})
       SET page.format = $format, page.people = coalesce(page.people, []) + $digests, page.stamp = randomUUID()`,
      { ...this.#scope, stamp, format: FORMAT, digests: digests.map(BigInt) },
    );
  }

  async forget(transaction: ManagedTransaction, ids: readonly string[]): Promise<void> {
    await this.load(transaction);
    const gone = new Set(ids.map(digestOf).filter((digest) => this.#digests.has(digest)));
    if (gone.size === 0) return;
    const stamps = [...this.#pages].flatMap(([stamp, page]) => (page.some((d) => gone.has(d)) ? stamp : []));
    await transaction.run(
      `${PAGES} WHERE page.stamp IN $stamps
       SET page.people = [digest IN page.people WHERE NOT digest IN $gone], page.stamp = randomUUID()`,
      { ...this.#scope, stamps, gone: Array.from(gone, BigInt) },
    );
  }
}
