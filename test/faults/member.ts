import { until } from "../servers/support.js";
import { runGranch, startGranch } from "../support/processes.js";

/** Short enough that takeovers, snapshots and sweeps happen during every fault. */
const ENV = {
  GRANCH_THREADS: "1",
  GRANCH_LEASE_SECONDS: "1",
  GRANCH_SNAPSHOT_SECONDS: "0.5",
  GRANCH_ERASURE_SECONDS: "0.2",
};

/** A server or worker that can be started again. It has the methods of `startGranch`'s result. */
export async function startMember(args, env = {}, host = undefined) {
  const options = { env: { ...ENV, ...env }, host };
  let excused = 0;
  const member = {
    /** Kills the process if it still runs. `flags` hold for this run only. */
    async restart(...flags) {
      await member.kill?.();
      excused = 0;
      return Object.assign(member, await startGranch([...args, ...flags], options));
    },
    /** Runs the same command in another process, which is expected to end. */
    runAgain: () => runGranch(args, options),
    freeze: () => member.child.kill("SIGSTOP"),
    resume: () => member.child.kill("SIGCONT"),
    /** LMDB prints failed writes itself, as plain text. This lets all such text so far pass. */
    excusePlainText() {
      excused = member.logs().split("\n").length;
    },
    /** Lines of the log that are not JSON, or that tell of a fault in granch itself. */
    complaints: () =>
      member
        .logs()
        .split("\n")
        .filter(
          (line, at) => line !== "" && ((at >= excused && !line.startsWith("{")) || line.includes('"err":')),
        ),
  };
  return member.restart();
}

/** The server that holds the lease, itself or in its background thread. */
export const plannerAmong = (servers, client) =>
  until("a planner", async () => {
    const name = await client.get("granch:v1:lease");
    return servers.find(({ child }) => name.split(":").at(-2) === String(child.pid));
  });
