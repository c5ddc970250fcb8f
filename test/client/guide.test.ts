import { execFile, spawn } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { seededRandom } from "../../src/common/random.js";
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

/** 300 generated people, each with friends among the next 25. */
function table() {
  const random = seededRandom(1);
  const rows = Array.from({ length: 1800 }, (_, i) => {
    const friend = (i + 1 + Math.floor(25 * random())) % 300;
    const time = new Date(Date.UTC(2025, 0, 1) + 1000 * Math.floor(3e7 * random())).toISOString();
    return `${i % 300},${friend},${time.replace("T", " ").replace(".000Z", "+00")}\n`;
  });
  return `user_id,friend_id,created_at\n${rows.join("")}`;
}

test("the guide leads to a page with paging, dismissing and an experiment", {
  timeout: 240_000,
}, async () => {
  const cwd = project();
  writeFileSync(join(cwd, "friendships.csv"), table());
  for (const code of blocksOf("guide.md", "js")) writeFileSync(join(cwd, /\S+\.mjs/.exec(code)[0]), code);
  const [port, appPort] = [await freePort(), await freePort()];
  const url = `http://127.0.0.1:${port}`;
  const options = { cwd, env: { ...process.env, GRANCH_PORT: port, GRANCH_URL: url, PORT: appPort } };
  const [serve, app, tune, experiment, counts] = blocksOf("guide.md", "sh")
    .flatMap((code) => code.trim().split("\n"))
    .map((line) => [
      "-c",
      `exec ${line.replace("npx granch", `node "${CLI}"`).replace(":8080", `:${port}`)}`,
    ]);
  const run = async (command) => (await promisify(execFile)("sh", command, options)).stdout;
  for (const [command, listening] of [
    [serve, port],
    [app, appPort],
  ]) {
    const child = spawn("sh", command, { ...options, stdio: "ignore" });
    onTestFinished(() => stopProcess(child));
    await until(command[1], () => accepts(listening));
  }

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
  const first = await open("/?user=42");
  const second = await open(first.more);
  expect(new Set([...first.ids, ...second.ids]).size).toBe(20);
  const { ids } = await open(first.dismiss[0], "POST");
  expect([ids.length, ids.includes(first.ids[0])]).toEqual([10, false]);
  expect((await open("/?user=newcomer")).ids).toEqual([]);

  await run(tune);
  await run(experiment);
  await until("the new lists", async () => (await (await fetch(`${url}/v1/status`)).json()).settled);
  for (let user = 100; user < 280; user += 15) {
    const page = await open(`/?user=${user}`);
    expect((await open(page.add[0], "POST")).ids).not.toContain(page.ids[0]);
  }
  const accepted = async () => JSON.parse(await run(counts)).rankers.map((ranker) => ranker.accepted);
  await expect.poll(async () => (await accepted()).reduce((a, b) => a + b)).toBe(12);
  expect((await accepted()).map((count) => count > 0)).toEqual([true, true]);
});

test("the library page's programs run, and end by themselves", async () => {
  const cwd = project();
  const [graph, server] = blocksOf("library.md", "js");
  for (const code of [graph, server]) {
    writeFileSync(join(cwd, "program.mjs"), code);
    expect((await promisify(execFile)("node", ["program.mjs"], { cwd })).stdout).toMatch(/id: 'cy'/);
  }
});
