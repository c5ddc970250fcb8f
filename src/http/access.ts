/** Who may ask what: tokens, browser sessions, and the guards that keep other sites' pages out. */
import { createHmac, randomBytes, timingSafeEqual } from "node:crypto";
import type { IncomingHttpHeaders, IncomingMessage } from "node:http";
import { BlockList, isIP, type Socket } from "node:net";
import type { Config } from "../../config/schema.js";
import { InputError } from "../common/errors.js";
import { HttpError, quoted } from "./errors.js";
import { THROTTLED_WAIT_MS, Throttle } from "./throttle.js";

export type Role = "read" | "admin";
type Tokens = Pick<Config, "readToken" | "adminToken">;

const BEARER = /^bearer /i;
const COOKIE = "granch-session";
/** A session is its expiry in Unix seconds and a random text, which earlier releases left out. Its signature follows. */
const SESSION = new RegExp(`(?:^|; *)${COOKIE}=((\\d{1,12})(?:~[\\w-]+)?)\\.([\\w-]+)`);
const SESSION_SECONDS = 12 * 3600;

const loopback = new BlockList();
loopback.addSubnet("127.0.0.0", 8);
loopback.addAddress("::1", "ipv6");

function isLoopback(host: string): boolean {
  const family = isIP(host);
  if (family === 0) return host.toLowerCase() === "localhost";
  return loopback.check(host, family === 4 ? "ipv4" : "ipv6");
}

/** Refuses a configuration that would let the network change the graph. */
export function checkExposure(config: Pick<Config, "host"> & Tokens): void {
  if (isLoopback(config.host) || config.adminToken !== undefined) return;
  throw new InputError(
    `host ${config.host} can be reached from other machines, and no admin token is set. ` +
      "Set GRANCH_ADMIN_TOKEN (or adminToken in the configuration), or listen on 127.0.0.1.",
  );
}

/** The time taken depends on the lengths alone. */
function matches(given: Buffer, secret: Buffer): boolean {
  const sameLength = given.length === secret.length;
  return timingSafeEqual(sameLength ? given : secret, secret) && sameLength;
}

const sign = (token: Buffer, session: string): string =>
  createHmac("sha256", token).update(`${COOKIE} ${session}`).digest("base64url");

/** The session that a request goes by, not yet checked. `expiry` is in Unix milliseconds. */
export function sessionOf({
  authorization = "",
  cookie = "",
}: IncomingHttpHeaders): { id: string; expiry: number; signature: string } | undefined {
  const found = BEARER.test(authorization) ? null : SESSION.exec(cookie);
  return found ? { id: found[1], expiry: 1000 * Number(found[2]), signature: found[3] } : undefined;
}

/** Browsers say where a request comes from, and no page can make them lie. Other clients say nothing. */
function checkOrigin(method: string | undefined, headers: IncomingHttpHeaders): void {
  const { origin, host, "sec-fetch-site": site } = headers;
  if (origin === undefined && site === undefined) return;
  if (site === "same-origin") return;
  if (origin === undefined) {
    // Following a link shows the answer to the person, not to the page that held the link.
    if (site === "none" || (method === "GET" && headers["sec-fetch-dest"] === "document")) return;
  } else if (site === undefined && (origin === `http://${host}` || origin === `https://${host}`)) return;
  throw new HttpError(
    "forbidden",
    "This request comes from a page of another origin. Call granch from your backend instead.",
  );
}

export class Access {
  /** The strongest first. */
  readonly #tokens: { readonly role: Role; readonly token: Buffer }[] = [];
  /** Nearly every request names the same host, so it is parsed once. */
  #acceptedHost: string | undefined;
  readonly #throttle = new Throttle();

  constructor(
    { readToken, adminToken }: Tokens,
    private readonly onWrongToken: () => void,
    /** Without it, as on a worker, only tokens count. */
    private readonly isSignedOut: (session: string) => boolean = () => true,
  ) {
    if (adminToken !== undefined) this.#tokens.push({ role: "admin", token: Buffer.from(adminToken) });
    if (readToken !== undefined) this.#tokens.push({ role: "read", token: Buffer.from(readToken) });
  }

