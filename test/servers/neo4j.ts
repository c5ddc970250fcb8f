import { spawn } from "node:child_process";
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import neo4j from "neo4j-driver";
import { accepts, available, freePort, mavenClassPath, stopProcess, until } from "./support.js";

export const NEO4J_ARTIFACT = `org.neo4j:neo4j:${process.env.GRANCH_TEST_NEO4J_VERSION ?? "5.26.30"}`;
const running = process.env.GRANCH_TEST_NEO4J_URL;
const community = () => mavenClassPath("neo4j", [NEO4J_ARTIFACT]);

/** Whether tests start their own server, which they may also kill. */
export const ownsNeo4j = !running;

export const hasNeo4j = () =>
  !ownsNeo4j ||
  available("Neo4j", community, "Install Java 17 or 21 and Maven, or set GRANCH_TEST_NEO4J_URL.");

/** `connection` fits a source's configuration. `run` gives rows, with integers as numbers. */
function client(connection) {
  const driver = neo4j.driver(connection.url, neo4j.auth.basic(connection.username, connection.password), {
    disableLosslessIntegers: true,
    telemetryDisabled: true,
  });
  return {
    connection,
    driver,
    async run(query, parameters = {}, database = "neo4j") {
      const session = driver.session({ database });
      try {
        return (await session.run(query, parameters)).records.map((record) => record.toObject());
      } finally {
        await session.close();
      }
    },
    stop: () => driver.close(),
  };
}

/** Tests are short, so by default the JVM starts fast instead of running fast. */
const QUICK = ["-Xmx1g", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1"];

/** A private Neo4j Community on a free loopback port. `settings` are lines of neo4j.conf. */
export async function launchNeo4j({ classPath = community(), jvm = QUICK, settings = {} } = {}) {
  const port = await freePort();
  const home = mkdtempSync(join(tmpdir(), "granch-neo4j-"));
  const all = {
    "server.bolt.enabled": true,
    "server.bolt.listen_address": `127.0.0.1:${port}`,
    "server.bolt.advertised_address": `127.0.0.1:${port}`,
    "server.http.enabled": false,
    "server.https.enabled": false,
    "server.memory.pagecache.size": "128m",
    "db.tx_log.preallocate": false,
    "dbms.security.auth_enabled": true,
    "dbms.usage_report.enabled": false,
    ...settings,
  };
  mkdirSync(join(home, "conf"));
  const lines = Object.entries(all).map(([name, value]) => `${name}=${value}\n`);
  writeFileSync(join(home, "conf/neo4j.conf"), lines.join(""));
  const opens = ["java.nio", "java.io", "sun.nio.ch"].map(
    (name) => `--add-opens=java.base/${name}=ALL-UNNAMED`,
  );
  const main = ["org.neo4j.server.CommunityEntryPoint", `--home-dir=${home}`, `--config-dir=${home}/conf`];
  const connection = { url: `bolt://127.0.0.1:${port}`, username: "neo4j", password: "granch-test" };
  const user = client(connection);
  let child: ReturnType<typeof spawn>;
  const killChild = () => child.kill("SIGKILL");
  process.once("exit", killChild);

  async function boot() {
    let output = "";
    child = spawn("java", [...jvm, ...opens, "-cp", classPath, ...main], { cwd: home });
    for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (output += text));
    await until("Neo4j to start", () => child.exitCode !== null || accepts(port), 240_000);
    if (child.exitCode === null) return;
    const log = join(home, "logs/neo4j.log");
    throw new Error(`Neo4j did not start:\n${output}${existsSync(log) ? readFileSync(log, "utf8") : ""}`);
  }

  const server = {
    ...user,
    home,
    async start() {
      await boot();
      await until("Neo4j to answer", () => user.run("RETURN 1"));
    },
    kill: () => stopProcess(child),
    /** Copies the data as a snapshot of the disk would. The returned function puts it back under a killed server. */
    copy() {
      const [data, copy] = [join(home, "data"), mkdtempSync(join(home, "copy-"))];
      child.kill("SIGSTOP");
      cpSync(data, copy, { recursive: true });
      child.kill("SIGCONT");
      return () => {
        rmSync(data, { recursive: true });
        renameSync(copy, data);
      };
    },
    async stop() {
      await user.stop();
      await stopProcess(child);
      process.off("exit", killChild);
      rmSync(home, { recursive: true, force: true });
    },
  };
  const fresh = client({ ...connection, password: "neo4j" });
  try {
    await boot();
    await until("Neo4j to take a password", () =>
      fresh.run("ALTER CURRENT USER SET PASSWORD FROM 'neo4j' TO $password", connection, "system"),
    );
    await until("Neo4j to answer", () => user.run("RETURN 1"));
  } catch (error) {
    await server.stop();
    throw error;
  } finally {
    await fresh.stop();
  }
  return server;
}

/** A private Neo4j, or the scratch server of GRANCH_TEST_NEO4J_URL and GRANCH_TEST_NEO4J_PASSWORD. */
export async function startNeo4j() {
  if (ownsNeo4j) return launchNeo4j();
  return client({ url: running, username: "neo4j", password: process.env.GRANCH_TEST_NEO4J_PASSWORD ?? "" });
}
