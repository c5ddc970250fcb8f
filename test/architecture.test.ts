import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path/posix";
import { expect, test } from "vitest";

const GRAPH = ["src/common", "src/graph"];
const NETWORK = [...GRAPH, "src/network"];
const SEARCH = [...NETWORK, "src/proximity"];
const CONTRACT = "connectors/connector.js";
const LISTS = [...SEARCH, "src/ranking", "src/store", "src/lists"];
const JOBS = [...LISTS, "src/planner", "jobs", CONTRACT];

/** What each part may import besides itself, as in docs/architecture.md. `types` may be imported as types only. */
const PARTS = {
  "src/common": { values: [] },
  "src/graph": { values: GRAPH },
  "src/network": { values: GRAPH },
  "src/proximity": { values: NETWORK },
  "src/ranking": { values: SEARCH },
  "src/evaluation": { values: [...SEARCH, "src/ranking"] },
  "src/planner": { values: SEARCH },
  "src/store": { values: [...SEARCH, "src/planner/plan.js"] },
  "src/lists": { values: LISTS, types: ["config"] },
  "connectors/tables": {
    values: [
      ...NETWORK,
      CONTRACT,
      "connectors/removal-guard.js",
      "connectors/notices.js",
      "connectors/stored-cursor.js",
      "connectors/outage.js",
    ],
  },
  connectors: { values: NETWORK },
  config: { values: ["connectors/kinds.js"] },
  "jobs/tune": { values: [...JOBS, "src/evaluation"], types: ["config"] },
  jobs: { values: JOBS, types: ["config"] },
  "src/runtime/start.ts": { values: [...JOBS, "src/runtime", "src/service"], types: ["config"] },
  "src/runtime": { values: JOBS, types: ["config", "src/service"] },
  "src/service": { values: JOBS, types: ["config", "src/runtime"] },
  "src/operations": { values: [...JOBS, "src/runtime"], types: ["config"] },
  "src/dashboard": { values: [...SEARCH, "src/service", "src/http"], types: ["config"] },
  "src/http": { values: [...SEARCH, "src/service"], types: ["config"] },
  "src/startup": {
    values: [
      ...LISTS,
      "src/evaluation",
      "src/runtime",
      "src/service",
      "src/http",
      "src/dashboard",
      "connectors",
    ],
    types: ["config"],
  },
  "src/client": { values: [], types: ["src/service", "src/network", "src/proximity", "src/http"] },
  "src/library/serve.ts": { values: ["src/startup", "src/client", "src/common", "config"] },
  "src/library": { values: [...SEARCH, "src/ranking", "connectors/file"] },
  "src/index.ts": {
    values: ["src/common", "src/library", "src/client"],
    types: ["src/proximity", "src/ranking"],
  },
  "src/cli": { values: ["src", "connectors", "jobs", "config"] },
};

/** The only places that may load a client of an outside system. */
const CLIENTS = {
  kafkajs: ["connectors/kafka"],
  "neo4j-driver": ["connectors/neo4j"],
  pg: ["connectors/postgres"],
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