  get usesTokens(): boolean {
    return this.#tokens.length > 0;
  }

  /** Calls `next` when the request's token may be looked at, which is at once unless its address guesses. */
  whenDue({ socket }: IncomingMessage, next: () => void): void {
    if (this.#throttle.mustWait(socket)) setTimeout(next, THROTTLED_WAIT_MS);
    else next();
  }

  /** The caller's role. Throws unless it covers `needed`. */
  demand(needed: Role, request: IncomingMessage): Role {
    const role = this.#roleOf(request);
    if (role === "admin" || needed === "read") return role;
    throw new HttpError(
      "forbidden",
      this.#tokens[0].role === "admin"
        ? "This needs the admin token; the read token only reads."
        : "This needs an admin token, and the server has none. Set GRANCH_ADMIN_TOKEN and restart it.",
    );
  }

  /**
   * The `Set-Cookie` value that signs a browser in. It holds a session signed with the token, so it works
   * on every server with that token, and dies when the token changes.
   */
  openSession(role: Role, headers: IncomingHttpHeaders): string {
    const token = this.#tokens.find((entry) => entry.role === role)?.token;
    if (token === undefined || !BEARER.test(headers.authorization ?? "")) {
      throw new HttpError("invalid", "Signing in takes a token, on a server that has one.");
    }
    const session = `${Math.floor(Date.now() / 1000) + SESSION_SECONDS}~${randomBytes(12).toString("base64url")}`;
    const secure = headers.origin?.startsWith("https:") ? "; Secure" : "";
    return cookie(`${session}.${sign(token, session)}`, SESSION_SECONDS) + secure;
  }

  closeSession(): string {
    return cookie("", 0);
  }

  #roleOf(request: IncomingMessage): Role {
    const { method, headers, socket } = request;
    if (!this.usesTokens) {
      if (headers.host !== this.#acceptedHost) this.#checkHost(headers.host);
      checkOrigin(method, headers);
      return "admin";
    }
    const bearer = headers.authorization;
    if (bearer !== undefined && BEARER.test(bearer)) {
      const given = Buffer.from(bearer.slice(7).trim());
      const wrong = "This token is neither the read token nor the admin token.";
      return this.#identify(socket, (token) => matches(given, token), wrong);
    }
    const session = sessionOf(headers);
    if (session === undefined || session.expiry <= Date.now() || this.isSignedOut(session.id)) {
      throw new HttpError("unauthorized", "This needs a token. Send the header Authorization: Bearer TOKEN.");
    }
    // A browser adds the cookie by itself, whoever asks it to.
    checkOrigin(method, headers);
    const isSigned = (token: Buffer): boolean =>
      matches(Buffer.from(session.signature), Buffer.from(sign(token, session.id)));
    return this.#identify(
      socket,
      isSigned,
      "This session was not opened with a present token. Sign in again.",
    );
  }

  /** A session's signature is a guess at a token too, so both are counted here. */
  #identify(socket: Socket, fits: (token: Buffer) => boolean, wrong: string): Role {
    const found = this.#throttle.hasEnded(socket) ? undefined : this.#tokens.find(({ token }) => fits(token));
    if (found !== undefined) {
      this.#throttle.right(socket);
      return found.role;
    }
    this.#throttle.wrong(socket);
    this.onWrongToken();
    if (!this.#throttle.hasEnded(socket)) throw new HttpError("unauthorized", wrong);
    throw new HttpError(
      "throttled",
      `${wrong} This address has sent many wrong ones; a right one still works.`,
    );
  }

  /** A page whose DNS name was pointed at this machine counts as same-origin, but cannot hide its name. */
  #checkHost(host: string | undefined): void {
    if (host === undefined) return;
    const name = host.replace(/:\d*$/, "").replace(/^\[(.*)\]$/, "$1");
    if (!isLoopback(name)) {
      throw new HttpError(
        "forbidden",
        `Without tokens, granch answers only as localhost, not as ${quoted(host)}. Set a token to use other names.`,
      );
    }
    this.#acceptedHost = host;
  }
}

const cookie = (value: string, seconds: number): string =>
  `${COOKIE}=${value}; Max-Age=${seconds}; Path=/; HttpOnly; SameSite=Strict`;
