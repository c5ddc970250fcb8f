import { execFile, spawn } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { parse } from "yaml";
import { hasPostgres, startPostgres } from "../servers/postgres.js";
import { accepts, freePort, stopProcess, until } from "../servers/support.js";
import { CLI } from "../support/processes.js";

function blocksOf(page, language) {
  const text = readFileSync(new URL(`../../docs/${page}`, import.meta.url), "utf8");
  return [...text.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, "gs"))].map(([, code]) => code);
}

/** A folder in which this package is installed. */
function project() {
  const folder = mkdtempSync(join(tmpdir(), "granch-guide-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(join(CLI, "../../../.."), join(folder, "node_modules/granch"));
  return folder;
}

/** 300 generated people, each with friends among the next 25, and a newcomer. */
const ROWS = `
  INSERT INTO users SELECT i, 'generated' FROM generate_series(0, 300) i;
  INSERT INTO friendships SELECT i % 300, (i + 1 + abs(hashint4(i) % 25)) % 300, 'accepted'
    FROM generate_series(0, 1799) i ON CONFLICT DO NOTHING;`;

test.runIf(hasPostgres())(
  "the guide leads to a page with paging, dismissing and an experiment",
  {
    timeout: 240_000,
  },
  async () => {
    const cwd = project();
    symlinkSync(join(CLI, "../../../../node_modules/pg"), join(cwd, "node_modules/pg"));
    const postgres = await startPostgres();
    onTestFinished(postgres.stop);
    const database = await postgres.database(blocksOf("guide.md", "sql")[0] + ROWS);
    for (const code of blocksOf("guide.md", "js")) writeFileSync(join(cwd, /\S+\.mjs/.exec(code)[0]), code);
    const [port, appPort] = [await freePort(), await freePort()];
    const url = `http://127.0.0.1:${port}`;
    const env = {
      ...process.env,
      DATABASE_URL: database.url,
      GRANCH_PORT: port,
      GRANCH_URL: url,
      PORT: appPort,
    };
    const [init, serve, verify, app, experiment, result] = blocksOf("guide.md", "sh")
      .flatMap((code) => code.trim().split("\n"))
      .map((line) => [
        "-c",
        `exec ${line.replace("npx granch", `node "${CLI}"`).replace(":8080", `:${port}`)}`,
      ]);
    const run = async (command) => (await promisify(execFile)("sh", command, { cwd, env })).stdout;
    async function start(command, listening) {
      const child = spawn("sh", command, { cwd, env, stdio: "ignore" });
      onTestFinished(() => stopProcess(child));
      await until(command[1], () => accepts(listening));
      return child;
    }
    const settled = () =>
      until("the lists", async () => {
        const status = await (await fetch(`${url}/v1/status`)).json();
        return status.settled && status.nodes === 300;
      });

    await run(init);
    expect(parse(readFileSync(join(cwd, "granch.yaml"), "utf8"))).toEqual(
      parse(blocksOf("guide.md", "yaml")[0]),
    );
    const server = await start(serve, port);
    await start(app, appPort);
    await settled();
    expect(await run(verify)).toContain("postgres: 0 differences");

    async function open(path, method = "GET") {
      const response = await fetch(`http://127.0.0.1:${appPort}${path}`, { method });
      const html = await response.text();
      expect(response.status, html).toBe(200);
      const all = (pattern) => [...html.matchAll(pattern)].map(([, text]) => text.replaceAll("&#38;", "&"));
      return {
        ids: all(/<b>(.*?)<\/b>/g),
        more: all(/href="(.*?)"/g)[0],
        add: all(/"([^"]*)">Add/g),
        dismiss: all(/"([^"]*)">Not now/g),
      };
    }
    // The page is empty if a busy machine takes over half a second to answer.
    const full = (path) => until("a page", () => open(path).then((page) => page.ids.length === 10 && page));
    const first = await full("/?user=42");
    const second = await full(first.more);
    expect(new Set([...first.ids, ...second.ids]).size).toBe(20);
    await until("the dismissal", () => open(first.dismiss[0], "POST"));
    expect((await full("/?user=42")).ids).not.toContain(first.ids[0]);
    expect((await open("/?user=300")).ids).toEqual([]);

    await until("the experiment", () => run(experiment).then(() => true));
    await settled();
    for (let user = 100; user < 280; user += 15) {
      const page = await full(`/?user=${user}`);
      await open(page.add[0], "POST");
      await expect.poll(async () => (await full(`/?user=${user}`)).ids).not.toContain(page.ids[0]);
    }
    const requested = async () => JSON.parse(await run(result)).arms.map((arm) => arm.requested);
    await expect.poll(async () => (await requested()).reduce((a, b) => a + b)).toBe(12);
    expect((await requested()).map((count) => count > 0)).toEqual([true, true]);

    await stopProcess(server);
    expect((await open(second.add[0], "POST")).ids).toEqual([]);
    expect(await database.sql("SELECT count(*) FROM friendships WHERE status = 'pending'")).toEqual([["13"]]);
  },
);

test("the library page's programs run, and end by themselves", async () => {
  const cwd = project();
  const [graph, server] = blocksOf("library.md", "js");
  for (const code of [graph, server]) {
    writeFileSync(join(cwd, "program.mjs"), code);
    expect((await promisify(execFile)("node", ["program.mjs"], { cwd })).stdout).toMatch(/id: 'cy'/);
  }
});
