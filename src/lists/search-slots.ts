/** Decides when a read may search. Single reads go at once or are refused; batches wait their turn. */
import { setImmediate as nextTurn } from "node:timers/promises";
import { ServiceError } from "../common/errors.js";
import { noteRequest, noteWaitingRead } from "../common/give-way.js";
import type { Caller } from "./answers.js";

export function stopIfAbandoned({ isAbandoned }: Caller): void {
  if (isAbandoned?.()) throw new ServiceError("unavailable", "the client has left");
}

export class SearchSlots {
  #singles = 0;
  #batched = 0;
  #turn: Promise<void> = Promise.resolve();
  readonly #waiting: (() => void)[] = [];

  /** All batches together get one search a thread, so a single read waits for at most one of theirs. */
  constructor(
    private readonly maxFreshReads: number,
    private readonly threads: number,
  ) {}

  /** Whether a search for this caller would be refused. */
  refuses({ inBatch }: Caller): boolean {
    return !inBatch && this.#singles >= this.maxFreshReads;
  }

  /** `lend` is tried first while another read is searching. */
  async run<T>(
    caller: Caller,
    search: () => Promise<T>,
    lend?: () => Promise<T | undefined> | undefined,
  ): Promise<T> {
    if (caller.inBatch) return this.#runBatched(search);
    if (this.refuses(caller)) {
      throw new ServiceError(
        "busy",
        `${this.maxFreshReads} reads are being computed already. Try again shortly, or raise maxFreshReads.`,
      );
    }
    this.#singles++;
    try {
      if (this.#singles > 1) noteWaitingRead();
      const lent = this.#singles > 1 ? lend?.() : undefined;
      return (lent && (await lent)) ?? (await this.#inOwnTurn(search));
    } finally {
      this.#singles--;
    }
  }

  /** A short search runs on this thread. Each gets its own turn of the event loop, so that cached reads pass in between. */
  #inOwnTurn<T>(search: () => Promise<T>): Promise<T> {
    this.#turn = this.#turn.then(() => nextTurn());
    return this.#turn.then(() => {
      noteRequest();
      return search();
    });
  }

  async #runBatched<T>(search: () => Promise<T>): Promise<T> {
    if (this.#batched < this.threads) this.#batched++;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      return await this.#inOwnTurn(search);
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#batched--;
    }
  }
}
