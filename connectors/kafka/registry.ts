import { SchemaRegistry, SchemaType } from "@kafkajs/confluent-schema-registry";
import avro from "avsc";
import { InputError } from "../../src/common/errors.js";
import { Outage } from "../outage.js";
import { decimalText } from "../tables/decimal.js";
import { parseJson } from "./json.js";
import type { KafkaSource } from "./settings.js";

const TIMEOUT_MS = 10_000;

/** Asks the caller to `load` the schema and to try again. */
export class SchemaNeeded extends Error {
  constructor(readonly id: number) {
    super(`Schema ${id} is not loaded.`);
  }
}

/** avsc's own long refuses values past 2^53. */
const exactLong = (): avro.Type =>
  avro.types.LongType.__with({
    fromBuffer: (bytes: Buffer) => bytes.readBigInt64LE(),
    toBuffer: (value: bigint) => Buffer.from(BigInt64Array.of(value).buffer),
    fromJSON: BigInt,
    toJSON: Number,
    isValid: (value: unknown) => typeof value === "bigint",
    compare: (a: bigint, b: bigint) => Number(a > b) - Number(a < b),
  });

const isLong = (schema: unknown): boolean =>
  schema === "long" || (schema as { type?: unknown })?.type === "long";

/** Reads Avro's decimal, which is how a NUMERIC column arrives, as its digits. */
class DecimalType extends avro.types.LogicalType {
  readonly #scale: number;

  constructor(schema: avro.Schema & { scale?: number }, options: unknown) {
    super(schema, options);
    this.#scale = schema.scale ?? 0;
  }

  protected override _fromValue(bytes: Buffer): string {
    return decimalText(bytes, this.#scale);
  }

  /** avsc calls this for a default value, to check it. */
  protected override _toValue(): Buffer {
    return Buffer.of(0);
  }
}

const schemaOptions = {
  [SchemaType.AVRO]: {
    typeHook: (schema: unknown) => (isLong(schema) ? exactLong() : undefined),
    logicalTypes: { decimal: DecimalType },
  },
  // The format checks the fields that it uses. A validator would refuse Kafka Connect's own keywords.
  [SchemaType.JSON]: { ajvInstance: { addSchema: () => {}, compile: () => () => true } },
} as unknown as ConstructorParameters<typeof SchemaRegistry>[1];

/** The schemas of a Confluent-compatible registry, each fetched once. */
export class Registry {
  readonly #client: SchemaRegistry;
  /** Without the user and password that the URL may hold. */
  readonly #origin: string;
  readonly #readers = new Map<number, (body: Buffer) => unknown>();
  readonly #failures = new Map<number, InputError>();

  constructor(settings: NonNullable<KafkaSource["registry"]>) {
    const url = new URL(settings.url);
    const username = settings.username ?? decodeURIComponent(url.username);
    const password = settings.password ?? decodeURIComponent(url.password);
    this.#origin = url.origin;
    this.#client = new SchemaRegistry(
      {
        host: url.origin + url.pathname.replace(/\/$/, ""),
        auth: username === "" ? undefined : { username, password },
        retry: { retries: 0 },
        middlewares: [
          () => ({
            request: (request) => request.enhance({ timeout: TIMEOUT_MS }),
            async response(next) {
              const response = await next();
              if (typeof response.data<{ schema?: unknown }>()?.schema === "string") return response;
              throw new Error("the answer is not a registry's");
            },
          }),
        ],
      },
      schemaOptions,
    );
  }

  read(id: number, body: Buffer): unknown {
    const reader = this.#readers.get(id);
    if (reader === undefined) throw this.#failures.get(id) ?? new SchemaNeeded(id);
    return reader(body);
  }

  /** Rejects only if the registry is at fault; a schema that is missing or unusable fails in `read`. */
  async load(id: number): Promise<void> {
    const fail = (problem: string) => void this.#failures.set(id, new InputError(`Schema ${id} ${problem}`));
    try {
      const schema = await this.#client.getSchema(id);
      const type = this.#client.cache.getSchema(id)?.type;
      if (type === SchemaType.JSON) this.#readers.set(id, parseJson);
      else if (type === SchemaType.AVRO) this.#readers.set(id, (body) => readAvro(id, schema, body));
      else fail("is Protobuf, which granch does not read. Send Avro or JSON.");
    } catch (error) {
      const { status, name, message } = error as Error & { status?: number };
      if (status === 401 || status === 403) {
        throw new InputError(
          `The schema registry at ${this.#origin} refused the login. Check registry.username and registry.password.`,
        );
      }
      // Any other 404 is a wrong URL or a proxy, and must not turn a whole topic into dead letters.
      if (status === 404 && /- Schema\b.*not found/i.test(message)) {
        fail(`is not in the registry at ${this.#origin}. Set registry.url to the producer's registry.`);
      } else if (name === "ConfluentSchemaRegistryArgumentError") {
        fail(`cannot be used (${message}). Send the message again under a valid Avro or JSON schema.`);
      } else {
        throw new Outage(
          `The schema registry at ${this.#origin} does not give schema ${id} (${message.slice(0, 200)}). Check that it runs, and registry.url.`,
        );
      }
    }
  }

  /** A missing schema may be registered later, and garbage must not fill the memory. */
  forgetFailures(): void {
    this.#failures.clear();
  }
}

function readAvro(id: number, schema: { fromBuffer(body: Buffer): unknown }, body: Buffer): unknown {
  try {
    return schema.fromBuffer(body);
  } catch (error) {
    throw new InputError(
      `The message does not fit Avro schema ${id} (${(error as Error).message}). Fix its producer.`,
    );
  }
}
