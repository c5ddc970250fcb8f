/**
 * Writes fixtures/mariadb: what Debezium sends for the changes below. It needs Debian's mariadb-server.
 *
 *   npx tsx test/connectors/kafka/capture-mariadb.ts
 */
import { execFileSync, spawn } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir, userInfo } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { debeziumClassPath, startConnect } from "../../servers/connect.js";
import { startKafka } from "../../servers/kafka.js";
import { freePort, stopProcess, until } from "../../servers/support.js";

const uuid = (digit) => `UNHEX('${String(digit).repeat(8)}aaaa4bbb8cccdddddddddddd')`;

/** By table: its columns, the rows that the snapshot finds, and the changes that are streamed. */
const TABLES = {
  users: [
    `id int, region varchar(8), deleted_at timestamp NOT NULL DEFAULT 0, closed_at datetime NOT NULL DEFAULT 0,
     closed_on date NOT NULL DEFAULT 0, PRIMARY KEY (id, region)`,
    "INSERT INTO users (id, region) VALUES (1, 'eu'), (2, 'eu'), (3, 'eu'), (4, 'eu'), (5, 'eu')",
    `INSERT INTO users (id, region) VALUES (6, 'eu');
     UPDATE users SET region = 'us' WHERE id = 1;
     BEGIN; DELETE FROM users WHERE id = 2; INSERT INTO users (id, region) VALUES (2, 'eu'); COMMIT;
     DELETE FROM users WHERE id = 3;
     UPDATE users SET deleted_at = '2026-01-02', closed_at = '2026-01-02', closed_on = '2026-01-02' WHERE id = 4;
     UPDATE users SET id = 50 WHERE id = 5`,
  ],
  friends: [
    "id int PRIMARY KEY, a binary(16), b binary(16), since timestamp NOT NULL DEFAULT 0",
    `INSERT INTO friends VALUES (1, ${uuid(1)}, ${uuid(2)}, 0), (2, ${uuid(1)}, ${uuid(3)}, '2026-01-02')`,
    `INSERT INTO friends VALUES (3, ${uuid(2)}, ${uuid(4)}, 0), (4, ${uuid(3)}, ${uuid(4)}, 0);
     DELETE FROM friends WHERE id = 4`,
  ],
  blocks: [
    `a decimal(20), b decimal(20), as_bit bit(1), as_bits bit(8), as_decimal decimal(1), as_binary binary(1),
     as_tinyint tinyint(1), PRIMARY KEY (a, b)`,
    "INSERT INTO blocks VALUES (100000, 100001, 0, 0, 0, 0x00, 0), (100000, 100002, 0, 0, 0, 0x00, 0)",
    `INSERT INTO blocks VALUES (100003, 100004, 0, 0, 0, 0x00, 0);
     UPDATE blocks SET as_bit = 1, as_bits = 1, as_decimal = 1, as_binary = 0x01, as_tinyint = 1 WHERE b = 100002`,
  ],
  last: ["id int PRIMARY KEY", "SELECT 1", "INSERT INTO last VALUES (1)"],
};

const NO_SCHEMAS = Object.fromEntries(
  ["key", "value"].flatMap((part) => [
    [`${part}.converter`, "org.apache.kafka.connect.json.JsonConverter"],
    [`${part}.converter.schemas.enable`, false],
  ]),
);
const VARIANTS = {
  schemas: {},
  bare: NO_SCHEMAS,
  flat: {
    ...NO_SCHEMAS,
    transforms: "unwrap",
    "transforms.unwrap.type": "io.debezium.transforms.ExtractNewRecordState",
    "transforms.unwrap.delete.tombstone.handling.mode": "rewrite",
  },
};

const dir = mkdtempSync(join(tmpdir(), "granch-mariadb-"));
const port = await freePort();
const common = ["--no-defaults", `--datadir=${dir}/data`, `--user=${userInfo().username}`];
execFileSync("mariadb-install-db", [...common, "--auth-root-authentication-method=normal"]);
const flags = `--port=${port} --bind-address=127.0.0.1 --socket=${dir}/socket --log-bin --server-id=1 --binlog-format=ROW --sql-mode= --default-time-zone=+00:00`;
const server = spawn("mariadbd", [...common, ...flags.split(" ")], { stdio: "ignore" });
const sql = (input) =>
  execFileSync("mariadb", ["--no-defaults", "-N", "-uroot", `--socket=${dir}/socket`], {
    input,
    stdio: "pipe",
  }).toString();
const step = (which) =>
  sql(
    `USE app; ${Object.entries(TABLES)
      .map(([name, parts]) => which(name, parts))
      .join(";")}`,
  );

const kafka = await startKafka();
let connect: Awaited<ReturnType<typeof startConnect>> | undefined;
try {
  await until("MariaDB to answer", () => sql("CREATE DATABASE app; SELECT 1"));
  step((name, [columns, rows]) => `CREATE TABLE ${name} (${columns}); ${rows}`);
  const connectors = Object.entries(VARIANTS).map(([name, settings], number) => ({
    name,
    "connector.class": "io.debezium.connector.mariadb.MariaDbConnector",
    "topic.prefix": name,
    "database.hostname": "127.0.0.1",
    "database.port": port,
    "database.user": "root",
    "database.password": "",
    "database.server.id": 10 + number,
    "database.include.list": "app",
    "include.schema.changes": false,
    "schema.history.internal": "io.debezium.storage.file.history.FileSchemaHistory",
    "schema.history.internal.file.filename": join(dir, name),
    ...settings,
  }));
  const streams = () => sql("SHOW PROCESSLIST").match(/Binlog Dump/g)?.length === connectors.length;
  connect = await startConnect(kafka, debeziumClassPath("mariadb"), connectors, streams);
  step((_, [, , changes]) => changes);

  const topicsOf = (table) => Object.keys(VARIANTS).map((variant) => `${variant}.app.${table}`);
  for (const topic of topicsOf("last"))
    await until(topic, async () => (await kafka.admin.listTopics()).includes(topic));
  const lines = [];
  const topics = Object.keys(TABLES).slice(0, -1).flatMap(topicsOf);
  const consumer = kafka.client.consumer({ groupId: "capture" });
  await consumer.subscribe({ topics, fromBeginning: true });
  await consumer.run({
    async eachMessage({ topic, message: { key, value, headers } }) {
      const texts = Object.fromEntries(Object.entries(headers).map(([name, bytes]) => [name, String(bytes)]));
      lines.push(
        JSON.stringify({ topic, key: key && String(key), value: value && String(value), headers: texts }),
      );
    },
  });
  for (const topic of topics) await until(topic, async () => (await kafka.lag("capture", topic)) === 0);
  await consumer.disconnect();
  const folder = new URL("fixtures/mariadb/", import.meta.url);
  mkdirSync(folder, { recursive: true });
  writeFileSync(new URL("messages.jsonl.gz", folder), gzipSync(lines.join("\n")));
} finally {
  await connect?.stop();
  await kafka.stop();
  await stopProcess(server);
  rmSync(dir, { recursive: true, force: true });
}
