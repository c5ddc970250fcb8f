const WIDTH = 30;
const QUIET_MS = 500;
const REDRAW_MS = 100;

/** A bar on a terminal's standard error. It appears only for work that takes a while. */
export class Progress {
  readonly #total: number;
  readonly #began = performance.now();
  #done = 0;
  #nextDraw = this.#began + QUIET_MS;
  #isShown = false;

  constructor(total: number) {
    this.#total = total;
  }

  add(count: number): void {
    this.#done += count;
    const now = performance.now();
    if (!process.stderr.isTTY || now < this.#nextDraw) return;
    const share = this.#done / this.#total;
    const bar = "█".repeat(Math.floor(WIDTH * share)).padEnd(WIDTH, "░");
    const secondsLeft = Math.ceil(((now - this.#began) / 1000) * (1 / share - 1));
    process.stderr.write(`\r${bar} ${this.#done}/${this.#total} nodes, ${secondsLeft} s left\u001b[K`);
    this.#nextDraw = now + REDRAW_MS;
    this.#isShown = true;
  }

  clear(): void {
    if (this.#isShown) process.stderr.write("\r\u001b[K");
    this.#isShown = false;
  }
}
