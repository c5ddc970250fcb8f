/** The dashboard's sessions that ended before their time. They are notes in the store, so that every server refuses them. */
import { ServiceError } from "../common/errors.js";
import { type Store, unlessDown } from "../store/store.js";

const NOTE = "signed-out:";

export class SignOuts {
  /** The Unix millisecond at which each session would have ended anyway. */
  readonly #expiries = new Map<string, number>();
  #isKnown = false;

  has(session: string): boolean {
    if (!this.#isKnown) throw new ServiceError("unavailable", "the graph is being loaded");
    return this.#expiries.has(session);
  }

  async add(store: Store, session: string, expiry: number): Promise<void> {
    await store.control.note(NOTE + session, String(expiry));
    this.#expiries.set(session, expiry);
  }

  /** Learns of other servers' sign-outs, puts back those that the store has lost, and drops the expired. */
  async exchange({ control, now }: Store): Promise<void> {
    const notes = await control.notes();
    for (const [name, text] of notes)
      if (name.startsWith(NOTE)) this.#expiries.set(name.slice(NOTE.length), Number(text));
    this.#isKnown = true;
    for (const [session, expiry] of this.#expiries) {
      const isOver = expiry < Math.min(now(), Date.now());
      if (isOver) this.#expiries.delete(session);
      if (isOver || !notes.has(NOTE + session))
        await control.note(NOTE + session, isOver ? undefined : String(expiry)).catch(unlessDown);
    }
  }
}
