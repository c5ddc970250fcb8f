/** Reads while the graph changes: against PostgreSQL's mutual-friend query, and with every list kept current. */
import assert from "node:assert/strict";
import { once } from "node:events";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { readGraphFile } from "../dist/connectors/file/read.js";
import { seededRandom, shuffle } from "../dist/src/common/random.js";
import type { GraphEvent } from "../dist/src/network/events.js";
import { auditor } from "../dist/src/proximity/audit.js";
import { DEFAULT_SETTINGS } from "../dist/src/proximity/settings.js";
import { startSqlPeer } from "./peers/postgres.js";
import { post, type Served, serving } from "./served.js";
import { type BenchOptions, type Edge, graphPath, percentile, table } from "./support.js";

const CLIENTS = 4;
const WARM_MS = 4000;
const MEASURED_MS = 8000;
const BATCH_MS = 20;
const AUDITED = 40;
/** Changes a second. Node compiles the read's code all through the first round, so that rate comes again. */
const ROUNDS = { cold: 1000, warm: 1000, flooded: 10_000 };
const GENERAL = { GRANCH_RANKER: "general" };

/** A tenth of the real edges is absent at any time. Each change adds one of them, or removes one of the others. */
class Churn {
  #next = 0;
  readonly #absent: number;

  constructor(readonly edges: readonly Edge[]) {
    this.#absent = Math.floor(edges.length / 10);
  }

