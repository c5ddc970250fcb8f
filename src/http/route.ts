/** A route is declared once: the same schemas check its requests and describe it in `/openapi.json`. */
import { z } from "zod";
import type { Caller, WriteOptions } from "../service/service.js";
import type { Role } from "./access.js";

interface Description {
  readonly method: "GET" | "POST" | "PUT" | "DELETE";
  /** With parameters in braces, as in `/v1/nodes/{id}`. */
  readonly path: string;
  /** The OpenAPI operation id, which generated clients use as a method name. */
  readonly name: string;
  readonly summary: string;
  readonly needs: Role | "nothing";
  /** Default: JSON. With NDJSON, `response` describes one line. */
  readonly mediaType?: "text/plain" | "application/x-ndjson";
  readonly response: z.ZodType;
  /** Rules that the schemas cannot express. */
  readonly note?: string;
  /** The query parameter, if any, whose values may also be separated by commas. */
  readonly commaSeparated?: string;
  /** Whether its time counts as read latency. */
  readonly timed?: boolean;
}

interface Typed<Params, Query, Body> extends Description {
  readonly params?: z.ZodObject & z.ZodType<Params>;
  readonly query?: z.ZodObject & z.ZodType<Query>;
  readonly body?: z.ZodType<Body>;
  /** A string or a stream is sent as it is: plain text, or JSON that is written already. */
  handle(params: Params, query: Query, body: Body, options: WriteOptions & Caller): Promise<object | string>;
}

export type Route = Typed<unknown, unknown, unknown>;

/** Infers the handler's arguments from the schemas. */
export const route = <Params, Query, Body>(declared: Typed<Params, Query, Body>): Route => declared;

export const isWrite = ({ method, needs }: Route): boolean => method !== "GET" && needs === "admin";

/** The answer to a write. */
export const versioned = async (write: Promise<number>): Promise<object> => ({ version: await write });

export function wholeNumber(most: number, least = 1): z.ZodInt {
  const error = `must be a whole number from ${least} to ${most}`;
  return z.int({ error }).min(least, { error }).max(most, { error });
}

/** A query holds only text. What is not plainly a number or a flag is left for the schema to refuse. */
export const queryNumber = (most: number, least = 1) =>
  z.preprocess((text) => (/^\d{1,16}$/.test(String(text)) ? Number(text) : text), wholeNumber(most, least));

/** A parameter that may be repeated. */
export const queryList = <T>(list: z.ZodType<T[]>) => z.preprocess((values) => [values].flat(), list);

export const queryFlag = z.preprocess(
  (text) => (text === "true" || text === "1" ? true : text === "false" || text === "0" ? false : text),
  z.boolean({ error: "must be true or false" }),
);

/** The length is checked first, so that an oversized list is refused without reading it. */
export const listOf = <T>(item: z.ZodType<T>, most: number, limit: string) =>
  z.preprocess((list, context) => {
    if (Array.isArray(list) && list.length > most) {
      const message = `has ${list.length} entries, and the limit is ${most} (${limit}). Send smaller batches`;
      context.addIssue({ code: "too_big", origin: "array", maximum: most, message, continue: false });
    }
    return list;
  }, z.array(item).max(most));
