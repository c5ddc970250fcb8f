/** Both ends of the channel on which a busy server has its background thread search for some of its reads. */
import type { MessagePort } from "node:worker_threads";
import { noteWaitingRead } from "../common/give-way.js";
import type { Lender, LentSearch } from "../lists/list-finder.js";
import type { LoadedStore } from "../runtime/loaded-store.js";
import type { ListRecord } from "../store/list-record.js";

/** One runs and one waits, so the thread is never idle between two. */
const MOST_LENT = 2;
/** The thread may be in a long step, such as a snapshot. After this long the read searches for itself. */
const PATIENCE_MS = 15;

export function lenderOn(port: MessagePort, patienceMs = PATIENCE_MS): Lender {
  const waiting = new Map<number, (record?: ListRecord) => void>();
  let serial = 0;
  port.on("message", ([number, record]: [number, ListRecord?]) => {
    waiting.get(number)?.(record);
    waiting.delete(number);
  });
  port.unref();
  return (search) => {
    if (waiting.size >= MOST_LENT) return undefined;
    port.postMessage([++serial, search]);
    return new Promise((resolve) => {
      const timer = setTimeout(() => resolve(undefined), patienceMs);
      waiting.set(serial, (record) => {
        clearTimeout(timer);
        resolve(record);
      });
    });
  };
}

/** Whatever goes wrong here, the read searches for itself, and meets the fault there if it has one. */
export function answerSearches(port: MessagePort, loaded: () => LoadedStore | Promise<LoadedStore>): void {
  async function answer({ storeId, version, id, request }: LentSearch): Promise<ListRecord | undefined> {
    noteWaitingRead();
    const { store, replica, maker } = await loaded();
    if (store.id !== storeId) return undefined;
    await replica.catchUp(version);
    return maker.makeNow(id, request);
  }
  port.on("message", async ([number, search]: [number, LentSearch]) => {
    port.postMessage([number, await answer(search).catch(() => undefined)]);
  });
}
