import { InputError } from "../../src/common/errors.js";
import { Outage } from "../outage.js";
import { asRow } from "../tables/row.js";
import { avroReader } from "./avro.js";
import { parseJson } from "./json.js";
import type { KafkaSource } from "./settings.js";

const TIMEOUT_MS = 10_000;

/** Asks the caller to `load` the schema and to try again. */
export class SchemaNeeded extends Error {
  constructor(readonly id: number) {
    super(`Schema ${id} is not loaded.`);
  }
}

interface StoredSchema {
  readonly schema: string;
  readonly schemaType?: string;
  readonly references?: readonly { subject: string; version: number }[];
}

/** The registry's own codes for an unknown subject, version and schema. Any other 404 is a wrong URL or a proxy. */
const NOT_REGISTERED = [40401, 40402, 40403];

/** The schemas of a Confluent-compatible registry, each fetched once. */
export class Registry {
  /** Without the user and password that the URL may hold. */
  readonly #origin: string;
  readonly #path: string;
  readonly #headers: Record<string, string> = {
    accept: "application/vnd.schemaregistry.v1+json, application/json",
  };
  readonly #readers = new Map<number, (body: Buffer) => unknown>();
  readonly #failures = new Map<number, InputError>();

  constructor(settings: NonNullable<KafkaSource["registry"]>) {
    const url = new URL(settings.url);
    const username = settings.username ?? decodeURIComponent(url.username);
    const password = settings.password ?? decodeURIComponent(url.password);
    this.#origin = url.origin;
    this.#path = url.pathname.replace(/\/$/, "");
    if (username !== "")
      this.#headers.authorization = `Basic ${Buffer.from(`${username}:${password}`).toString("base64")}`;
  }

  read(id: number, body: Buffer): unknown {
    const reader = this.#readers.get(id);
    if (reader === undefined) throw this.#failures.get(id) ?? new SchemaNeeded(id);
    return reader(body);
  }

  /** Rejects only if the registry is at fault; a schema that is missing or unusable fails in `read`. */
  async load(id: number): Promise<void> {
    const fail = (problem: string) => void this.#failures.set(id, new InputError(`Schema ${id} ${problem}`));
    const stored = await this.#get(`/schemas/ids/${id}`, id);
    if (stored === undefined)
      return fail(`is not in the registry at ${this.#origin}. Set registry.url to the producer's registry.`);
    // The format checks the fields that it uses. A validator would refuse Kafka Connect's own keywords.
    if (stored.schemaType === "JSON") return void this.#readers.set(id, parseJson);
    if (stored.schemaType === "PROTOBUF")
      return fail("is Protobuf, which granch does not read. Send Avro or JSON.");
    const schemas: string[] = [];
    const missing = await this.#collect(stored, id, schemas, new Set());
    if (missing) return fail(`refers to ${missing}, which the registry no longer has. Register it again.`);
    try {
      const read = avroReader(schemas);
      this.#readers.set(id, (body) => readAvro(id, read, body));
    } catch (error) {
      fail(
        `cannot be used (${(error as Error).message}). Send the message again under a valid Avro or JSON schema.`,
      );
    }
  }

  /** A missing schema may be registered later, and garbage must not fill the memory. */
  forgetFailures(): void {
    this.#failures.clear();
  }

  /** Adds a schema to `schemas`, after those that it refers to. Returns the reference that is missing, if one is. */
  async #collect(
    stored: StoredSchema,
    id: number,
    schemas: string[],
    seen: Set<string>,
  ): Promise<string | undefined> {
    for (const { subject, version } of stored.references ?? []) {
      const path = `/subjects/${encodeURIComponent(subject)}/versions/${version}`;
      if (seen.has(path)) continue;
      seen.add(path);
      // Old messages still refer to a subject that was soft-deleted since.
      const part = (await this.#get(path, id)) ?? (await this.#get(`${path}?deleted=true`, id));
      const missing = part
        ? await this.#collect(part, id, schemas, seen)
        : `version ${version} of ${subject}`;
      if (missing) return missing;
    }
    schemas.push(stored.schema);
    return undefined;
  }

  /** Undefined if the registry does not have it. */
  async #get(path: string, id: number): Promise<StoredSchema | undefined> {
    const outage = (cause: string) =>
      new Outage(
        `The schema registry at ${this.#origin} does not give schema ${id} (${cause}). Check that it runs, and registry.url.`,
      );
    const response = await fetch(this.#origin + this.#path + path, {
      headers: this.#headers,
      redirect: "error",
      signal: AbortSignal.timeout(TIMEOUT_MS),
    }).catch((error: Error) => {
      throw outage((error.cause as Error | undefined)?.message || error.message);
    });
    const body = asRow(await response.json().catch(() => undefined));
    if (response.status === 401 || response.status === 403) {
      throw new InputError(
        `The schema registry at ${this.#origin} refused the login. Check registry.username and registry.password.`,
      );
    }
    if (response.status === 404 && NOT_REGISTERED.includes(body.error_code as number)) return undefined;
    if (response.ok && typeof body.schema === "string") return body as unknown as StoredSchema;
    throw outage(response.ok ? "the answer is not a registry's" : `status ${response.status}`);
  }
}

function readAvro(id: number, read: (body: Buffer) => unknown, body: Buffer): unknown {
  try {
    return read(body);
  } catch (error) {
    throw new InputError(
      `The message does not fit Avro schema ${id} (${(error as Error).message}). Fix its producer.`,
    );
  }
}
