import { execFile, spawn } from "node:child_process";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { LOOPBACK } from "../servers/hosts.js";
import { stopProcess, until } from "../servers/support.js";

/** The built checkout whose command is run. BENCH_BUILD points a benchmark at another one. */
export const BUILD = process.env.BENCH_BUILD ?? fileURLToPath(new URL("../..", import.meta.url));
export const CLI = resolve(BUILD, "dist/src/cli/main.js");

const running = new Set<ReturnType<typeof spawn>>();
process.on("exit", () => {
  for (const child of running) child.kill("SIGKILL");
});

/** Runs the built command to its end. */
export const runGranch = (args, { input = "", env = {}, cwd = undefined, cli = CLI } = {}) =>
  new Promise((resolve) => {
    const options = { env: { ...process.env, ...env }, cwd, maxBuffer: 1 << 30 };
    const child = execFile(process.execPath, [cli, ...args.map(String)], options, (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, stdout, stderr }),
    );
    child.stdin.on("error", () => {}).end(input);
  });

/** Starts `serve`, `worker` or `demo` from the build, and waits until it says that it runs. */
export async function startGranch(args, { env = {}, timeout = 60_000, cli = CLI, host = LOOPBACK } = {}) {
  const [program, ...rest] = host.enter([process.execPath, cli, ...args.map(String)]);
  const child = spawn(program, rest, { env: { ...process.env, ...env } });
  running.add(child);
  let [stdout, stderr, closed] = ["", "", false];
  child.stdout.on("data", (text) => (stdout += text));
  child.stderr.on("data", (text) => (stderr += text));
  child.on("close", () => {
    closed = true;
    running.delete(child);
  });
  await until(`granch ${args[0]} to start`, () => closed || /granch is .*\n/.test(stdout), timeout);
  if (closed) throw new Error(`granch ${args[0]} ended with ${child.exitCode}: ${stderr}`);
  const url = /http:\/\/\S+/.exec(stdout)?.[0];
  const token = env.GRANCH_ADMIN_TOKEN;

  /** Answers `{ status, body }`. */
  async function request(method, path, body?, moreHeaders = {}) {
    const headers = {
      ...moreHeaders,
      ...(body && { "content-type": "application/json" }),
      ...(token && { authorization: `Bearer ${token}` }),
    };
    const response = await fetch(url + path, { method, headers, body: body && JSON.stringify(body) });
    return { status: response.status, body: await response.json().catch(() => undefined) };
  }
  async function succeed(method, path, body?) {
    const answer = await request(method, path, body);
    if (answer.status >= 300)
      throw new Error(`${method} ${path}: ${answer.status} ${JSON.stringify(answer.body)}`);
    return answer.body;
  }
  const status = () => succeed("GET", "/v1/status");
  return {
    child,
    url,
    request,
    status,
    stdout: () => stdout,
    logs: () => stderr,
    /** Returns the version. */
    write: async (events) => (await succeed("POST", "/v1/edges", { events })).version,
    neighbors: (id, query = "") => succeed("GET", `/v1/nodes/${encodeURIComponent(id)}/neighbors${query}`),
    suggestions: (id, query = "") =>
      succeed("GET", `/v1/nodes/${encodeURIComponent(id)}/suggestions${query}`),
    settled: (ms = 60_000) => until("granch to settle", () => status().then((now) => now.settled && now), ms),
    stop: (signal = "SIGTERM") => stopProcess(child, signal),
    kill: () => stopProcess(child),
  };
}
