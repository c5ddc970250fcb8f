/**
 * Slows the guessing of tokens. A right token is never refused, since behind a proxy everyone shares one
 * address. But if it were answered at once, a guesser would not wait for the refusals. So once an address
 * has used up its allowance, each new connection from it waits before its token is looked at, and ends at
 * its first wrong one.
 */
import type { Socket } from "node:net";

/** An address may send this many wrong tokens in a row, and earns one more every `EARN_MS`. */
const ALLOWANCE = 20;
const EARN_MS = 3000;
const MAX_ADDRESSES = 10_000;
export const THROTTLED_WAIT_MS = 100;

/** One IPv6 customer has a whole /64, which therefore counts as one address. */
export function addressKey(address = ""): string {
  if (address.includes(".")) return address.slice(address.lastIndexOf(":") + 1);
  const [head, tail = []] = address.split("::").map((part) => (part === "" ? [] : part.split(":")));
  const zeros = Array(Math.max(8 - head.length - tail.length, 0)).fill("0");
  return [...head, ...zeros, ...tail].slice(0, 4).join(":");
}

export class Throttle {
  /** When each address will have its whole allowance again. The one that erred last comes last. */
  readonly #restoredAt = new Map<string, number>();
  /** True after a right token. False, for good, after a wrong one beyond the allowance. */
  readonly #trusted = new WeakMap<Socket, boolean>();

  mustWait(socket: Socket): boolean {
    if (this.#restoredAt.size === 0 || this.#trusted.get(socket)) return false;
    return this.#isSpent(addressKey(socket.remoteAddress));
  }

  /** Whether the connection has had its last try. More requests may have been sent on it already. */
  hasEnded(socket: Socket): boolean {
    return this.#trusted.get(socket) === false;
  }

  right(socket: Socket): void {
    this.#trusted.set(socket, true);
  }

  wrong(socket: Socket): void {
    const key = addressKey(socket.remoteAddress);
    if (this.#isSpent(key)) this.#trusted.set(socket, false);
    else this.#trusted.delete(socket);
    const now = Date.now();
    const restoredAt = Math.max(this.#restoredAt.get(key) ?? now, now) + EARN_MS;
    if (this.#restoredAt.delete(key) || this.#hasRoom()) {
      this.#restoredAt.set(key, Math.min(restoredAt, now + ALLOWANCE * EARN_MS));
    }
  }

  /** An address that cannot be remembered has no allowance, so that filling the table gains nothing. */
  #isSpent(key: string): boolean {
    const restoredAt = this.#restoredAt.get(key);
    if (restoredAt === undefined) return !this.#hasRoom();
    return restoredAt - Date.now() > (ALLOWANCE - 1) * EARN_MS;
  }

  #hasRoom(): boolean {
    for (const [key, restoredAt] of this.#restoredAt) {
      if (restoredAt > Date.now()) break;
      this.#restoredAt.delete(key);
    }
    return this.#restoredAt.size < MAX_ADDRESSES;
  }
}
