import type { Service, Status } from "../service/service.js";

const PATIENCE_MS = 2000;

/** The service's status, or why there is none. */
export type Reading = { readonly status: Status } | { readonly status?: undefined; readonly outage: string };

/** Never rejects and never hangs: those who watch the service need an answer most when it is down. */
export function readStatus(service: Service): Promise<Reading> {
  return new Promise((resolve) => {
    const outage = `The store has not answered for ${PATIENCE_MS / 1000} seconds.`;
    const timer = setTimeout(resolve, PATIENCE_MS, { outage });
    service
      .status()
      .then(
        (status) => resolve({ status }),
        (error) => resolve({ outage: error instanceof Error ? error.message : String(error) }),
      )
      .finally(() => clearTimeout(timer));
  });
}
