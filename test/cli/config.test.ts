import { readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { configSchema } from "../../config/schema.js";
import { loadConfig } from "../../src/cli/config.js";
import { scratchFolder } from "../support/places.js";

function fileWith(text) {
  const path = join(scratchFolder(), "granch.yaml");
  writeFileSync(path, text);
  return path;
}

const variable = (text) => `$\{${text}}`;

test("a flag wins over the environment, which wins over the file", () => {
  const config = fileWith("k: 1\nport: 1\nthreads: 1");
  const env = { GRANCH_K: "2", GRANCH_PORT: "2", GRANCH_EXPAND: "false", GRANCH_PREFIX: "007" };
  expect(loadConfig({ config, k: "3" }, env)).toMatchObject({
    k: 3,
    port: 2,
    threads: 1,
    expand: false,
    prefix: "007",
  });
});

test("a higher layer's store replaces a lower one's, and one layer cannot name both", () => {
  const config = fileWith("redis: redis://127.0.0.1:1");
  expect(loadConfig({ config, dataDir: "here" }, {})).toMatchObject({ redis: undefined, dataDir: "here" });
  expect(() => loadConfig({ redis: "redis://127.0.0.1:1", dataDir: "here" }, {})).toThrow("Choose one");
});

test("a file's paths are relative to it, and its variables come from the environment", () => {
  const config = fileWith(`edges: a.csv\nadminToken: ${variable("TOKEN")}\nport: ${variable("PORT:-81")}`);
  expect(loadConfig({}, { GRANCH_CONFIG: config, TOKEN: "12345678" })).toMatchObject({
    edges: join(dirname(config), "a.csv"),
    adminToken: "12345678",
    port: 81,
  });
  expect(() => loadConfig({ config }, {})).toThrow("the environment variable TOKEN is not set");
});

test("a refusal names the flag, variable or key, and never quotes a secret", () => {
  expect(() => loadConfig({ k: "ten" }, {})).toThrow(/^--k: /);
  expect(() => loadConfig({}, { GRANCH_MAX_K: "0" })).toThrow(/^GRANCH_MAX_K: /);
  expect(() => loadConfig({ config: fileWith("prot: 1") }, {})).toThrow('granch.yaml: unknown key "prot"');
  for (const text of ["adminToken: hunter2", 'adminToken: "hunter2-secret', "redis: hunter2@host"])
    expect(() => loadConfig({ config: fileWith(text) }, {})).toThrow(/^(?!.*hunter2).*granch.yaml/s);
});

test("the example file is valid, and the manual lists every key", () => {
  const config = fileURLToPath(new URL("../../config/example.yaml", import.meta.url));
  expect(loadConfig({ config }, { ADMIN_TOKEN: "12345678" })).toMatchObject({ adminToken: "12345678" });
  const manual = readFileSync(new URL("../../docs/configuration.md", import.meta.url), "utf8");
  expect(Object.keys(configSchema.shape).filter((key) => !manual.includes(`| \`${key}\``))).toEqual([]);
});

test("a write-back may not write what another source reads", () => {
  const sources = [
    { type: "kafka", brokers: "127.0.0.1:1", topics: "changes", format: "neo4j", relationship: "KNOWS" },
    { type: "neo4j", url: "bolt://127.0.0.1:1", writeBack: { relationship: "KNOWS" } },
  ];
  expect(() => loadConfig({ config: fileWith(JSON.stringify({ sources })) }, {})).toThrow(
    "sources.1.writeBack.relationship: is a type that another source reads",
  );
});
