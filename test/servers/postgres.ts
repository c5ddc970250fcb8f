import { execFile, execFileSync, spawn } from "node:child_process";
import { chownSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { debeziumClassPath, startConnect } from "./connect.js";
import { available, freePort, stopProcess, until } from "./support.js";

const DEBIAN_VERSIONS = "/usr/lib/postgresql";

function program(name) {
  const newest = () => readdirSync(DEBIAN_VERSIONS).sort((a, b) => Number(b) - Number(a))[0];
  return join(process.env.GRANCH_TEST_POSTGRES_BIN ?? join(DEBIAN_VERSIONS, newest(), "bin"), name);
}

export const hasPostgres = () =>
  available(
    "PostgreSQL",
    () => execFileSync(program("postgres"), ["--version"]),
    "Install Debian's postgresql, or set GRANCH_TEST_POSTGRES_BIN to the folder that holds initdb.",
  );

export const hasDebezium = () =>
  available("Debezium", () => debeziumClassPath("postgres"), "Install JDK 17 and Maven.");

/** PostgreSQL refuses to run as root. */
function owner() {
  if (process.getuid() !== 0) return {};
  const idOf = (flag) => Number(execFileSync("id", [flag, "nobody"]));
  return { uid: idOf("-u"), gid: idOf("-g") };
}

/** A server of its own on loopback, ready for logical decoding. */
export async function startPostgres() {
  const dir = mkdtempSync(join(tmpdir(), "granch-postgres-"));
  const user = owner();
  if (user.uid !== undefined) chownSync(dir, user.uid, user.gid);
  const options = { ...user, cwd: dir, stdio: "ignore" };
  execFileSync(
    program("initdb"),
    ["-D", "data", "-U", "app", "-A", "trust", "-E", "UTF8", "--no-sync"],
    options,
  );
  const port = await freePort();
  const settings = {
    port,
    listen_addresses: "127.0.0.1",
    unix_socket_directories: "",
    wal_level: "logical",
    fsync: "off",
  };
  const flags = Object.entries(settings).map(([name, value]) => `--${name}=${value}`);
  const child = spawn(program("postgres"), ["-D", "data", ...flags], options);

  /** Runs statements, and returns the rows that they select as arrays of texts. */
  async function sql(statements) {
    const address = `postgresql://app@127.0.0.1:${port}/postgres`;
    const running = promisify(execFile)(program("psql"), ["-XqAt", "-v", "ON_ERROR_STOP=1", address]);
    running.child.stdin.on("error", () => {}).end(statements);
    const lines = (await running).stdout.split("\n").filter((line) => line !== "");
    return lines.map((line) => line.split("|"));
  }

  await until("PostgreSQL to answer", () => sql("SELECT 1"));
  return {
    port,
    sql,
    async stop() {
      await stopProcess(child, "SIGQUIT");
      rmSync(dir, { recursive: true, force: true });
    },
  };
}

/** Kafka Connect with one Debezium connector, which writes the topics `app.public.TABLE`. */
export function startDebezium(postgres, kafka, settings = {}) {
  const connector = {
    name: "app",
    "connector.class": "io.debezium.connector.postgresql.PostgresConnector",
    "plugin.name": "pgoutput",
    "topic.prefix": "app",
    "database.hostname": "127.0.0.1",
    "database.port": postgres.port,
    "database.user": "app",
    "database.dbname": "postgres",
    "poll.interval.ms": 50,
    ...settings,
  };
  const streams = async () =>
    (await postgres.sql("SELECT 1 FROM pg_replication_slots WHERE active")).length > 0;
  return startConnect(kafka, debeziumClassPath("postgres"), [connector], streams);
}
