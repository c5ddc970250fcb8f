/** The replication slot and the publication: the only things that streaming leaves in the database. */
import { InputError } from "../../src/common/errors.js";
import { type Database, lsnOf, quote, select } from "./database.js";
import type { PostgresSource } from "./settings.js";

/** The cursor that holds the source's own name. It is stored before anything of that name is made. */
export const OWN_NAME = "own-name";

export interface Names {
  readonly slot: string;
  readonly publication: string;
  readonly ownsPublication: boolean;
}

export function namesOf(
  { slot, publication }: Pick<PostgresSource, "slot" | "publication">,
  { [OWN_NAME]: own = "granch_not_made_yet" }: Record<string, string>,
): Names {
  return { slot: slot ?? own, publication: publication ?? own, ownsPublication: publication === undefined };
}

export interface Slot {
  /** Whether it can no longer send all changes. */
  readonly isLost: boolean;
  /** PostgreSQL sends nothing from before this position. */
  readonly confirmed: bigint;
  readonly heldBytes: number;
}

const HELD_BYTES = `greatest(0, CASE WHEN pg_is_in_recovery() THEN pg_last_wal_replay_lsn()
  ELSE pg_current_wal_lsn() END - restart_lsn)::float8 AS "heldBytes"`;

export async function slotOf(database: Database, name: string): Promise<Slot | undefined> {
  const [slot] = await select<{
    isLost: boolean;
    confirmed: string | null;
    heldBytes: number;
    isUsable: boolean;
  }>(
    database,
    `SELECT wal_status IS NOT DISTINCT FROM 'lost' OR to_json(s) ->> 'invalidation_reason' IS NOT NULL AS "isLost",
       confirmed_flush_lsn AS confirmed, ${HELD_BYTES}, plugin = 'pgoutput' AND database = current_database() AS "isUsable"
     FROM pg_replication_slots s WHERE slot_name = $1`,
    name,
  );
  if (slot && !slot.isUsable)
    throw new InputError(
      `The slot ${name} is not a pgoutput slot of this database. Set slot to another name.`,
    );
  return slot && { ...slot, confirmed: lsnOf(slot.confirmed ?? "0/0") };
}

/** Slots with granch's kind of name that nobody reads, such as those of a store that was deleted. */
export const idleSlots = (database: Database, except: string) =>
  select<{ name: string; heldBytes: number }>(
    database,
    `SELECT slot_name AS name, ${HELD_BYTES} FROM pg_replication_slots
     WHERE slot_name ~ '^granch_[0-9a-f]{16}$' AND slot_name <> $1 AND NOT active AND database = current_database()`,
    except,
  );

export const removing = (name: string): string =>
  `SELECT pg_drop_replication_slot('${name}'); DROP PUBLICATION IF EXISTS ${name};`;

interface Publication {
  readonly sendsAll: boolean;
  readonly viaRoot: boolean;
  readonly tables: number[];
  /** Changes with every `ALTER PUBLICATION`, after which changes may be missing. */
  readonly version: string;
}

export async function publicationOf(database: Database, name: string): Promise<Publication | undefined> {
  const [publication] = await select<Publication>(
    database,
    `SELECT pubinsert AND pubupdate AND pubdelete AND pubtruncate AS "sendsAll", pubviaroot AS "viaRoot",
       array(SELECT prrelid FROM pg_publication_rel WHERE prpubid = p.oid) AS tables,
       concat(p.xmin, array(SELECT oid FROM pg_publication_rel WHERE prpubid = p.oid ORDER BY oid)) AS version
     FROM pg_publication p WHERE pubname = $1`,
    name,
  );
  return publication;
}

export const dropPublication = (database: Database, name: string) =>
  select(database, `DROP PUBLICATION IF EXISTS ${quote(name)}`);

export const dropSlot = (database: Database, name: string) =>
  select(database, "SELECT pg_drop_replication_slot($1)", name);

/** Drops those that exist, and says which. */
export async function dropAll(
  database: Database,
  slots: string[],
  publications: string[],
): Promise<string[]> {
  const done: string[] = [];
  for (const name of slots) {
    if ((await slotOf(database, name)) === undefined) continue;
    await dropSlot(database, name).catch((error) => {
      throw error.code === "55006"
        ? new InputError(`The slot ${name} is in use. Stop granch, or pause the source.`)
        : error;
    });
    done.push(`dropped the slot ${name}`);
  }
  for (const name of publications) {
    if ((await publicationOf(database, name)) === undefined) continue;
    await dropPublication(database, name);
    done.push(`dropped the publication ${name}`);
  }
  return done;
}
