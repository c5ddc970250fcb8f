import { type Logger, pino } from "pino";
import type { Config } from "../../config/schema.js";

/** Only these fields: a client library hangs the failed command on its errors, and that can be a login. */
const describe = (error: unknown): object =>
  error instanceof Error
    ? { type: error.name, message: error.message, stack: error.stack }
    : { type: typeof error };

/** JSON lines on standard error. */
export const createLog = ({ logLevel }: Config): Logger =>
  pino(
    { level: logLevel, formatters: { level: (level) => ({ level }) }, serializers: { err: describe } },
    pino.destination({ dest: 2, sync: true }),
  );
