import { isLosslessNumber } from "lossless-json";
import { eventSchema } from "../../../src/network/event-schema.js";
import { API_ORIGIN, type GraphEvent, MAX_WEIGHT } from "../../../src/network/events.js";
import { Network } from "../../../src/network/network.js";
import { eachLine } from "../bytes/lines.js";
import { readTime } from "../check-fields.js";
import { EdgeAttributes } from "../columns/edge-attributes.js";
import { type Journal, quote } from "../journal.js";
import { plainSpelling } from "../spellings.js";
import { SAMPLE_ROWS } from "../table/sample.js";
import { isRemoval } from "../values.js";
import type { Reader } from "./head.js";
import {
  endsOf,
  endsOfRecords,
  type Fields,
  fromApoc,
  idOf,
  isFields,
  parseExactly,
  textOf,
} from "./json-values.js";

/** The fields of each kind of event beside its ids, which pass to the schema as they are. */
const OWN_FIELDS = new Map([
  ["dismiss", ["until"]],
  ["opt-out", ["scope"]],
  ["opt-in", ["scope"]],
  ["join", ["private", "weight"]],
  ["set", ["attributes"]],
]);

/** Applies a file's events in order, as if they had been posted one by one. */
export class EventReader {
  readonly #network = new Network();
  readonly #attributes: EdgeAttributes;
  readonly #unread = new Set<string>();
  /** The fields that hold the two ids, chosen from the first records. */
  #ends: readonly [string, string] | undefined;
  /** The records that wait for that choice. */
  readonly #sample: [record: unknown, line: number, shown: () => string][] = [];

  constructor(readonly journal: Journal) {
    this.#attributes = new EdgeAttributes(journal);
    this.#network.configure({ ...journal.options.policy, directed: journal.options.directed });
  }

