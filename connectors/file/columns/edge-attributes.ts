import { readTime, readWeight } from "../check-fields.js";
import { type Journal, quote } from "../journal.js";
import type { Column } from "../options.js";
import { isAbsentWeight } from "../values.js";
import { isTimeName, isWeightName } from "./column-names.js";
import { type Judge, judgeOf, type Standing, stricter } from "./status.js";

/** Attribute names beyond this many are not listed. */
const MOST_NAMES = 100;

type Role = "weight" | "time" | "ignored";

interface EdgeValues {
  readonly standing: Standing;
  readonly weight: number;
  /** 0 if it is not known. */
  readonly time: number;
}

const isNamed = (option: Column | undefined, name: string): boolean =>
  option !== undefined && option !== "none" && String(option).toLowerCase() === name.toLowerCase();

/** The attributes of a file's edges, and which of them are the weight, the time and a status. */
export class EdgeAttributes {
  readonly #known = new Map<string, { role: Role; judge?: Judge }>();
  #firstUntimed: number | undefined;

  constructor(readonly journal: Journal) {}

  /** What an edge's attributes say, or undefined for a bad row. */
  read(attributes: ReadonlyMap<string, string>, line: number): EdgeValues | undefined {
    const { journal } = this;
    let standing: Standing = "edge";
    let weightText: string | undefined;
    let timeText: string | undefined;
    for (const [name, value] of attributes) {
      const { role, judge } = this.#about(name);
      if (judge) standing = stricter(standing, judge(value.trim(), line));
      if (role === "weight" && (weightText === undefined || name !== "value")) weightText = value.trim();
      if (role === "time") timeText = value;
    }
    if (standing !== "edge") return { standing, weight: 1, time: 0 };
    const weight =
      weightText === undefined || isAbsentWeight(weightText) ? 1 : readWeight(weightText, line, journal);
    const time = timeText !== undefined && weight > 0 ? readTime(timeText, line, journal) : 0;
    if (Number.isNaN(weight + time)) return undefined;
    if (timeText === undefined) this.#firstUntimed ??= line;
    return { standing, weight, time };
  }

  /** Puts the attributes in the report, and refuses an option that named none of them. */
  close(): void {
    const { journal } = this;
    const { options } = journal;
    const [weight, time] = [this.#nameOf("weight"), this.#nameOf("time")];
    const status = [...this.#known].filter(([, { judge }]) => judge).map(([name]) => name);
    const ignored = this.#namesOf("ignored").filter((name) => !status.includes(name));
    for (const [flag, option, found] of [
      ["--weight", options.weight, weight],
      ["--time-column", options.timeColumn, time],
      ["--status-column", options.statusColumn, status[0]],
    ]) {
      if (option === undefined || option === "none" || found !== undefined) continue;
      const names = [...this.#known.keys()].map(quote).join(", ") || "no attributes";
      throw journal.refusal(`${flag} ${quote(String(option))} names no attribute. The edges have ${names}.`);
    }
    const spare = ignored.find((name) => isWeightName(name) || name === "value");
    if (spare && weight === undefined && options.weight === undefined) {
      journal.note(
        `The attribute ${quote(spare)} was ignored. If it holds weights, pass --weight with its name.`,
      );
    }
    if (time && options.times && this.#firstUntimed) {
      journal.note(`Edges without a time, from ${journal.unit} ${this.#firstUntimed}, count as the oldest.`);
    }
    journal.report.columns = {
      source: "source",
      target: "target",
      weight,
      time,
      ignored,
      ...(status.length > 0 && { status }),
    };
  }

  #about(name: string): { role: Role; judge?: Judge } {
    let about = this.#known.get(name);
    if (about === undefined) {
      const { options, report } = this.journal;
      const is = (option: Column | undefined, byDefault: boolean): boolean =>
        option === undefined ? byDefault : isNamed(option, name);
      const isValue = name === "value" && (report.format === "gml" || report.format === "json");
      const isWeight = is(options.weight, /^(edge.?)?weight$/i.test(name) || isValue);
      // Edges of one file must not mix two clocks.
      const isTime =
        is(options.timeColumn, isTimeName(name) || name === "start") && this.#nameOf("time") === undefined;
      about = {
        role: isWeight ? "weight" : isTime ? "time" : "ignored",
        judge: judgeOf(name, isNamed(options.statusColumn, name), this.journal),
      };
      if (this.#known.size < MOST_NAMES || about.role !== "ignored" || about.judge)
        this.#known.set(name, about);
    }
    return about;
  }

  #nameOf(role: Role): string | undefined {
    const names = this.#namesOf(role);
    return names.find((name) => name !== "value") ?? names[0];
  }

  #namesOf(role: Role): string[] {
    return [...this.#known].filter(([, about]) => about.role === role).map(([name]) => name);
  }
}