  get first(): readonly Edge[] {
    return this.edges.slice(this.#absent);
  }

  take(changes: number): [added: Edge[], removed: Edge[]] {
    const from = (offset: number): Edge[] =>
      Array.from(
        { length: changes / 2 },
        (_, i) => this.edges[(this.#next + offset + i) % this.edges.length],
      );
    const batch: [Edge[], Edge[]] = [from(0), from(this.#absent)];
    this.#next += changes / 2;
    return batch;
  }
}

interface System {
  write(added: Edge[], removed: Edge[]): Promise<unknown>;
  read(client: number, id: string): Promise<unknown>;
}

/** Writes on a schedule, with all that is due in one batch. Returns how late the latest change was acknowledged. */
async function writeFor(
  ms: number,
  rate: number,
  churn: Churn,
  { write }: Pick<System, "write">,
): Promise<number> {
  const began = performance.now();
  let [sent, latest] = [0, 0];
  while (performance.now() < began + ms) {
    const due = Math.min(4000, 2 * Math.floor(((performance.now() - began) * rate) / 2000) - sent);
    if (due > 0) await write(...churn.take(due));
    if (due > 0) latest = Math.max(latest, performance.now() - began - (1000 * sent) / rate);
    sent += due;
    await sleep(BATCH_MS);
  }
  return latest;
}

async function measure(system: System, churn: Churn, rate: number): Promise<Record<string, number>> {
  const random = seededRandom(rate);
  const from = performance.now() + WARM_MS;
  const times: number[] = [];
  const reading = Array.from({ length: CLIENTS }, async (_, client) => {
    for (let began = performance.now(); began < from + MEASURED_MS; began = performance.now()) {
      // An end of a random edge: people read in proportion to their number of friends.
      await system.read(
        client,
        churn.edges[Math.floor(random() * churn.edges.length)][Number(random() < 0.5)],
      );
      if (began >= from) times.push(performance.now() - began);
    }
  });
  const [latest] = await Promise.all([writeFor(WARM_MS + MEASURED_MS, rate, churn, system), ...reading]);
  return {
    "reads a second": (1000 * times.length) / MEASURED_MS,
    "median ms": percentile(times, 0.5),
    "p99 ms": percentile(times, 0.99),
    "latest write, ms": latest as number,
  };
}

/** Node's own client would take a fair share of one of the machine's cores. */
async function openReader(url: string): Promise<{ get(path: string): Promise<string>; close(): void }> {
  const socket = connect(Number(new URL(url).port), "127.0.0.1")
    .setEncoding("latin1")
    .setNoDelay();
  await once(socket, "connect");
  let [text, deliver] = ["", (_: string): void => {}];
  socket.on("data", (more) => {
    text += more;
    const body = text.indexOf("\r\n\r\n") + 4;
    if (body < 4 || text.length < body + Number(/content-length: (\d+)/i.exec(text)?.[1])) return;
    assert.ok(text.startsWith("HTTP/1.1 200"), text);
    const answer = text.slice(body);
    text = "";
    deliver(answer);
  });
  return {
    get: (path) =>
      new Promise((resolve) => {
        deliver = resolve;
        socket.write(`GET ${path} HTTP/1.1\r\nhost: 127.0.0.1\r\n\r\n`);
      }),
    close: () => void socket.destroy(),
  };
}

/** Keeps what was written, so that an audit can rebuild the graph of any version. */
function writerOf({ server }: Served) {
  const log: { version: number; origin: string; events: GraphEvent[] }[] = [];
  const eventsOf = (op: "upsert" | "delete", edges: Edge[]): GraphEvent[] =>
    edges.map(([source, target]) => ({ op, source, target }));
  return {
    log,
    async write(added: Edge[], removed: Edge[]): Promise<void> {
      const events = [...eventsOf("upsert", added), ...eventsOf("delete", removed)];
      log.push({
        version: await post(`${server.url}/v1/edges`, JSON.stringify({ events })),
        origin: "api",
        events,
      });
    },
  };
}

/** Every answer must be of the last acknowledged version or a later one. A sample is then held to exact values. */
async function measureGranch(served: Served, churn: Churn, rate: number): Promise<Record<string, number>> {
  const { server, network } = served;
  const readers = await Promise.all(Array.from({ length: CLIENTS }, () => openReader(server.url)));
  const { log, write } = writerOf(served);
  const sampled: string[] = [];
  let [failures, sampleAt] = [0, 0];
  async function read(client: number, id: string): Promise<void> {
    const acknowledged = log.at(-1)?.version ?? 0;
    const isSampled = performance.now() > sampleAt;
    if (isSampled) sampleAt = performance.now() + (WARM_MS + MEASURED_MS) / AUDITED;
    for (const list of isSampled ? ["suggestions", "neighbors"] : ["suggestions"]) {
      const answer = await readers[client].get(`/v1/nodes/${id}/${list}?fresh=true&unknown=empty`);
      if (!(Number(/"version":(\d+)/.exec(answer)?.[1]) >= acknowledged)) failures++;
      if (isSampled) sampled.push(answer);
    }
  }
  const figures = await measure({ write, read }, churn, rate);
  for (const reader of readers) reader.close();
  for (const { node, version, suggestions, neighbors = suggestions, certified } of sampled
    .map((text) => JSON.parse(text))
    .sort((a, b) => a.version - b.version)) {
    while (log.length > 0 && log[0].version <= version) network.apply(log.shift() as (typeof log)[number]);
    const problems =
      network.graph.indexOf(node) < 0
        ? neighbors
        : auditor(network, { ...DEFAULT_SETTINGS, horizon: 4 })({ node, neighbors, certified: !suggestions });
    if (problems.length > 0 || certified === false) failures++;
  }
  for (const entry of log) network.apply(entry);
  return { ...figures, "failed audit": failures };
}

/** With their times, where they have any, since those make the ranker's work dearer. */
async function edgesOf(data: string, name: string): Promise<Edge[]> {
  const { links } = (await readGraphFile(graphPath(data, name))).network;
  const edges = Array.from(
    links.all(),
    ({ source, target, time }): Edge => (time ? [source, target, time] : [source, target]),
  );
  return shuffle(edges, seededRandom(1));
}

export async function againstSql({ data, graphs }: BenchOptions): Promise<void> {
  const print = table(`Fresh suggestions for ${CLIENTS} clients, while edges change`);
  for (const graph of graphs) {
    const edges = await edgesOf(data, graph);
    const [ours, theirs] = [new Churn(edges), new Churn(edges)];
    const sql = await startSqlPeer(theirs.first, CLIENTS);
    await serving(ours.first, GENERAL, async (served) => {
      for (const [round, rate] of Object.entries(ROUNDS)) {
        await sql.vacuum();
        // A stopped server does no background work on the peer's time.
        served.server.child.kill("SIGSTOP");
        const peer = await measure(sql, theirs, rate).finally(() => served.server.child.kill("SIGCONT"));
        await sql.vacuum();
        const own = await measureGranch(served, ours, rate);
        const row = { graph, round, "changes a second": rate };
        print({ ...row, system: "PostgreSQL", ...peer, "failed audit": "", "÷ PostgreSQL": "" });
        print({
          ...row,
          system: "granch",
          ...own,
          "÷ PostgreSQL": own["reads a second"] / peer["reads a second"],
        });
      }
    }).finally(sql.stop);
  }
}

/** A rate is kept up with if the backlog at its end is worked off within a second or so. */
export async function upkeep({ data }: BenchOptions): Promise<void> {
  const print = table("Every list kept current on deezer-HU, with the ranker general");
  const churn = new Churn(await edgesOf(data, "deezer-HU"));
  await serving(churn.first, GENERAL, async (served) => {
    const { server, network } = served;
    for (const rate of [50, 100, 200, 400]) {
      const { log, write } = writerOf(served);
      const before = await server.status();
      await writeFor(12_000, rate, churn, { write });
      const [{ pending, overloaded }, ended] = [await server.status(), performance.now()];
      const { recomputed } = await server.settled();
      const changes = log.reduce((sum, { events }) => sum + events.length, 0);
      print({
        "changes a second": rate,
        "lists a change": (recomputed - before.recomputed) / changes,
        "waiting at the end": pending,
        "seconds to settle": (performance.now() - ended) / 1000,
        overloaded: String(overloaded),
      });
      for (const entry of log) network.apply(entry);
      await served.check();
    }
  });
}
