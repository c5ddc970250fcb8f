import { execFile, execFileSync, spawn } from "node:child_process";
import { appendFileSync, chownSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { debeziumClassPath, startConnect } from "./connect.js";
import { LOOPBACK } from "./hosts.js";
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

/** A server of its own, ready for logical decoding unless `settings` say otherwise. */
export async function startPostgres(settings = {}, host = LOOPBACK) {
  const dir = mkdtempSync(join(tmpdir(), "granch-postgres-"));
  const user = owner();
  if (user.uid !== undefined) chownSync(dir, user.uid, user.gid);
  const options = { ...user, cwd: dir, stdio: "ignore" };
  execFileSync(
    program("initdb"),
    ["-D", "data", "-U", "app", "-A", "trust", "-E", "UTF8", "--no-sync"],
    options,
  );
  appendFileSync(join(dir, "data/pg_hba.conf"), "host all all samenet trust\n");
  const port = await freePort();
  const usual = {
    port,
    listen_addresses: host.address,
    unix_socket_directories: "",
    wal_level: "logical",
    max_replication_slots: 40,
    max_wal_senders: 40,
    fsync: "off",
  };
  const urlOf = (database = "postgres", role = "app") =>
    `postgresql://${role}@${host.address}:${port}/${database}`;
  let child: ReturnType<typeof spawn>;
  let databases = 0;

  /** Runs statements, and returns the rows that they select as arrays of texts. */
  async function sql(statements, database = "postgres") {
    const flags = ["-XqAt", "-v", "ON_ERROR_STOP=1", urlOf(database)];
    const running = promisify(execFile)(program("psql"), flags, { maxBuffer: 1 << 30 });
    running.child.stdin.on("error", () => {}).end(statements);
    const lines = (await running).stdout.split("\n").filter((line) => line !== "");
    return lines.map((line) => line.split("|"));
  }

  const server = {
    host,
    port,
    sql,
    /** Runs a shell command in the server's folder, as its user. The data is in `data`. */
    shell: (command) => execFileSync("sh", ["-c", command], { ...options, stdio: "pipe" }),
    dir,
    /** A new database, after `schema` has run in it. */
    async database(schema = "") {
      const name = `app${++databases}`;
      await sql(`CREATE DATABASE ${name}`);
      await sql(schema, name);
      return { name, url: urlOf(name), urlAs: (role) => urlOf(name, role), sql: (text) => sql(text, name) };
    },
    /** `more` are further settings for this start. */
    async start(more = {}) {
      const flags = Object.entries({ ...usual, ...settings, ...more }).map(
        ([name, value]) => `--${name}=${value}`,
      );
      const command = [program("postgres"), "-D", "data", ...flags];
      // Only root can enter a host, so the user changes after that.
      const asOwner = user.uid
        ? ["setpriv", `--reuid=${user.uid}`, `--regid=${user.gid}`, "--clear-groups"]
        : [];
      const [first, ...args] = host.enter(command, asOwner);
      child = spawn(first, args, { cwd: dir, stdio: "ignore" });
      await until("PostgreSQL to answer", () => sql("SELECT 1"));
    },
    /** SIGQUIT ends every process at once, without a checkpoint. SIGINT shuts down in order. */
    kill: (signal = "SIGQUIT") => stopProcess(child, signal),
    async stop() {
      await server.kill();
      rmSync(dir, { recursive: true, force: true });
    },
  };
  await server.start();
  return server;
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
