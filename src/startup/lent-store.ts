/**
 * Both ends of the channel on which a server lends its data folder and its queue's pause to its background thread.
 * The folder's marks and its lease live in the server's memory, so the thread cannot open it itself.
 */
import type { MessagePort } from "node:worker_threads";
import { InputError } from "../common/errors.js";
import type { LentStore, StoreOwner } from "../runtime/start.js";
import { SeenHistory } from "../store/history-tokens.js";
import { BrokenStore, type Store, StoreError, StoreReset } from "../store/store.js";

const PARTS = ["log", "snapshots", "lists", "impressions", "control"] as const;
/** These give pages. */
const SCANS = new Set(["scan", "scanDirty", "retries"]);
const FAULTS = [StoreReset, StoreError, BrokenStore, InputError, Error];

type Methods = Record<string, (...args: unknown[]) => unknown>;
type Opened = Pick<Store, "kind" | "id" | "settings">;

interface Call {
  readonly serial: number;
  /** One of those that `lendStore` offers. */
  readonly method: string;
  readonly args: readonly unknown[];
}

interface Message {
  /** Of the call that this answers. Without one, the store has news. */
  readonly serial?: number;
  readonly value?: unknown;
  readonly fault?: { readonly type: number; readonly fields: object };
  /** This store has ended. */
  readonly ended?: { readonly id: string; readonly why: string };
}

/** A `Buffer` crosses the channel as a plain array of bytes. */
const revived = (value: unknown): unknown =>
  value instanceof Uint8Array ? Buffer.from(value.buffer, value.byteOffset, value.length) : value;

/** Returns what to call once the thread has ended, so that a failed one does not keep the lease. */
export function lendStore(
  port: MessagePort,
  { backend, queue, store: current }: StoreOwner,
): () => Promise<void> {
  const send = (message: Message): void => port.postMessage(message);
  const scans = new Map<unknown, AsyncIterator<unknown>>();
  const names = new Set<string>();
  let lent: Store | undefined;

  const methods: Methods = {
    async open(): Promise<Opened> {
      const store = await current();
      const { kind, id, settings, signal } = store;
      signal.throwIfAborted();
      if (store !== lent)
        signal.addEventListener("abort", () => send({ ended: { id, why: signal.reason.message } }));
      lent = store;
      return { kind, id, settings };
    },
    call(id, part, method, ...args) {
      if (!lent || lent.id !== id) throw new StoreReset("the store was opened again");
      if (method === "lead" || method === "announce") names.add(args[0] as string);
      return (lent[part as (typeof PARTS)[number]] as unknown as Methods)[method as string](
        ...args.map(revived),
      );
    },
    beginScan: (scan, ...call) =>
      void scans.set(scan, (methods.call(...call) as AsyncIterable<unknown>)[Symbol.asyncIterator]()),
    nextPage: (scan) => scans.get(scan)?.next(),
    endScan: (scan) =>
      scans
        .get(scan)
        ?.return?.()
        .finally(() => scans.delete(scan)),
    isPaused: () => queue.isPaused(),
    setPaused: (paused) => queue.setPaused(paused as boolean),
  };

  port.on("message", async ({ serial, method, args }: Call) => {
    try {
      send({ serial, value: await methods[method](...args) });
    } catch (error) {
      const { name, message, stack, code } = error as StoreError;
      const type = FAULTS.findIndex((kind) => error instanceof kind);
      send({ serial, fault: { type, fields: { name, message, stack, code } } });
    }
  });
  port.unref();
  backend.watch(() => send({}));
  return async () => {
    for (const name of names) await lent?.control.leave(name);
  };
}

export function borrowStore(port: MessagePort): LentStore {
  const waiting = new Map<number, (answer: Message) => void>();
  const listeners: (() => void)[] = [];
  const resets = new Map<string, AbortController>();
  let serial = 0;

  port.on("message", (message: Message) => {
    if (message.ended) resets.get(message.ended.id)?.abort(new StoreReset(message.ended.why));
    else if (message.serial === undefined) for (const listener of listeners) listener();
    else waiting.get(message.serial)?.(message);
  });

  async function ask<T>(method: string, ...args: unknown[]): Promise<T> {
    const call: Call = { serial: ++serial, method, args };
    port.postMessage(call);
    const { value, fault } = await new Promise<Message>((resolve) => waiting.set(call.serial, resolve));
    waiting.delete(call.serial);
    if (fault)
      throw Object.assign(
        Object.setPrototypeOf(new Error(), (FAULTS[fault.type] ?? Error).prototype),
        fault.fields,
      );
    return revived(value) as T;
  }

  async function* pages(call: unknown[]): AsyncGenerator<unknown> {
    const scan = ++serial;
    await ask("beginScan", scan, ...call);
    try {
      yield* {
        [Symbol.asyncIterator]: () => ({ next: () => ask<IteratorResult<unknown>>("nextPage", scan) }),
      };
    } finally {
      await ask("endScan", scan);
    }
  }

  const partOf = (id: string, part: string): unknown =>
    new Proxy(
      {},
      {
        get:
          (_, method: string) =>
          (...args: unknown[]) =>
            SCANS.has(method) ? pages([id, part, method, ...args]) : ask("call", id, part, method, ...args),
      },
    );

  async function open(): Promise<Store> {
    const opened = await ask<Opened>("open");
    const reset = resets.get(opened.id) ?? new AbortController();
    resets.clear();
    resets.set(opened.id, reset);
    return {
      ...opened,
      ...(Object.fromEntries(PARTS.map((part) => [part, partOf(opened.id, part)])) as Pick<
        Store,
        (typeof PARTS)[number]
      >),
      signal: reset.signal,
      seen: new SeenHistory(),
      now: () => Date.now(),
      configure: () => Promise.reject(new Error("only a server changes the settings")),
    };
  }

  return {
    backend: { open, watch: (listener) => void listeners.push(listener), close: async () => {} },
    sharePause: (queue) => ({
      ...queue,
      isPaused: () => ask("isPaused"),
      setPaused: (paused) => ask("setPaused", paused),
      // The planner adds jobs for as long as lists wait, so none is missed after a pause.
      work: (job) => queue.work(job && (async () => !(await ask("isPaused")) && job())),
    }),
  };
}