  /** `shown` gives the record for a message. */
  take(given: unknown, line: number, shown: () => string): void {
    const record = isFields(given) ? fromApoc(given) : given;
    if (this.#ends || (this.#sample.length === 0 && !this.#needsEnds(record)))
      this.#read(record, line, shown);
    else if (this.#sample.push([record, line, shown]) === SAMPLE_ROWS) this.#readSample();
  }

  /** Whether the record is an edge whose ids may be in other fields than an event's. */
  #needsEnds(record: unknown): boolean {
    if (!isFields(record)) return false;
    const hasOwnEnds = "source" in record && "target" in record && !this.journal.options.sourceColumn;
    return record.op === undefined || !("node" in record || hasOwnEnds);
  }

  #readSample(): void {
    const sample = this.#sample.splice(0);
    if (sample.length === 0) return;
    const edges = sample
      .map(([record]) => record)
      .filter(isFields)
      .filter((fields) => this.#needsEnds(fields));
    // An event that lacks its ids is a bad row, and says nothing about the fields of the others.
    const telling = edges.filter((fields) => fields.op === undefined || endsOf(fields, this.journal).found);
    if (telling.length > 0) this.#ends = endsOfRecords(telling, sample[0][1], this.journal);
    for (const entry of sample) this.#read(...entry);
  }

  #read(fields: unknown, line: number, shown: () => string): void {
    const { journal } = this;
    if (!isFields(fields)) {
      journal.badRow(line, `${shown()} is not a JSON object`);
      return;
    }
    const action = fields.op === undefined ? (fields.action ?? fields.operation ?? fields.type) : undefined;
    if (typeof action === "string" && isRemoval(action)) {
      journal.badRow(line, `${shown()} would add an edge, as only the field "op" can remove one`);
      return;
    }
    const op = fields.op === undefined ? "upsert" : fields.op;
    const chosen = this.#needsEnds(fields) ? this.#ends : undefined;
    const ends: readonly string[] =
      fields.op !== undefined && "node" in fields ? [] : (chosen ?? ["source", "target"]);
    const draft: Fields = { op };
    const others = new Map<string, string>();
    for (const [name, value] of Object.entries(fields)) {
      const isOfNode =
        ends.length === 0 && (name === "node" || (name === "group" && (op === "join" || op === "leave")));
      const end = name === ends[0] ? "source" : name === ends[1] ? "target" : isOfNode ? name : undefined;
      if (end !== undefined) draft[end] = this.#id(value);
      else if (name === "owner" && op === "join") draft.owner = this.#id(value);
      else if (name === "to" && op === "rename") draft.to = this.#id(value);
      else if (OWN_FIELDS.get(op as string)?.includes(name))
        draft[name] = isLosslessNumber(value) ? Number(value) : (value ?? undefined);
      else if (name !== "op" && op === "upsert") others.set(name, textOf(value));
      else if (name !== "op" && name !== "weight" && name !== "time" && this.#unread.size < 10)
        this.#unread.add(name);
    }
    if (op === "upsert") {
      const values = this.#attributes.read(others, line);
      if (values === undefined || values.standing === "none") return;
      const { time } = values;
      if (values.standing === "edge") Object.assign(draft, { weight: values.weight }, time !== 0 && { time });
      else draft.op = values.standing;
    }
    if (op === "delete" && fields.time != null)
      draft.time = readTime(textOf(fields.time), line, journal) || undefined;
    const side = fields.op === undefined ? ends.findIndex((name) => Array.isArray(fields[name])) : -1;
    if (side < 0) {
      this.#check(draft, line, shown);
      return;
    }
    const [many, one] = side === 0 ? ["source", "target"] : ["target", "source"];
    const list = fields[ends[side]] as unknown[];
    if (list.length === 0) this.#check({ op: "add-node", node: draft[one] }, line, shown);
    for (const friend of list) this.#check({ ...draft, [many]: this.#id(friend) }, line, shown);
  }

  close(): Network {
    const { journal } = this;
    this.#readSample();
    this.#network.version = 0;
    this.#attributes.close();
    const { columns } = journal.report;
    if (columns && this.#ends) [columns.source, columns.target] = this.#ends;
    if (columns) columns.ignored = [...new Set([...columns.ignored, ...this.#unread])];
    if (columns?.ignored.length)
      journal.note(`Ignored the fields ${columns.ignored.slice(0, 10).map(quote).join(", ")}.`);
    return this.#network;
  }

  #id(value: unknown): unknown {
    const id = idOf(value);
    return id !== undefined && this.journal.options.mergeSpellings
      ? plainSpelling(id)
      : (id ?? value ?? undefined);
  }

  #check(draft: Fields, line: number, shown: () => string): void {
    const { data: event, error } = eventSchema.safeParse(draft);
    if (event) {
      this.#apply(event, line);
      return;
    }
    const [{ path, message }] = error.issues;
    const field = path.join(".");
    const cause =
      path.length === 1 && draft[field] === undefined
        ? `has no ${field}`
        : `is not a valid event (${field && `${field}: `}${message})`;
    this.journal.badRow(line, `${shown()} ${cause}`);
  }

  #apply(given: GraphEvent, line: number): void {
    const { journal } = this;
    const { graph, version } = this.#network;
    let event = given;
    if (event.op === "upsert") {
      const { source, target, weight = 1 } = event;
      const before = graph.link(source, target);
      if (journal.options.repeats === "sum") {
        if (before + weight > MAX_WEIGHT) {
          journal.badRow(line, `the pair's weights add up to more than ${MAX_WEIGHT}`);
          return;
        }
        event = { ...event, weight: before + weight };
      }
      if (source === target) journal.report.selfLoops++;
      if (before > 0) journal.report.repeated++;
    }
    this.#network.checkRoomFor([event]);
    this.#network.apply({ version: version + 1, origin: API_ORIGIN, events: [event] });
    journal.report.rows++;
  }
}

function parseLine(text: string): unknown {
  try {
    const value = JSON.parse(text);
    // The exact parser is much slower, and most lines have no number that a float would change.
    return /[:[,]\s*-?(\d{16}|\d+[.eE])/.test(text.replace(/"(weight|time)"\s*:/g, ""))
      ? parseExactly(text)
      : value;
  } catch {
    return undefined;
  }
}

export const read: Reader = async (text, journal) => {
  const reader = new EventReader(journal);
  await eachLine(text, journal, (content, line) => {
    if (/^(#|\/\/|```)/.test(content)) return;
    reader.take(parseLine(content), line, () => quote(content));
  });
  return reader.close();
};
