/** Keeps each list as relationships from its person's node. */
import { setTimeout as sleep } from "node:timers/promises";
import type { ManagedTransaction } from "neo4j-driver";
import type { Network } from "../../src/network/network.js";
import type { ListWriter, WrittenList } from "../connector.js";
import { MARK, quote } from "./cypher.js";
import { Database } from "./database.js";
import { explain } from "./failures.js";
import { KnownPeople } from "./known-people.js";
import { LOCK_ENDS, Locks } from "./locks.js";
import type { Neo4jSource } from "./settings.js";
import { type Change, namedBy, WrittenRelationships } from "./written-relationships.js";

/** A transaction holds a lock on each node whose relationships it changes, so it is kept small. */
const LISTS_PER_TRANSACTION = 50;
const REMOVALS_PER_TRANSACTION = 500;
/** How many locks one transaction may run into before its lists are put off. */
const MOST_ATTEMPTS = 10;
/** The server ends a write that nobody watches any more. */
const TIMEOUT_MS = 20_000;
const OWNERS_PER_PAGE = 500;
const TURN_MS = 20;

type Settings = NonNullable<Neo4jSource["writeBack"]>;

/** One statement, so that its locks never wait for a slow or stopped granch. */
const changeQuery = (type: string): string => `${LOCK_ENDS}
  CALL { UNWIND $deleted AS row MATCH ()-[r:${type} {${MARK}: true}]->() WHERE elementId(r) = row.relationship DELETE r }
  CALL { UNWIND $updated AS row MATCH ()-[r:${type} {${MARK}: true}]->() WHERE elementId(r) = row.relationship
    SET r += row.properties }
  CALL { UNWIND $created AS row MATCH (a) WHERE elementId(a) = row.ends[0] MATCH (b) WHERE elementId(b) = row.ends[1]
    CREATE (a)-[r:${type} {${MARK}: true}]->(b) SET r += row.properties }`;

const ownersOf = (changes: readonly Change[]): string[] => [...new Set(changes.map(({ owner }) => owner))];

/** A connection, and what has been learned through it. */
class Writing {
  readonly database: Database;
  readonly written: WrittenRelationships;
  readonly #locks: Locks;
  readonly #known: KnownPeople | undefined;

  constructor(
    private readonly config: Neo4jSource,
    private readonly settings: Settings,
  ) {
    this.database = new Database(config);
    this.written = new WrittenRelationships(this.database, config.mapping, settings);
    this.#locks = new Locks(this.database);
    this.#known = settings.createNodes ? new KnownPeople(config.mapping) : undefined;
  }

