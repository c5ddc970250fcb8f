/** Those who watch the service need an answer most when it is down, so nothing here rejects or hangs. */
import type { Service, Status } from "../service/service.js";

const PATIENCE_MS = 2000;

/** The service's status, or why there is none. */
export type Reading = { readonly status: Status } | { readonly status?: undefined; readonly outage: string };

/** The answer, or what `instead` makes of the cause of its absence. */
export function answerOr<T>(asked: Promise<T>, instead: (cause: string) => T): Promise<T> {
  return new Promise((resolve) => {
    const silence = `The store has not answered for ${PATIENCE_MS / 1000} seconds.`;
    const timer = setTimeout(() => resolve(instead(silence)), PATIENCE_MS);
    asked
      .then(resolve, (error) => resolve(instead(error instanceof Error ? error.message : String(error))))
      .finally(() => clearTimeout(timer));
  });
}

export const readStatus = (service: Service): Promise<Reading> =>
  answerOr<Reading>(
    service.status().then((status) => ({ status })),
    (outage) => ({ outage }),
  );
