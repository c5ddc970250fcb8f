import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { postgresSourceSchema } from "../../../connectors/postgres/settings.js";
import { postgresWriter } from "../../../connectors/postgres/write-back.js";
import { hasPostgres } from "../../servers/postgres.js";
import { until } from "../../servers/support.js";
import { runGranch, startGranch } from "../../support/processes.js";
import { befriend, FRIENDSHIPS, friendships, sharedServer } from "./scene.js";

describe.runIf(hasPostgres())("the table of suggestions", () => {
  const server = sharedServer();
  const dir = mkdtempSync(join(tmpdir(), "granch-written-"));
  const file = join(dir, "granch.json");
  let database: Awaited<ReturnType<typeof server.database>>;
  let granch: Awaited<ReturnType<typeof startGranch>>;
  let people = Array.from({ length: 12 }, (_, i) => String(i + 1));

  const status = async () => (await granch.status()).sources.find(({ kind }) => kind === "write-back");
  const written = (id) =>
    database.sql(
      `SELECT suggested_id, score, mutual_count FROM granch_suggestions WHERE user_id = ${id} ORDER BY rank`,
    );

  async function serve(reconcileSeconds) {
    const blocks = { table: "blocks", meaning: "block", fields: { source: "a", target: "b" } };
    const writeBack = { table: "granch_suggestions", reconcileSeconds };
    const sources = [{ type: "postgres", url: database.url, tables: [friendships, blocks], writeBack }];
    writeFileSync(file, JSON.stringify({ dataDir: "data", port: 0, threads: 1, k: 4, sources }));
    granch = await startGranch(["serve", "--config", file]);
  }

  function writerOf(writeBack) {
    const source = { type: "postgres", url: database.url, tables: [friendships], writeBack };
    const writer = postgresWriter(postgresSourceSchema.parse(source));
    onTestFinished(writer.close);
    return writer;
  }

  async function expectAsServed(ids = people) {
    await granch.settled();
    for (const id of ids) {
      const served = async () =>
        (await granch.suggestions(id)).suggestions
          .filter((one) => one.id !== "ana")
          .map((one) => [one.id, String(one.score), String(one.reason.mutualCount)]);
      await expect
        .poll(async () => JSON.stringify([await written(id), await served()]))
        .toMatch(/^\[(\[.+\]),\1\]$/);
    }
  }

  beforeAll(async () => {
    database =
      await server.database(`${FRIENDSHIPS} CREATE TABLE blocks (a bigint, b bigint, PRIMARY KEY (a, b));
      INSERT INTO friendships (user_id, friend_id) SELECT i, 1 + (i + step) % 12 FROM generate_series(1, 12) i, generate_series(0, 1) step;`);
    await serve(0);
    await until("the copy", async () => (await granch.status()).edges === 24);
  });

  afterAll(async () => {
    await granch.kill();
    rmSync(dir, { recursive: true });
  });

  test("has the served lists, in the type of the ids, and leaves out an id of another type", async () => {
    await expectAsServed();
    expect(
      await database.sql(
        "SELECT DISTINCT pg_typeof(user_id), pg_typeof(suggested_id) FROM granch_suggestions",
      ),
    ).toEqual([["bigint", "bigint"]]);
    await granch.write([{ op: "upsert", source: "ana", target: "1" }]);
    await expectAsServed();
  });

  test("keeps every row that did not change", async () => {
    const versions = () =>
      database.sql("SELECT user_id, rank, suggested_id, score, mutual_count, xmin FROM granch_suggestions");
    const before = new Map((await versions()).map((row) => [row.slice(0, 5).join(), row[5]]));
    const [[first]] = await written(5);
    await database.sql(`INSERT INTO blocks VALUES (5, ${first}), (7, 8)`);
    await expect.poll(async () => (await written(5)).map(([id]) => id)).not.toContain(first);
    await expectAsServed();
    const same = (await versions()).filter((row) => before.has(row.slice(0, 5).join()));
    expect(same.length).toBeGreaterThan(10);
    expect(same.filter((row) => before.get(row.slice(0, 5).join()) !== row[5])).toEqual([]);
  });

  test("with skipBoundsOnly, takes a new score only together with another change of its row", async () => {
    const writer = writerOf({ table: "calm", skipBoundsOnly: true });
    const scores = [];
    for (const [score, ...ids] of [
      [1, "2", "3"],
      [2, "2", "3"],
      [3, "2", "4"],
    ]) {
      await writer.write([{ node: "1", version: 1, entries: ids.map((id) => ({ id, score })) }]);
      scores.push(String(await database.sql("SELECT score FROM calm ORDER BY rank")));
    }
    expect(scores).toEqual(["1,1", "1,1", "1,3"]);
  });

  test("writes the other lists while the app has locked a user whom a foreign key points to", async () => {
    const writer = writerOf({ table: "keyed" });
    const list = (node, id) => ({ node, version: 1, entries: [{ id, score: 1 }] });
    await writer.write([list("1", "2")]);
    await database.sql(`CREATE TABLE users (id bigint PRIMARY KEY); INSERT INTO users VALUES (1), (2), (3);
      ALTER TABLE keyed ADD FOREIGN KEY (suggested_id) REFERENCES users`);
    const app = new pg.Client(database.url);
    await app.connect();
    onTestFinished(() => app.end());
    await app.query("BEGIN; SELECT FROM users WHERE id = 3 FOR UPDATE");
    expect(await writer.write([list("1", "3"), list("2", "1")])).toEqual({ busy: ["1"] });
    expect(String(await database.sql("SELECT user_id || '>' || suggested_id FROM keyed ORDER BY 1"))).toBe(
      "1>2,2>1",
    );
  });

  test("counts a mutual friend no longer once they are suspended", async () => {
    for (const op of ["suspend", "unsuspend"]) {
      await granch.write([{ op, node: "10" }]);
      await expectAsServed(people.filter((id) => id !== "10"));
    }
  });

  test("passes over a row that the app has locked, and comes back to it", async () => {
    const app = new pg.Client(database.url);
    await app.connect();
    onTestFinished(() => app.end());
    await app.query("BEGIN; SELECT FROM granch_suggestions WHERE user_id = 2 AND rank = 1 FOR UPDATE");
    const locked = await written(2);
    await database.sql(befriend(2, locked[0][0]));
    await expect
      .poll(async () => (await status()).warnings?.[0])
      .toContain("has locked 1 of the written lists");
    await expectAsServed(people.filter((id) => id !== "2"));
    expect(await written(2)).toEqual(locked);
    await app.query("COMMIT");
    await expectAsServed();
  });

  test("loses an erased person", async () => {
    await granch.request("DELETE", "/v1/nodes/12");
    people = people.slice(0, -1);
    await expect
      .poll(() => database.sql("SELECT 1 FROM granch_suggestions WHERE 12 IN (user_id, suggested_id)"))
      .toEqual([]);
    await expectAsServed();
    expect((await status()).repaired).toBe(0);
  });

  test("is compared by verify, and repaired at a start and then at intervals", async () => {
    const spoil = (id) =>
      database.sql(`UPDATE granch_suggestions SET suggested_id = 12 WHERE user_id = ${id} AND rank = 1`);
    await spoil(3);
    await database.sql("INSERT INTO granch_suggestions VALUES (12, 1, 1, 1, 1), (99, 1, 1, 1, 1)");
    const { code, stdout } = await runGranch(["verify", "--config", file]);
    expect([code, [...stdout.matchAll(/list of "(\d+)"/g)].map(([, id]) => id)]).toEqual([
      1,
      ["12", "99", "3"],
    ]);
    await granch.stop();
    await serve(0.2);
    await expect
      .poll(() => database.sql("SELECT 1 FROM granch_suggestions WHERE user_id > 11 OR suggested_id = 12"))
      .toEqual([]);
    await expectAsServed();
    const { repaired } = await status();
    await spoil(4);
    await expect.poll(async () => (await status()).repaired).toBe(repaired + 1);
    await database.sql("DROP TABLE granch_suggestions");
    await expect.poll(() => written(1)).not.toEqual([]);
    await expectAsServed();
    expect(await runGranch(["verify", "--config", file])).toMatchObject({
      code: 0,
      stdout: expect.stringContaining("write-back: 0 differences"),
    });
  });

  test("granch detach refuses while the slot is read, and then removes it", async () => {
    expect((await runGranch(["detach", "--config", file])).stderr).toContain("is in use");
    await granch.stop();
    expect((await runGranch(["detach", "--config", file])).stdout).toMatch(
      /dropped the slot.*\n.*dropped the publication/,
    );
    expect(
      await database.sql("SELECT 1 FROM pg_replication_slots UNION SELECT 1 FROM pg_publication"),
    ).toEqual([]);
  });
});
