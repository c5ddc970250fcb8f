import { execFileSync, spawn } from "node:child_process";
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Redis } from "ioredis";
import { LOOPBACK } from "./hosts.js";
import { available, cached, freePort, onPath, stopProcess, until } from "./support.js";

/** Redis from PATH, else Debian's packages unpacked into the cache, which needs no root. */
function redisCommand() {
  if (onPath("redis-server")) return { command: "redis-server", env: process.env };
  const root = cached("redis", (draft) => {
    const packages = ["redis-server", "redis-tools", "libjemalloc2", "liblzf1", "libatomic1"];
    execFileSync("apt-get", ["download", ...packages], { cwd: draft, stdio: "pipe" });
    for (const file of readdirSync(draft)) execFileSync("dpkg-deb", ["-x", file, "."], { cwd: draft });
  });
  const libraries = readdirSync(join(root, "usr/lib")).map((name) => join(root, "usr/lib", name));
  return {
    command: join(root, "usr/bin/redis-server"),
    env: { ...process.env, LD_LIBRARY_PATH: libraries.join(":") },
  };
}

export const hasRedis = () =>
  available(
    "Redis",
    redisCommand,
    "Install redis-server (apt-get install redis-server, brew install redis).",
  );

/**
 * A private Redis on a free port. `settings` are redis.conf lines, such as `{ appendonly: "yes" }`.
 * With `sentinelConfig` it is a sentinel.
 */
export async function startRedis(settings = {}, { sentinelConfig = undefined, host = LOOPBACK } = {}) {
  const { command, env } = redisCommand();
  const port = await freePort();
  const dir = mkdtempSync(join(tmpdir(), "granch-redis-"));
  const all = {
    port,
    dir,
    bind: host.address,
    "protected-mode": "no",
    ...(!sentinelConfig && { save: "" }),
    ...settings,
  };
  const flags = Object.entries(all).flatMap(([name, value]) => [`--${name}`, String(value)]);
  if (sentinelConfig) {
    writeFileSync(join(dir, "sentinel.conf"), sentinelConfig);
    flags.unshift(join(dir, "sentinel.conf"), "--sentinel");
  }
  const url = `redis://${host.address}:${port}`;
  const client = new Redis(url, { lazyConnect: true, retryStrategy: () => 20, maxRetriesPerRequest: 1 });
  client.on("error", () => {});
  let child: ReturnType<typeof spawn>;
  const server = {
    url,
    host,
    port,
    client,
    /** `more` are further flags for this start. */
    async start(...more) {
      const [program, ...args] = host.enter([command, ...flags, ...more.map(String)]);
      child = spawn(program, args, { env, stdio: "ignore" });
      await until("Redis to answer", () => client.ping());
    },
    kill: (signal = "SIGKILL") => stopProcess(child, signal),
    async stop() {
      client.disconnect();
      await stopProcess(child);
      rmSync(dir, { recursive: true, force: true });
    },
  };
  await server.start();
  return server;
}
