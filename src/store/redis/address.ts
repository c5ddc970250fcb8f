/** Turns a Redis URL and the TLS files into a client's options. */
import { readFileSync } from "node:fs";
import { isIP } from "node:net";
import { type ConnectionOptions, createSecureContext } from "node:tls";
import type { RedisOptions } from "ioredis";
import { InputError } from "../../common/errors.js";

/** The part of the configuration that says where Redis is. */
export interface RedisAddress {
  readonly redis: string;
  readonly redisTls?: { ca?: string; cert?: string; key?: string; servername?: string };
}

export interface HostPort {
  readonly host: string;
  readonly port: number;
}

const SENTINEL_URL = /^rediss?\+sentinel:\/\/(?:([^/]*)@)?([^/@?]+)\/([^/?]+)(?:\/(\d+))?\/?(?:\?(.*))?$/;
const SENTINEL_PORT = 26379;
const SENTINEL_PARAMETERS = ["sentinelUsername", "sentinelPassword"];

const isSentinel = (url: string): boolean => /^rediss?\+sentinel:/.test(url);

const badSentinelUrl = (): InputError =>
  new InputError(
    "the Redis URL is not valid. It must look like redis+sentinel://[user:password@]host:26379[,host:26379]/name, " +
      "and may end in /DATABASE and ?sentinelUsername=…&sentinelPassword=….",
  );

/** Names the server without its password. */
export function placeOf(url: string): string {
  if (!isSentinel(url)) return `Redis at ${URL.canParse(url) ? new URL(url).host : "the given URL"}`;
  const [, , hosts, name] = SENTINEL_URL.exec(url) ?? [];
  return hosts ? `Redis "${name}" of the sentinels at ${hosts}` : "Redis at the given URL";
}

/** Splits "host:port", where the host may be an IPv6 address. */
export function hostPortOf(text: string, defaultPort: number): HostPort {
  const [, host, port = defaultPort] = /^\[?(.*?)\]?(?::(\d+))?$/.exec(text) as string[];
  return { host, port: Number(port) };
}

function readPem(setting: string, path: string | undefined): Buffer | undefined {
  if (path === undefined) return undefined;
  try {
    const pem = readFileSync(path);
    if (!pem.includes("-----BEGIN ")) throw new Error(`${path} is not a PEM file`);
    return pem;
  } catch (error) {
    throw new InputError(
      `redisTls.${setting} cannot be used: ${(error as Error).message}. Correct the path.`,
    );
  }
}

function tlsOf({ redis: url, redisTls = {} }: RedisAddress, host?: string): ConnectionOptions | undefined {
  if (!url.startsWith("rediss")) {
    if (Object.values(redisTls).every((value) => value === undefined)) return undefined;
    throw new InputError("redisTls is set, but the Redis URL would not use TLS. Begin it with rediss.");
  }
  if ((redisTls.cert === undefined) !== (redisTls.key === undefined))
    throw new InputError(
      "a client certificate needs both redisTls.cert and redisTls.key. Set the other too.",
    );
  const [ca, cert, key] = (["ca", "cert", "key"] as const).map((name) => readPem(name, redisTls[name]));
  try {
    createSecureContext({ ca, cert, key });
  } catch (error) {
    throw new InputError(`the files of redisTls cannot be used: ${(error as Error).message}. Correct them.`);
  }
  // A cluster names its nodes by IP address, and their certificates are for the name in the URL.
  const servername = redisTls.servername ?? (host && !isIP(host) ? host : undefined);
  return { ca, cert, key, ...(servername && { servername }) };
}

function sentinelOptions(address: RedisAddress): RedisOptions {
  const [, login = "", hosts, name, db = "0", query] = SENTINEL_URL.exec(address.redis) ?? [];
  const parameters = new URLSearchParams(query);
  if (!hosts || [...parameters.keys()].some((key) => !SENTINEL_PARAMETERS.includes(key)))
    throw badSentinelUrl();
  const sentinels = hosts.split(",").map((text) => hostPortOf(text, SENTINEL_PORT));
  if (sentinels.some(({ host, port }) => host === "" || port > 65_535)) throw badSentinelUrl();
  const [, username, password] = /^([^:]*):?(.*)$/.exec(login) as string[];
  const tls = tlsOf(address);
  return {
    sentinels,
    name: decodeURIComponent(name),
    db: Number(db),
    username: decodeURIComponent(username) || undefined,
    password: decodeURIComponent(password) || undefined,
    ...Object.fromEntries(parameters),
    // Without it, a client stays with a deposed primary until the sentinels demote that.
    failoverDetector: true,
    ...(tls && { tls, sentinelTLS: tls, enableTLSForSentinelMode: true }),
  };
}

/** `url` is for the client's constructor, which reads the login, the database and further options from it. */
export function clientOptionsOf(address: RedisAddress): { url?: string; options: RedisOptions } {
  const { redis: url } = address;
  try {
    if (isSentinel(url)) return { options: sentinelOptions(address) };
  } catch (error) {
    throw error instanceof URIError ? badSentinelUrl() : error;
  }
  if (!URL.canParse(url))
    throw new InputError("the Redis URL is not valid. It must look like redis://host:6379.");
  const tls = tlsOf(address, hostPortOf(new URL(url).host, 0).host);
  return { url, options: tls ? { tls } : {} };
}
