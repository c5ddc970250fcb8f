import { readFile, rename, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";

/**
 * What the folder's server and its background thread announce. A copy of the planner's in the file `report`, as the time until which it counts,
 * a space and the report, lets `granch doctor` see the sources. The copy is best effort.
 */
export class Reports {
  readonly #path: string;
  readonly #own = new Map<string, string>();

  constructor(
    folder: string,
    private readonly isOwner: boolean,
  ) {
    this.#path = join(folder, "report");
  }

  async announce(process: string, report: string, validMs: number, isCopied: boolean): Promise<void> {
    this.#own.set(process, report);
    if (!isCopied) return;
    const draft = `${this.#path}.draft`;
    await writeFile(draft, `${Date.now() + validMs} ${report}`)
      .then(() => rename(draft, this.#path))
      .catch(() => rm(draft).catch(() => {}));
  }

  async withdraw(process: string): Promise<void> {
    if (this.#own.delete(process)) await rm(this.#path).catch(() => {});
  }

  async all(): Promise<string[]> {
    if (this.isOwner) return [...this.#own.values()];
    const text = await readFile(this.#path, "utf8").catch(() => "");
    return Number.parseInt(text, 10) >= Date.now() ? [text.slice(text.indexOf(" ") + 1)] : [];
  }
}
