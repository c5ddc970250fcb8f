/** What takes a restart of the server: restores, failovers, a slot past its limit, and TLS. */
import { describe, expect, test } from "vitest";
import { hasPostgres } from "../../servers/postgres.js";
import { befriend, FRIENDSHIPS, sharedServer, sourceOn } from "./scene.js";

describe.runIf(hasPostgres())("a PostgreSQL server", () => {
  const server = sharedServer();

  async function restart(command, settings = {}) {
    await server.kill("SIGINT");
    server.shell(command);
    await server.start(settings);
  }

  test("that is restored from its files, slot and all, is copied again", async () => {
    const database = await server.database(FRIENDSHIPS);
    const source = sourceOn(database).start();
    await expect.poll(() => source.sink.health.state).toBe("running");
    await restart("cp -a data backup");
    await database.sql(befriend(3, 4));
    await source.expectEdges("1-2", "2-3", "3-4");
    await source.stop();
    await restart("rm -r data && mv backup data");
    // The restored server writes past the position that granch has stored.
    await database.sql(`${befriend(5, 6)} CREATE TABLE busy AS SELECT generate_series(1, 50000)`);
    await source.start().expectEdges("1-2", "2-3", "5-6");
  });

  test("can be scanned as a replica, and streamed from once it is promoted without the slot", async () => {
    const database = await server.database(FRIENDSHIPS);
    const source = sourceOn(database).start();
    await expect.poll(() => source.sink.health.state).toBe("running");
    await source.stop();
    await database.sql(befriend(3, 4));
    await restart("rm -r data/pg_replslot/* && touch data/standby.signal");
    await sourceOn(database, { mode: "scan" }).start().expectEdges("1-2", "2-3", "3-4");
    await database.sql("SELECT pg_promote()");
    await source.start().expectEdges("1-2", "2-3", "3-4");
  });

  test("that gives a slot up for holding too much WAL is copied again", async () => {
    await restart("true", { max_slot_wal_keep_size: "1MB" });
    const database = await server.database(FRIENDSHIPS);
    const source = sourceOn(database).start();
    await expect.poll(() => source.sink.health.state).toBe("running");
    await source.stop();
    await database.sql(`${`${befriend(3, 4)} SELECT pg_switch_wal();`.repeat(3)} CHECKPOINT`);
    expect(JSON.stringify(await source.check())).toContain("is lost");
    await source.start().expectEdges("1-2", "2-3", "3-4");
    expect(source.copies().at(-1)).toContain("the slot was lost");
  });

  test("is reached with TLS as sslmode says", async () => {
    const database = await server.database(FRIENDSHIPS);
    const verdict = async (query) =>
      (await sourceOn(database, { url: `${database.url}?${query}` }).check())[0];
    const works = async (query) => (await verdict(query)).level === "ok";
    expect(await works("sslmode=prefer")).toBe(true);
    expect((await verdict("sslmode=require")).message).toContain("TLS to PostgreSQL failed");
    const certificate = (name) =>
      `openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost -keyout ${name}.key -out ${name}.crt`;
    await restart(
      `${certificate("data/server")} && ${certificate("other")} && echo 'hostssl all all 127.0.0.1/32 trust' > data/pg_hba.conf`,
      { ssl: "on" },
    );
    const [ours, other] = ["data/server", "other"].map((name) => `sslrootcert=${server.dir}/${name}.crt`);
    for (const query of ["", "sslmode=allow", "sslmode=require", `sslmode=verify-ca&${ours}`])
      expect(await works(query), query).toBe(true);
    for (const query of [
      "sslmode=disable",
      "sslmode=verify-full",
      `sslmode=verify-full&${ours}`,
      `sslmode=verify-ca&${other}`,
      "sslmode=yes",
    ])
      expect(await works(query), query).toBe(false);
    const url = `${database.url.replace("127.0.0.1", "localhost")}?sslmode=verify-full&${ours}`;
    await sourceOn(database, { url }).start().expectEdges("1-2", "2-3");
  });
});
