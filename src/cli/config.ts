/** Builds the configuration: a flag wins over the environment, which wins over the file. */

import { readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import type { Command } from "commander";
import { parse as parseYaml, YAMLError } from "yaml";
import type { z } from "zod";
import { type Config, configSchema } from "../../config/schema.js";
import { InputError } from "../common/errors.js";
import { namesBuiltIn } from "../ranking/ranker-file.js";

type Key = Exclude<keyof Config, "sources">;
type Values = Record<string, unknown>;

/** The flags that commands can offer, with their value's name and their help. */
const FLAGS = {
  edges: ["file", "a graph file to load, unless this store has loaded it before"],
  redis: ["url", "keep everything in this Redis"],
  prefix: ["text", "begins every Redis key (default: granch)"],
  dataDir: ["dir", "keep everything in this folder (default: granch-data)"],
  host: ["address", "the address to listen on (default: 127.0.0.1)"],
  port: ["number", "the port to listen on; 0 takes a free one"],
  k: ["length", "the length of a cached list (default: 10)"],
  horizon: ["T", "the truncation, from 2 to 16, or auto (default: 6)"],
  epsilon: ["slack", "the slack allowed on the gain (default: 0.1)"],
  measure: ["time", "commute or hitting (default: commute)"],
  ranker: ["name", "the order of suggestions: general, mutual-friends, or a file from granch tune"],
  variety: ["share", "from 0 to 1: how far to favor people with fewer friends (default: 0)"],
  threads: ["count", "threads that search (default: one per core)"],
  logLevel: ["level", "debug, info, warn, error or silent (default: info)"],
} satisfies Partial<Record<Key, [string, string]>>;

/** The flags that say where the store is. */
export const STORE_FLAGS = ["redis", "prefix", "dataDir"] as const;

export type ConfigFlags = { readonly config?: string } & {
  readonly [Name in keyof typeof FLAGS]?: string;
} & {
  /** These two are declared with the flags that say how a file is read. */
  readonly directed?: boolean;
  readonly groups?: string;
};

const KEYS = Object.keys(configSchema.shape).filter((key) => key !== "sources") as Key[];
const PATH_KEYS = ["edges", "groups", "dataDir", "ranker"];

const dashed = (key: string, dash: string): string => key.replace(/[A-Z]/g, (capital) => dash + capital);
const flagOf = (key: string): string => `--${dashed(key, "-").toLowerCase()}`;
const variableOf = (key: string): string => `GRANCH_${dashed(key, "_").toUpperCase()}`;

export function addConfigOptions(command: Command, keys: readonly (keyof typeof FLAGS)[]): Command {
  command.option("--config <file>", "a YAML or JSON configuration");
  for (const key of keys) command.option(`${flagOf(key)} <${FLAGS[key][0]}>`, FLAGS[key][1]);
  return command;
}

/** Text stays text where the schema takes it so; elsewhere it is read as the number or truth value that it spells. */
function typed(key: Key, text: string): unknown {
  if (key === "match") return text.split(",").map((name) => name.trim());
  const [issue] = configSchema.shape[key].safeParse(text).error?.issues ?? [];
  if (issue?.code !== "invalid_type" && issue?.code !== "invalid_union") return text;
  if (text === "true" || text === "false") return text === "true";
  return text.trim() === "" || Number.isNaN(Number(text)) ? text : Number(text);
}

/** Replaces `${NAME}` and `${NAME:-default}` in every string; `$${` stands for `${`. */
function expanded(value: unknown, path: string, env: NodeJS.ProcessEnv): unknown {
  if (Array.isArray(value)) return value.map((item) => expanded(item, path, env));
  if (typeof value === "object" && value !== null) {
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, expanded(item, path, env)]));
  }
  if (typeof value !== "string") return value;
  return value.replace(/\$(\$?)\{(\w+)(?::-([^}]*))?\}/g, (whole, escaped, name, fallback) => {
    const found = escaped ? whole.slice(1) : env[name] || (fallback ?? env[name]);
    if (found === undefined) throw new InputError(`${path}: the environment variable ${name} is not set.`);
    return found;
  });
}

function readConfigFile(path: string, env: NodeJS.ProcessEnv): Values {
  let content: unknown;
  try {
    content = parseYaml(readFileSync(path, "utf8"), { logLevel: "error" }) ?? {};
  } catch (error) {
    // The parser's message goes on to quote the line, which may hold a password.
    const [cause] = (error as Error).message.split(error instanceof YAMLError ? ":\n" : "\n");
    throw new InputError(`${path}: cannot read the configuration: ${cause}.`);
  }
  if (typeof content !== "object" || Array.isArray(content)) {
    throw new InputError(
      `${path}: the configuration must be a mapping of keys to values, such as "port: 8080".`,
    );
  }
  const values = expanded(content, path, env) as Values;
  for (const key of KEYS) {
    const value = values[key];
    if (typeof value !== "string" || (key === "ranker" && namesBuiltIn(value, resolve(dirname(path), value))))
      continue;
    values[key] = PATH_KEYS.includes(key) ? resolve(dirname(path), value) : typed(key, value);
  }
  const tls = values.redisTls as Values | undefined;
  for (const key of ["ca", "cert", "key"]) {
    if (typeof tls?.[key] === "string") tls[key] = resolve(dirname(path), tls[key]);
  }
  return values;
}

function describe(issue: z.core.$ZodIssue, placeOf: (key: PropertyKey) => string): string {
  if (issue.code !== "unrecognized_keys") {
    const place = placeOf(issue.path[0]);
    return `${/^(--|GRANCH_)/.test(place) ? place : `${place}: ${issue.path.join(".")}`}: ${issue.message}`;
  }
  const keys = issue.keys.map((key) => JSON.stringify([...issue.path, key].join("."))).join(", ");
  return `${placeOf(issue.path[0] ?? issue.keys[0])}: unknown key ${keys}. docs/configuration.md lists the keys`;
}

export function loadConfig(flags: ConfigFlags, env: NodeJS.ProcessEnv = process.env): Config {
  const path = flags.config ?? env.GRANCH_CONFIG;
  const layer = (textOf: (key: Key) => string | undefined): Values =>
    Object.fromEntries(
      KEYS.flatMap((key) => (textOf(key) === undefined ? [] : [[key, typed(key, textOf(key) as string)]])),
    );
  const layers: [Values, (key: string) => string][] = [
    [path ? readConfigFile(path, env) : {}, () => path ?? ""],
    [layer((key) => env[variableOf(key)] || undefined), variableOf],
    [
      layer((key) =>
        key in FLAGS || key === "directed" || key === "groups"
          ? flags[key as keyof ConfigFlags]?.toString()
          : undefined,
      ),
      flagOf,
    ],
  ];
  let values: Values = {};
  const places = new Map<PropertyKey, string>();
  for (const [given, placeOf] of layers) {
    if (given.redis !== undefined && given.dataDir !== undefined) {
      throw new InputError(`${placeOf("redis")}: both a Redis and a data folder are given. Choose one.`);
    }
    // The two name one choice, so a higher layer's overrules the other kind below it.
    if (given.redis !== undefined || given.dataDir !== undefined)
      values = { ...values, redis: undefined, dataDir: undefined };
    values = { ...values, ...given };
    for (const key of Object.keys(given)) places.set(key, placeOf(key));
  }
  const { data, error } = configSchema.safeParse(values);
  if (data) return data;
  throw new InputError(
    error.issues.map((issue) => `${describe(issue, (key) => places.get(key) ?? "")}.`).join("\n"),
  );
}
