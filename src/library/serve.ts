/** The whole service inside an application's process. Nothing of it loads before `serve` is called. */
import { randomUUID } from "node:crypto";
import { Client } from "../client/client.js";
import { InputError } from "../common/errors.js";

/**
 * The keys of a configuration file, all of which `serve` checks. The schema's own type is not used, since
 * it would make every program that imports the package compile the schema library's types.
 */
export interface ServeOptions {
  /** The embedded store's folder. Default `granch-data`, unless `redis` is given. */
  readonly dataDir?: string;
  readonly redis?: string;
  /** A graph file to load, unless this store has loaded it before. */
  readonly edges?: string;
  /** Opens the API and the dashboard to other programs. 0 takes a free port. */
  readonly port?: number;
  readonly threads?: number;
  readonly directed?: boolean;
  readonly [key: string]: unknown;
}

/** A running service, and a client of it with the admin's rights. */
export interface Server extends Client {
  /** Finishes the requests under way, saves a snapshot and ends the threads. */
  close(): Promise<void>;
}

/**
 * Resolves once the service answers. It reads no `GRANCH_` variable and handles no signal. Without a
 * `port`, it takes a free one on loopback behind a token that only the returned client has.
 */
export async function serve(options: ServeOptions = {}): Promise<Server> {
  const [schema, server] = await Promise.all([
    import("../../config/schema.js"),
    import("../startup/serve.js"),
  ]);
  const { data, error } = schema.configSchema.safeParse({ ...options, logLevel: options.logLevel ?? "warn" });
  if (!data) {
    const lines = error.issues.map(({ path, message }) => `${["options", ...path].join(".")}: ${message}.`);
    throw new InputError(lines.join("\n"));
  }
  if (data.redis !== undefined && data.dataDir !== undefined) {
    throw new InputError("options: both redis and dataDir are given. Choose one.");
  }
  const needsToken = data.port === undefined || data.readToken !== undefined;
  const adminToken = data.adminToken ?? (needsToken ? randomUUID() : undefined);
  const { url, close } = await server.serveWith({ ...data, port: data.port ?? 0, adminToken });
  let closing: Promise<void> | undefined;
  return Object.assign(new Client({ url, token: adminToken }), { close: () => (closing ??= close()) });
}
