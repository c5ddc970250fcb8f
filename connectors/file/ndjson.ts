import { isLosslessNumber, parse as parseLosslessly } from "lossless-json";
import { eventSchema } from "../../src/graph/event-schema.js";
import { API_ORIGIN, type GraphEvent, MAX_WEIGHT } from "../../src/graph/events.js";
import { checkSize } from "../../src/graph/limits.js";
import { Network } from "../../src/graph/network.js";
import type { Chunks } from "./bytes.js";
import type { Content } from "./content.js";
import { EdgeAttributes } from "./declared.js";
import { readTime, readWeight } from "./fields.js";
import { type Journal, quote } from "./journal.js";
import { eachLine } from "./lines.js";
import { findEnds } from "./names.js";
import { TimedRows } from "./timeline.js";
import { isRemoval } from "./values.js";

type Fields = Record<string, unknown>;

const isFields = (value: unknown): value is Fields =>
  typeof value === "object" && value !== null && !Array.isArray(value);
const asText = (value: unknown): string => (typeof value === "string" ? value : JSON.stringify(value));

/** Applies a file's events in order, as if they had been posted one by one. */
class EventReader {
  readonly #network = new Network();
  readonly #attributes: EdgeAttributes;
  readonly #upserts: { source: string; target: string; time: number }[] = [];
  /** The fields that hold the two ids, fixed by the first edge. */
  #ends: readonly [string, string] | undefined;

  constructor(readonly journal: Journal) {
    this.#attributes = new EdgeAttributes(journal);
  }

  take(text: string, line: number): void {
    const { journal } = this;
    if (/^(#|\/\/|```)/.test(text)) return;
    const fields = this.#parse(text, line);
    if (fields === undefined) return;
    const action = fields.op === undefined ? (fields.action ?? fields.operation ?? fields.type) : undefined;
    if (typeof action === "string" && isRemoval(action)) {
      journal.badRow(line, `${quote(text)} would add an edge, as only the field "op" can remove one`);
      return;
    }
    const [source, target] = this.#endsOf(fields);
    const draft: Fields = { op: "upsert" };
    let exact: Fields | undefined;
    let time = "";
    for (const [name, value] of Object.entries(fields)) {
      const end =
        name === source ? "source" : name === target ? "target" : name === "node" ? name : undefined;
      if (end !== undefined && typeof value === "number") {
        // An id written as a number keeps its digits, which a float would round.
        exact ??= parseLosslessly(text, null, { onDuplicateKey: ({ newValue }) => newValue }) as Fields;
        draft[end] = isLosslessNumber(exact[name]) ? String(exact[name]) : value;
      } else if (end !== undefined || name === "op" || name === "scope") {
        if (value !== null || name === "op") draft[end ?? name] = value;
      } else {
        const role = this.#attributes.roleOf(name);
        if (role === "time" && value !== null) time = asText(value);
        if (role !== "weight" || value === null || (fields.op ?? "upsert") !== "upsert") continue;
        draft.weight = readWeight(asText(value), line, journal);
        if (Number.isNaN(draft.weight)) return;
      }
    }
    const { data: event, error } = eventSchema.safeParse(draft);
    if (error) {
      const [{ path, message }] = error.issues;
      const field = path.join(".");
      const cause =
        field && draft[field] === undefined
          ? `has no ${field}`
          : `is no event (${field && `${field}: `}${message})`;
      journal.badRow(line, `${quote(text)} ${cause}`);
    } else {
      this.#apply(event, time, line);
    }
  }

  close(): Content {
    const { journal } = this;
    const { graph } = this.#network;
    this.#network.version = 0;
    this.#attributes.close();
    const { columns } = journal.report;
    if (columns && this.#ends) [columns.source, columns.target] = this.#ends;
    if (columns?.ignored.length)
      journal.note(`Ignored the fields ${columns.ignored.slice(0, 10).map(quote).join(", ")}.`);
    if (!journal.options.times || columns?.time === undefined) return { network: this.#network };
    const timed = new TimedRows();
    for (const { source, target, time } of this.#upserts) {
      const [u, v] = [graph.indexOf(source), graph.indexOf(target)];
      if (u >= 0 && v >= 0 && graph.weight(u, v) > 0) timed.add(u, v, time);
    }
    return { network: this.#network, timeline: timed.earliest(graph.ids.length) };
  }

  #parse(text: string, line: number): Fields | undefined {
    let value: unknown;
    try {
      value = JSON.parse(text);
    } catch {
      value = undefined;
    }
    const list =
      isFields(value) &&
      !("op" in value) &&
      ["events", "links", "edges"].find((name) => Array.isArray(value[name]));
    if (text === "{" || list) {
      const remedy = `Write one event on each line, as jq -c '${list ? `.${list}[]` : "."}' does.`;
      throw this.journal.refusal(`the file is a JSON document, not NDJSON. ${remedy}`, line);
    }
    if (isFields(value)) return value;
    this.journal.badRow(line, `${quote(text)} is not a JSON object`);
    return undefined;
  }

  #endsOf(fields: Fields): readonly [string, string] {
    if (this.#ends) return this.#ends;
    const { sourceColumn, targetColumn } = this.journal.options;
    const names = Object.keys(fields);
    const found = findEnds(names);
    const ends = [
      String(sourceColumn ?? (found ? names[found.source] : "source")),
      String(targetColumn ?? (found ? names[found.target] : "target")),
    ] as const;
    if (ends.every((name) => names.includes(name))) this.#ends = ends;
    return ends;
  }

  #apply(given: GraphEvent, timeText: string, line: number): void {
    const { journal } = this;
    const { graph, version } = this.#network;
    let event = given;
    if (event.op === "upsert") {
      const { source, target, weight = 1 } = event;
      const timed =
        journal.options.times && (timeText !== "" || this.#attributes.nameOf("time") !== undefined);
      const time = timed ? readTime(timeText, line, journal) : 0;
      if (Number.isNaN(time)) return;
      const [u, v] = [graph.indexOf(source), graph.indexOf(target)];
      const before = u >= 0 && v >= 0 ? graph.weight(u, v) : 0;
      if (journal.options.repeats === "sum") {
        if (before + weight > MAX_WEIGHT) {
          journal.badRow(line, `the pair's weights add up to more than ${MAX_WEIGHT}`);
          return;
        }
        event = { ...event, weight: before + weight };
      }
      if (source === target) journal.report.selfLoops++;
      if (before > 0) journal.report.repeated++;
      if (journal.options.times) this.#upserts.push({ source, target, time });
    }
    this.#network.apply({ version: version + 1, origin: API_ORIGIN, events: [event] });
    checkSize(graph.nodeCount, graph.edgeCount);
    journal.report.rows++;
  }
}

export async function readEvents(text: Chunks, journal: Journal): Promise<Content> {
  const reader = new EventReader(journal);
  await eachLine(text, journal, (content, line) => reader.take(content, line));
  return reader.close();
}
