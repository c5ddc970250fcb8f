import type { Logger } from "pino";

/** A stop that takes longer is stuck on something outside; the store needs no clean stop. */
const STOP_MS = 25_000;

/** Runs `stop` on SIGTERM or SIGINT, then exits. */
export function stopOnSignal(log: Logger, stop: () => Promise<void>): void {
  let isStopping = false;
  const onSignal = (signal: string): void => {
    // A terminal and npm each pass the same Ctrl-C on.
    if (isStopping) return;
    isStopping = true;
    log.info({ signal }, "stopping");
    const fail = (err: unknown): never => {
      log.error({ err }, "could not stop cleanly");
      process.exit(1);
    };
    setTimeout(fail, STOP_MS, new Error("timed out"));
    stop().then(() => process.exit(0), fail);
  };
  process.on("SIGTERM", onSignal).on("SIGINT", onSignal);
}