  /** Returns the people whose lists or erasures a lock has kept from being complete. */
  async write(lists: readonly WrittenList[], network?: Network): Promise<string[]> {
    const latest = [...new Map(lists.map((list) => [list.node, list])).values()];
    const living = latest.filter((list) => !list.erased);
    const erased = latest.filter((list) => list.erased).map(({ node }) => node);
    await this.#locks.refresh();
    const busy: string[] = [];
    for (let at = 0; at < living.length; at += LISTS_PER_TRANSACTION) {
      const some = living.slice(at, at + LISTS_PER_TRANSACTION);
      busy.push(...(await this.#createNodes(some, network)));
      busy.push(...(await this.#apply(() => this.written.changesFor(some))));
    }
    // Last, since a list above may still name an erased person.
    if (erased.length > 0) busy.push(...(await this.#erase(erased)));
    return busy;
  }

  async differing(lists: readonly WrittenList[], network: Network): Promise<string[]> {
    const owners = ownersOf(await this.written.changesFor(lists));
    const known = this.#known;
    if (!known) return owners;
    await this.database.inSession((session) =>
      session.executeWrite((transaction) => known.load(transaction)),
    );
    const people = await this.written.find(lists.flatMap(namedBy));
    const lacking = lists.filter((list) => this.#newcomers([list], people, network).length > 0);
    return [...new Set([...owners, ...lacking.map(({ node }) => node)])];
  }

  /** Makes the changes that touch no locked node, and returns the owners of the others. */
  async #apply(plan: () => Promise<Change[]>, perTransaction = Number.POSITIVE_INFINITY): Promise<string[]> {
    const locks = this.#locks;
    const isLocked = ({ ends }: Change): boolean => ends.some((end) => locks.has(end));
    for (let attempt = 1; ; attempt++) {
      const changes = await plan();
      const [free, known] = [changes.filter((change) => !isLocked(change)), locks.size];
      let isDone = true;
      for (let at = 0; isDone && at < free.length; at += perTransaction)
        isDone = await this.#commit(free.slice(at, at + perTransaction));
      if (isDone) return ownersOf(changes.filter(isLocked));
      if (locks.size === known || attempt === MOST_ATTEMPTS) return ownersOf(changes);
    }
  }

  #commit(changes: readonly Change[]): Promise<boolean> {
    const linking = changes.filter(({ relationship, properties }) => !(relationship && properties));
    const parameters = {
      linked: [...new Set(linking.flatMap(({ ends }) => ends))].sort(),
      deleted: changes.filter(({ properties }) => !properties),
      updated: changes.filter(({ relationship, properties }) => relationship && properties),
      created: changes.filter(({ relationship }) => !relationship),
    };
    const query = changeQuery(quote(this.settings.relationship));
    return this.#locks.attempt(async (session, metadata) =>
      session.run(query, parameters, { metadata, timeout: TIMEOUT_MS }),
    );
  }

  #transact(work: (transaction: ManagedTransaction) => Promise<void>): Promise<boolean> {
    return this.#locks.attempt((session, metadata) => session.executeWrite(work, { metadata }));
  }

  /** The people of these lists who have no node, and never had one. An edge that this source read shows that they had. */
  #newcomers(lists: readonly WrittenList[], people: Map<string, string[]>, network?: Network): string[] {
    const { mapping, name } = this.config;
    const wasRead = (id: string): boolean =>
      Boolean(mapping.relationship && network?.links.of(id).some(({ origin }) => origin === name));
    const wanted = new Set(lists.filter(({ entries }) => entries.length > 0).flatMap(namedBy));
    return [...wanted].filter((id) => !people.has(id) && !this.#known?.has(id) && !wasRead(id));
  }

  /** Returns the owners of the lists that may still lack a node. */
  async #createNodes(lists: readonly WrittenList[], network?: Network): Promise<string[]> {
    const known = this.#known;
    if (!known) return [];
    const { label, idProperty } = this.config.mapping;
    const people = await this.written.find(lists.flatMap(namedBy));
    const wanted = lists.filter(({ entries }) => entries.length > 0).flatMap(namedBy);
    const isDone = await this.#transact(async (transaction) => {
      await known.load(transaction);
      await known.begin(transaction);
      const missing = this.#newcomers(lists, people, network);
      await known.add(transaction, new Set([...people.keys(), ...wanted]));
      if (missing.length === 0) return;
      await transaction.run(
        `UNWIND $missing AS id CREATE (n:${quote(label)} {${MARK}: true}) SET n.${quote(idProperty)} = id`,
        { missing },
      );
    });
    return isDone
      ? []
      : lists.filter((list) => !namedBy(list).every((id) => people.has(id))).map(({ node }) => node);
  }

  /** The node is deleted too, if the write-back created it and the application has added nothing to it. */
  async #erase(ids: readonly string[]): Promise<readonly string[]> {
    const busy = await this.#apply(() => this.written.removalsFor(ids), REMOVALS_PER_TRANSACTION);
    const done = ids.filter((id) => !busy.includes(id));
    const elements = [...(await this.written.find(done)).values()].flat();
    const isDone = await this.#transact(async (transaction) => {
      await transaction.run(
        `UNWIND $elements AS element MATCH (n) WHERE elementId(n) = element
         AND n.${MARK} = true AND size(keys(n)) = 2 AND NOT (n)--() DELETE n`,
        { elements },
      );
      await this.#known?.forget(transaction, done);
    });
    return isDone ? busy : ids;
  }
}

/** Undefined if the source has no `writeBack`. */
export function neo4jWriter(config: Neo4jSource): ListWriter | undefined {
  const { writeBack } = config;
  if (!writeBack) return undefined;
  let open: Writing | undefined;

  const connected = async <T>(task: (writing: Writing) => Promise<T>): Promise<T> => {
    try {
      open ??= new Writing(config, writeBack);
      return await task(open);
    } catch (error) {
      throw explain(error, config);
    }
  };

  return {
    name: config.name,
    list: writeBack.list,
    countsMutuals: writeBack.list === "suggestions",
    write: async (lists, network) => ({ busy: await connected((writing) => writing.write(lists, network)) }),
    reader: {
      reconcileSeconds: config.follow.reconcileSeconds,
      differing: (lists, network) => connected((writing) => writing.differing(lists, network)),
      async *owners() {
        const reading = connected(({ written }) => written.owners());
        // It reads every written relationship. The empty pages let lists be written meanwhile.
        let owners: string[] | undefined;
        while (!owners) {
          owners = await Promise.race([reading, sleep(TURN_MS, undefined)]);
          yield [];
        }
        for (let at = 0; at < owners.length; at += OWNERS_PER_PAGE)
          yield owners.slice(at, at + OWNERS_PER_PAGE);
      },
    },
    async close() {
      const closing = open;
      open = undefined;
      await closing?.database.close();
    },
  };
}
