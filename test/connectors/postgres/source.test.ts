import { describe, expect, test } from "vitest";
import { hasPostgres } from "../../servers/postgres.js";
import { befriend, FRIENDSHIPS, friendships, sharedServer, sourceOn } from "./scene.js";

describe.runIf(hasPostgres())("a PostgreSQL source", () => {
  const server = sharedServer();
  const MANY = "INSERT INTO friendships (user_id, friend_id) SELECT i, i + 1 FROM generate_series(10, 39) i;";

  describe.each(["stream", "scan"])("in mode %s", (mode) => {
    test("follows statuses, reports a bad row once, and keeps unmapped columns to itself", async () => {
      const database = await server.database(`${FRIENDSHIPS} UPDATE friendships SET note = 'hunter2';`);
      const source = sourceOn(database, { mode }).start();
      const { sink } = source;
      await source.expectEdges("1-2", "2-3");
      await database.sql(`
        INSERT INTO friendships (user_id, friend_id, note) VALUES (7, 7, 'hunter2'), (3, 4, 'hunter2'), (5, NULL, '');
        UPDATE friendships SET status = 'pending' WHERE user_id = 1;
        UPDATE friendships SET status = 'odd' WHERE user_id = 2;`);
      await source.expectEdges("3-4");
      expect(sink.network.rules.between("request", "1", "2")).toBe(true);
      await expect.poll(() => sink.deadLetters.length).toBe(2);
      const stored = sink.events.length;
      await source.stop();
      await database.sql(befriend(8, 9));
      await source.start().expectEdges("3-4", "8-9");
      expect(sink.events.length).toBe(stored + 1);
      expect(sink.deadLetters.map(({ cause }) => cause).sort()).toEqual([
        expect.stringContaining('"odd" in "status" is unknown'),
        expect.stringContaining('joins "7" with themselves'),
      ]);
      expect(JSON.stringify([sink.events, sink.deadLetters, sink.logs])).not.toContain("hunter2");
      expect(await source.differences()).toEqual([]);
    });

    test("moves a person's rules to their new id, once", async () => {
      const database = await server.database(
        `${FRIENDSHIPS} CREATE TABLE ids (pk serial PRIMARY KEY, old int, new int);`,
      );
      const ids = { table: "ids", meaning: "rename", fields: { source: "old", target: "new" } };
      const source = sourceOn(database, { mode, tables: [friendships, ids] }).start();
      const { network } = source.sink;
      await source.expectEdges("1-2", "2-3");
      network.apply({ version: network.version + 1, origin: "api", events: [{ op: "opt-out", node: "1" }] });
      await database.sql(
        "UPDATE friendships SET user_id = 9 WHERE user_id = 1; INSERT INTO ids (old, new) VALUES (1, 9)",
      );
      await source.expectEdges("2-9", "2-3");
      await database.sql(befriend(1, 3));
      await source.expectEdges("2-9", "2-3", "1-3");
      await database.sql(`UPDATE ids SET old = old; ${befriend(4, 5)}`);
      await source.expectEdges("2-9", "2-3", "1-3", "4-5");
      expect([[...network.rules.optedOut("suggestions")], await source.differences()]).toEqual([["9"], []]);
    });

    test("erases a person whose row is gone, and nobody whose row returns", async () => {
      const database = await server.database(`${FRIENDSHIPS}
        CREATE TABLE users (pk serial PRIMARY KEY, id int, country text, deleted_at timestamptz);
        INSERT INTO users (id, country) VALUES (1, 'pt'), (2, 'pt'), (3, 'pt'), (4, 'pt'), (5, 'pt');`);
      const fields = { source: "id", deleted: "deleted_at", attributes: ["country"] };
      const users = { table: "users", meaning: "person", fields, eraseAfterSeconds: 0.2 };
      const source = sourceOn(database, { mode, tables: [friendships, users] }).start();
      await source.expectEdges("1-2", "2-3");
      await database.sql(`BEGIN;
        DELETE FROM users WHERE id IN (1, 4); INSERT INTO users (id, country) VALUES (1, 'es');
        UPDATE users SET pk = 100 WHERE id = 2; UPDATE users SET deleted_at = now() WHERE id = 5; COMMIT;`);
      const { network } = source.sink;
      await expect
        .poll(() => ["1", "2", "3", "4", "5"].filter((id) => network.isErased(id)))
        .toEqual(["4", "5"]);
      expect([source.edges(), network.attributes.get("1", "country")]).toEqual([["1-2", "2-3"], "es"]);
      expect(await source.differences()).toEqual([]);
    });

    test("erases nobody whose row changes in a table without a key", async () => {
      const database = await server.database(`CREATE TABLE users (id int, state text);
        ALTER TABLE users REPLICA IDENTITY FULL; INSERT INTO users VALUES (1, 'active'), (2, 'active');`);
      const [fields, ops] = [
        { source: "id", op: "state" },
        { active: "upsert", away: "ignore" },
      ];
      const users = { table: "users", meaning: "person", fields, ops, eraseAfterSeconds: 0 };
      const { network } = sourceOn(database, { mode, tables: [users] }).start().sink;
      await expect.poll(() => network.graph.nodeCount).toBe(2);
      await database.sql("UPDATE users SET state = 'away' WHERE id = 1; DELETE FROM users WHERE id = 2");
      await expect.poll(() => network.isErased("2")).toBe(true);
      expect(network.isErased("1")).toBe(false);
    });

    test("asks before it erases many people", async () => {
      const database = await server.database(
        "CREATE TABLE users (id int PRIMARY KEY); INSERT INTO users SELECT generate_series(1, 30);",
      );
      const users = { table: "users", meaning: "person", fields: { source: "id" }, eraseAfterSeconds: 0 };
      const source = sourceOn(database, { mode, tables: [users] }).start();
      const { sink } = source;
      await expect.poll(() => sink.network.graph.nodeCount).toBe(30);
      await database.sql("DELETE FROM users WHERE id > 10");
      await expect.poll(() => sink.health.asks).toBe("removal");
      expect(sink.network.erased.size).toBe(0);
      await source.confirm();
      await expect.poll(() => sink.network.erased.size).toBe(20);
    });

    test("names a dropped column, and loses nothing", async () => {
      const database = await server.database(FRIENDSHIPS);
      const source = sourceOn(database, { mode }).start();
      await source.expectEdges("1-2", "2-3");
      await database.sql(`ALTER TABLE friendships DROP COLUMN status; ${befriend(3, 4)}`);
      await expect.poll(() => source.failure).toContain('has no column "status", which fields.op names');
      expect(source.edges()).toEqual(["1-2", "2-3"]);
      await database.sql("ALTER TABLE friendships ADD COLUMN status text DEFAULT 'accepted'");
      await source.start().expectEdges("1-2", "2-3", "3-4");
    });
  });

  test("a transaction is stored in one step and once, also when the answer is lost", async () => {
    const database = await server.database(FRIENDSHIPS);
    const source = sourceOn(database);
    const { sink } = source;
    const { append } = sink;
    const sizes = [];
    sink.append = async (batch) => {
      const isStored = await append(batch);
      if (batch.events.length > 0 && sizes.push(batch.events.length) === 2) throw new Error("no answer");
      return isStored;
    };
    await source.start().expectEdges("1-2", "2-3");
    await database.sql(
      "INSERT INTO friendships (user_id, friend_id) SELECT i, i + 1 FROM generate_series(10, 30009) i",
    );
    await expect.poll(() => sizes.length).toBe(2);
    await database.sql(befriend(3, 4));
    await expect.poll(() => sizes).toEqual([2, 30_000, 1]);
    expect(source.copies()).toHaveLength(1);
  });

  test("a lost slot heals by a copy, which asks before it removes most rows", async () => {
    const database = await server.database(FRIENDSHIPS + MANY);
    const source = sourceOn(database).start();
    await expect.poll(() => source.sink.health.state).toBe("running");
    await source.stop();
    const detach = async () => source.connector.detach(await source.sink.cursors());
    await expect
      .poll(detach)
      .toEqual([expect.stringContaining("slot"), expect.stringContaining("publication")]);
    expect(
      await database.sql(
        "SELECT 1 FROM pg_publication UNION SELECT 1 FROM pg_replication_slots WHERE database = current_database()",
      ),
    ).toEqual([]);
    await database.sql(`DELETE FROM friendships WHERE user_id >= 10; ${befriend(3, 4)}`);
    expect(await source.differences()).toEqual(
      expect.arrayContaining([
        'the friendship of "3" and "4" is in the tables, but not in granch',
        'the friendship of "10" and "11" is in granch, but not in the tables',
      ]),
    );
    source.start();
    await expect
      .poll(() => source.sink.health.detail)
      .toContain("would remove 30 rows of public.friendships");
    expect(source.edges()).toHaveLength(33);
    await source.confirm();
    await source.expectEdges("1-2", "2-3", "3-4");
    await expect.poll(() => source.sink.health).toMatchObject({ state: "running", detail: undefined });
  });

  test("a changed mapping heals, and one table may be listed twice", async () => {
    const database = await server.database(
      `${FRIENDSHIPS + MANY} UPDATE friendships SET status = 'blocked' WHERE user_id = 1;`,
    );
    const first = sourceOn(database, {
      tables: [{ table: "friendships", fields: { source: "user_id", target: "friend_id" } }],
    }).start();
    await expect.poll(() => first.sink.health.state).toBe("running");
    await first.stop();
    const tables = [
      { ...friendships, ops: { accepted: "upsert", blocked: "ignore" } },
      { ...friendships, meaning: "block", ops: { accepted: "ignore", blocked: "upsert" } },
    ];
    const second = sourceOn(database, { tables }, first.sink).start();
    await expect.poll(() => second.edges().length).toBe(31);
    await database.sql("UPDATE friendships SET status = 'blocked' WHERE user_id = 2");
    await expect.poll(() => [...first.sink.network.rules.pairs.block].length).toBe(2);
    expect([second.edges().length, await second.differences()]).toEqual([30, []]);
  });

  test("changes that send no message are found: a dropped partition, and a rewritten column", async () => {
    const database = await server.database(`CREATE SCHEMA app;
      CREATE TABLE app."Pairs" ("A" int, "B" int, PRIMARY KEY ("A", "B")) PARTITION BY LIST ("A");
      CREATE TABLE one PARTITION OF app."Pairs" FOR VALUES IN (1); CREATE TABLE rest PARTITION OF app."Pairs" DEFAULT;
      INSERT INTO app."Pairs" VALUES (1, 2);`);
    const source = sourceOn(database, {
      tables: [{ table: 'app."Pairs"', fields: { source: "A", target: "B" } }],
    }).start();
    await source.expectEdges("1-2");
    await database.sql(
      'INSERT INTO app."Pairs" VALUES (1, 3), (1, 4); UPDATE app."Pairs" SET "A" = 2 WHERE "B" = 3',
    );
    await source.expectEdges("1-2", "1-4", "2-3");
    expect(source.copies()).toHaveLength(1);
    await database.sql("DROP TABLE one");
    await source.expectEdges("2-3");
    await database.sql('ALTER TABLE app."Pairs" ALTER COLUMN "B" TYPE int USING "B" + 5');
    await source.expectEdges("2-8");
  });

  test("an update that leaves out a large value keeps it", async () => {
    const database =
      await server.database(`CREATE TABLE users (id int PRIMARY KEY, settings jsonb, city text);
      ALTER TABLE users ALTER settings SET STORAGE EXTERNAL;
      INSERT INTO users VALUES (1, jsonb_build_object('country', 'pt', 'bio', repeat('x', 9000)), 'Porto');`);
    const fields = { source: "id", attributes: { country: "settings.country", city: "city" } };
    const { sink } = sourceOn(database, {
      tables: [{ table: "users", meaning: "attributes", fields }],
    }).start();
    await expect.poll(() => sink.health.state).toBe("running");
    await database.sql("UPDATE users SET city = 'Faro'");
    await expect.poll(() => sink.network.attributes.of("1")).toEqual({ country: "pt", city: "Faro" });
  });

  test("a table without a replica identity is never published, nor left so", async () => {
    const database = await server.database(`${FRIENDSHIPS} ALTER TABLE friendships DROP COLUMN id;`);
    const source = sourceOn(database).start();
    const fix = "ALTER TABLE public.friendships REPLICA IDENTITY FULL;";
    await expect.poll(() => source.failure).toContain(fix);
    await database.sql(`DELETE FROM friendships WHERE user_id = 1; ${fix}`);
    await source.start().expectEdges("2-3");
    await database.sql("ALTER TABLE friendships REPLICA IDENTITY DEFAULT");
    await expect.poll(() => source.failure).toContain(fix);
    expect(await database.sql("DELETE FROM friendships RETURNING user_id")).toEqual([["2"]]);
  });

  test("quiet tables hold no WAL, and two stores have a slot each", async () => {
    const database = await server.database(FRIENDSHIPS);
    const sources = [sourceOn(database).start(), sourceOn(database).start()];
    for (const source of sources) await source.expectEdges("1-2", "2-3");
    const [[end]] = await database.sql(
      "CREATE TABLE busy AS SELECT generate_series(1, 50000); SELECT pg_current_wal_lsn()",
    );
    const past = `CHECKPOINT; SELECT count(*) FROM pg_replication_slots WHERE database = current_database() AND restart_lsn >= '${end}'`;
    await expect.poll(() => database.sql(past), { interval: 500 }).toEqual([["2"]]);
    await expect.poll(() => sources[0].sink.health.heldBytes).toBeLessThan(1e6);
  });

  test("a scan needs only SELECT on a view, and doctor's SQL makes streaming work", async () => {
    const database = await server.database(`${FRIENDSHIPS}
      CREATE ROLE reader LOGIN; CREATE VIEW pairs AS SELECT user_id, friend_id, status FROM friendships; GRANT SELECT ON pairs TO reader;
      ALTER TABLE friendships ENABLE ROW LEVEL SECURITY;`);
    const url = database.urlAs("reader");
    await sourceOn(database, { url, mode: "scan", tables: [{ ...friendships, table: "pairs" }] })
      .start()
      .expectEdges("1-2", "2-3");
    const source = sourceOn(database, { url, slot: "mine", publication: "Our tables" });
    const errors = async () => (await source.check()).filter(({ level }) => level === "error");
    const fixes = (await errors()).map(({ fix }) => fix);
    expect(fixes.join()).toMatch(/GRANT SELECT.*BYPASSRLS.*REPLICATION.*CREATE PUBLICATION/);
    await database.sql(fixes.join(""));
    expect(await errors()).toEqual([]);
    await source.start().expectEdges("1-2", "2-3");
    await database.sql(befriend(3, 4));
    await source.expectEdges("1-2", "2-3", "3-4");
    expect(await database.sql("SELECT active FROM pg_replication_slots WHERE slot_name = 'mine'")).toEqual([
      ["t"],
    ]);
    await database.sql('ALTER PUBLICATION "Our tables" DROP TABLE friendships');
    await expect.poll(() => source.failure).toContain("lacks public.friendships");
  });
});
