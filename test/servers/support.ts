import { execFileSync, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { homedir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

const cacheRoot =
  process.env.GRANCH_TEST_CACHE ??
  join(process.env.XDG_CACHE_HOME ?? join(homedir(), ".cache"), "granch-test");

/** A folder outside the tree that `fill` fills once. Parallel suites may race; the first to finish wins. */
export function cached(name, fill) {
  const folder = join(cacheRoot, name);
  if (existsSync(folder)) return folder;
  mkdirSync(cacheRoot, { recursive: true });
  const draft = mkdtempSync(`${folder}-draft-`);
  try {
    fill(draft);
    if (!existsSync(folder)) renameSync(draft, folder);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return folder;
}

export const onPath = (command) => spawnSync("sh", ["-c", 'command -v "$0"', command]).status === 0;

/** A Java class path with these `group:artifact:version` artifacts and their dependencies. */
export function mavenClassPath(name, artifacts) {
  if (!onPath("java")) throw new Error("java is not on PATH");
  const digest = createHash("sha256").update(artifacts.join()).digest("hex").slice(0, 8);
  const folder = cached(`${name}-${digest}`, (draft) => {
    const dependencies = artifacts.map((artifact) => {
      const [group, id, version] = artifact.split(":");
      return `<dependency><groupId>${group}</groupId><artifactId>${id}</artifactId><version>${version}</version></dependency>`;
    });
    writeFileSync(
      join(draft, "pom.xml"),
      `<project><modelVersion>4.0.0</modelVersion><groupId>granch</groupId><artifactId>${name}</artifactId>
       <version>0</version><dependencies>${dependencies.join("")}</dependencies></project>`,
    );
    execFileSync("mvn", ["-q", "-B", "dependency:copy-dependencies", "-DoutputDirectory=lib"], {
      cwd: draft,
    });
  });
  return join(folder, "lib", "*");
}

/** Whether `obtain` got the server. If not, says how to get it, or fails when CI=true. */
export function available(server, obtain, howToGet) {
  try {
    obtain();
    return true;
  } catch (error) {
    const message = `${server} is not available (${error.message.split("\n")[0]}). ${howToGet}`;
    if (process.env.CI === "true") throw new Error(message);
    process.stderr.write(`Skipped: ${message}\n`);
    return false;
  }
}

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** Polls until `condition` gives a truthy value, and returns it. A throw counts as "not yet". */
export async function until(what, condition, timeout = 60_000) {
  const deadline = Date.now() + timeout;
  let failure: unknown;
  while (Date.now() < deadline) {
    try {
      const value = await condition();
      if (value) return value;
    } catch (error) {
      failure = error;
    }
    await sleep(20);
  }
  throw new Error(`Timed out waiting for ${what}`, { cause: failure });
}

export const accepts = (port) =>
  new Promise((resolve) => {
    const socket = connect(port, "127.0.0.1");
    socket.once("error", () => resolve(false));
    socket.once("connect", () => {
      socket.destroy();
      resolve(true);
    });
  });

/** Signals a child process and waits for its end. */
export async function stopProcess(child, signal = "SIGKILL") {
  if (child.exitCode !== null || child.signalCode !== null) return;
  const ended = once(child, "exit");
  child.kill(signal);
  await ended;
}
