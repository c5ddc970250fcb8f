import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path/posix";
import { expect, test } from "vitest";

const GRAPH = ["src/graph"];
const SEARCH = [...GRAPH, "src/proximity"];
const CONTRACT = "connectors/connector.js";
const PIPELINE = [...SEARCH, "src/ranking", "src/store", CONTRACT];

/** What each part may import besides itself, as in docs/architecture.md. `types` may be imported as types only. */
const PARTS = {
  config: { values: [] },
  "src/graph": { values: [] },
  "src/proximity": { values: GRAPH },
  "src/ranking": { values: SEARCH },
  "src/evaluation": { values: [...SEARCH, "src/ranking"] },
  "src/store": { values: GRAPH, types: ["src/proximity/types.js"] },
  connectors: { values: [...GRAPH, "config"] },
  "jobs/tune": { values: [...PIPELINE, "jobs", "src/evaluation"], types: ["config"] },
  jobs: { values: PIPELINE, types: ["config"] },
  "src/service": { values: [...PIPELINE, "jobs"], types: ["config"] },
  "src/operations": { values: [...PIPELINE, "jobs", "src/service"], types: ["config"] },
  "src/dashboard": { values: [...SEARCH, "src/service", "src/http"], types: ["config"] },
  "src/http": { values: [...SEARCH, "src/service"], types: ["config"] },
  "src/server": {
    values: [...PIPELINE, "src/evaluation", "src/service", "src/http", "src/dashboard", "connectors"],
    types: ["config"],
  },
  "src/client": { values: [], types: ["src/service", "src/graph", "src/proximity", "src/http"] },
  "src/library/serve.ts": { values: ["src/server", "src/client", "src/graph", "config"] },
  "src/library": { values: [...SEARCH, "src/ranking", "connectors/file"] },
  "src/index.ts": {
    values: [...GRAPH, "src/library", "src/client"],
    types: ["src/proximity", "src/ranking"],
  },
  "src/cli": { values: ["src", "connectors", "jobs", "config"] },
};

/** The only places that may load a client of an outside system. */
const CLIENTS = {
  kafkajs: ["connectors/kafka"],
  "neo4j-driver": ["connectors/neo4j"],
  ioredis: ["src/store/redis", "jobs/expand/bull-queue.ts"],
  bullmq: ["jobs/expand/bull-queue.ts", "jobs/tune/bull-schedule.ts"],
  lmdb: ["src/store/embedded"],
};

const isIn = (path, places) => places.some((place) => path === place || path.startsWith(`${place}/`));

const imports = ["src", "connectors", "jobs", "config"]
  .flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name)))
  .filter((file) => /\.tsx?$/.test(file))
  .flatMap((file) => {
    const pattern =
      /^(?:import|export)( type)?\s[^;"]*?from "([^"]+)"|await import\("([^"]+)"\)|=> import\("([^"]+)"\)/gm;
    return [...readFileSync(file, "utf8").matchAll(pattern)].map(([, isType, ...names]) => {
      const name = names.find(Boolean);
      return {
        file,
        isType: Boolean(isType),
        name,
        target: name.startsWith(".") ? join(dirname(file), name) : undefined,
      };
    });
  });

test("every import points the way that the architecture allows", () => {
  expect(imports.length).toBeGreaterThan(500);
  const wrong = imports.filter(({ file, isType, target }) => {
    const part = Object.keys(PARTS).find((place) => isIn(file, [place]));
    const { values, types = [] } = PARTS[part];
    return target && !isIn(target, [part, ...values, ...(isType ? types : [])]);
  });
  expect(wrong.map(({ file, target }) => `${file} → ${target}`)).toEqual([]);
});

test("only a system's own adapter loads its client", () => {
  const wrong = imports.filter(({ file, isType, name }) => {
    const places = CLIENTS[name.split("/")[0]];
    return places && !isType && !isIn(file, places);
  });
  expect(wrong.map(({ file, name }) => `${file} → ${name}`)).toEqual([]);
});

test("no file imports itself through others, not even for a type", () => {
  const stem = (path) => path.replace(/\.[jt]sx?$/, "");
  const needs = new Map();
  // The kernel's modules are compiled as one program.
  for (const { file, target } of imports.filter(({ file }) => !isIn(file, ["src/proximity/kernel"]))) {
    if (target) needs.set(stem(file), [...(needs.get(stem(file)) ?? []), stem(target)]);
  }
  const done = new Set();
  const cycles = [];
  const visit = (file, path) => {
    if (path.includes(file)) cycles.push([...path.slice(path.indexOf(file)), file].join(" → "));
    else if (!done.has(file)) {
      for (const next of needs.get(file) ?? []) visit(next, [...path, file]);
      done.add(file);
    }
  };
  for (const file of needs.keys()) visit(file, []);
  expect(cycles).toEqual([]);
});
