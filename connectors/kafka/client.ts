import { readFileSync } from "node:fs";
import { connect, isIP, type Socket } from "node:net";
import { type ConnectionOptions, connect as connectTls, createSecureContext } from "node:tls";
import kafkajs, {
  type Admin,
  type Broker,
  type Cluster,
  type ISocketFactory,
  type Kafka,
  type Producer,
  type SASLOptions,
} from "kafkajs";
import { InputError } from "../../src/common/errors.js";
import { byTopic, type Fetched, fetchMessages, type Position } from "./fetch.js";
import { stopIdleTimer } from "./internals.js";
import type { KafkaSource } from "./settings.js";
import { causesOf, MissingTopic } from "./trouble.js";

stopIdleTimer();

const KEEP_ALIVE_MS = 30_000;
const javaPartitioner = kafkajs.Partitioners.DefaultPartitioner();

function tlsOptions({ tls }: KafkaSource): ConnectionOptions | boolean {
  if (typeof tls === "boolean") return tls;
  const read = (path?: string) => (path === undefined ? undefined : readFileSync(path));
  try {
    const files = { ca: read(tls.caFile), cert: read(tls.certFile), key: read(tls.keyFile) };
    return { secureContext: createSecureContext(files) };
  } catch (error) {
    throw new InputError(`tls: ${(error as Error).message}. Name readable PEM files, with no passphrase.`);
  }
}

export const groupOf = (config: KafkaSource): string => config.groupId ?? `granch-${config.name}`;

/**
 * The connections to one cluster. It never joins the consumer group: the service's lease already
 * picks the one reader, and a member would lose partitions to any stranger with the same group id.
 * After an error, close it and make a new one.
 */
export class Client {
  readonly #config: KafkaSource;
  readonly #sockets = new Set<Socket>();
  readonly #kafka: Kafka;
  #cluster!: Cluster;
  #closed = false;

  constructor(config: KafkaSource) {
    this.#config = config;
    this.#kafka = new kafkajs.Kafka({
      clientId: "granch",
      brokers: config.brokers,
      ssl: tlsOptions(config),
      sasl: config.sasl as SASLOptions | undefined,
      socketFactory: this.#openSocket,
      connectionTimeout: 10_000,
      // Each retry moves on to the next broker of the list. Longer outages are the caller's to ride out.
      retry: { retries: config.brokers.length, initialRetryTime: 50, maxRetryTime: 200 },
      logLevel: kafkajs.logLevel.NOTHING,
    });
    // An assigner is the one place where kafkajs hands out its cluster. This consumer is never started.
    this.#kafka.consumer({
      groupId: groupOf(config),
      allowAutoTopicCreation: false,
      partitionAssigners: [
        (context) => {
          this.#cluster = context.cluster;
          return kafkajs.PartitionAssigners.roundRobin(context);
        },
      ],
    });
  }

  async connect(): Promise<void> {
    await this.#cluster.connect();
    for (const topic of this.#config.topics) {
      await this.#cluster.addTargetTopic(topic).catch((error: unknown) => {
        const missing = causesOf(error).some(({ type }) => type === "UNKNOWN_TOPIC_OR_PARTITION");
        throw missing ? new MissingTopic(topic) : error;
      });
    }
  }

  /** Learns of new partitions and leaders. */
  refresh(): Promise<void> {
    return this.#cluster.refreshMetadata();
  }

  partitions(topic: string): number[] {
    return this.#cluster.findTopicPartitionMetadata(topic).map(({ partitionId }) => partitionId);
  }

  /** Each partition's first offset, the end of what is committed, or the first offset from a time on, which is -1 if none is. */
  async offsets(topic: string, edge: "earliest" | "latest" | number): Promise<Map<number, number>> {
    const partitions = this.partitions(topic).map((partition) => ({ partition }));
    const [found] = await this.#cluster.fetchTopicsOffset([
      {
        topic,
        partitions,
        ...(typeof edge === "number" ? { fromTimestamp: edge } : { fromBeginning: edge === "earliest" }),
      },
    ]);
    return new Map(found.partitions.map(({ partition, offset }) => [partition, Number(offset)]));
  }

  /** Where each partition is read from, for a source that starts at an edge or at a time. */
  async starts(topic: string, start: KafkaSource["start"]): Promise<Map<number, number>> {
    if (typeof start === "string") return this.offsets(topic, start);
    // The ends are asked for first, so that a message which arrives between the two requests is not skipped.
    const ends = await this.offsets(topic, "latest");
    const found = await this.offsets(topic, start);
    return new Map(
      [...found].map(([partition, offset]) => [partition, offset < 0 ? (ends.get(partition) ?? 0) : offset]),
    );
  }

  /** By partition, the end of what is committed, and the end of what is written, which counts open transactions. */
  async ends(topic: string): Promise<Pick<Fetched, "partition" | "end" | "written">[]> {
    const positions = [...(await this.offsets(topic, "latest"))].map(([partition, offset]) => ({
      topic,
      partition,
      offset,
    }));
    const ends: Fetched[] = [];
    await this.withLeaders(positions, async (leader, share) => {
      ends.push(...(await fetchMessages(leader, share, { waitMs: 0, bytesPerPartition: 1024 })));
    });
    return ends;
  }

  /** Calls `ask` for all leaders at once, each with its share of the partitions. */
  async withLeaders<P extends Omit<Position, "offset">>(
    partitions: readonly P[],
    ask: (leader: Broker, share: P[]) => Promise<void>,
  ): Promise<void> {
    const shares = new Map<string, P[]>();
    for (const one of partitions) {
      const nodeId = this.#leaderOf(one.topic, one.partition);
      if (!shares.get(nodeId)?.push(one)) shares.set(nodeId, [one]);
    }
    await Promise.all(
      [...shares].map(async ([nodeId, share]) => ask(await this.#cluster.findBroker({ nodeId }), share)),
    );
  }

  /** Commits from outside the group, which Kafka allows while the group has no members. */
  async commit(positions: readonly Position[]): Promise<void> {
    const groupId = groupOf(this.#config);
    const coordinator = await this.#cluster.findGroupCoordinator({ groupId });
    const topics = byTopic(positions, ({ partition, offset }) => ({ partition, offset: String(offset) }));
    await coordinator.offsetCommit({ groupId, groupGenerationId: -1, memberId: "", topics });
  }

  async producer(): Promise<Producer> {
    const createPartitioner = kafkajs.Partitioners.DefaultPartitioner;
    const producer = this.#kafka.producer({ allowAutoTopicCreation: false, createPartitioner });
    await producer.connect();
    return producer;
  }

  /** The partition that Kafka's Java producer gives this key. */
  partitionOf(topic: string, key: string): number {
    const partitionMetadata = this.#cluster.findTopicPartitionMetadata(topic);
    return javaPartitioner({ topic, partitionMetadata, message: { key, value: null } });
  }

  /** With the brokers' default number of replicas. */
  async createCompacted({
    topic,
    partitions,
    compactionLagHours,
  }: NonNullable<KafkaSource["writeBack"]>): Promise<void> {
    const admin = this.#kafka.admin();
    await admin.connect();
    const configEntries = [
      { name: "cleanup.policy", value: "compact" },
      { name: "max.compaction.lag.ms", value: String(Math.round(3_600_000 * compactionLagHours)) },
    ];
    await admin.createTopics({
      topics: [{ topic, numPartitions: partitions, configEntries }],
      waitForLeaders: false,
    });
    await admin.disconnect();
  }

  /** Undefined if this user may not see the topic's settings. */
  async topicSetting(topic: string, setting: string): Promise<string | undefined> {
    const broker = (await this.#cluster.findBroker({ nodeId: this.#leaderOf(topic, 0) })) as Broker &
      Pick<Admin, "describeConfigs">;
    const resource = {
      type: kafkajs.ConfigResourceTypes.TOPIC,
      name: topic,
      configNames: [setting],
    };
    const answer = await broker
      .describeConfigs({ resources: [resource], includeSynonyms: false })
      .catch(() => undefined);
    return answer?.resources[0]?.configEntries[0]?.configValue;
  }

  #leaderOf(topic: string, partition: number): string {
    return Object.keys(this.#cluster.findLeaderForPartitions(topic, [partition]))[0];
  }

  /** Fails every request at once; kafkajs's own disconnect would wait for a broker that may be gone. */
  close(): void {
    this.#closed = true;
    for (const socket of this.#sockets) socket.destroy(new Error("closed"));
  }

  readonly #openSocket: ISocketFactory = ({ host, port, ssl, onConnect }) => {
    if (this.#closed) throw new Error("closed");
    const socket = ssl
      ? connectTls({ host, port, servername: isIP(host) ? undefined : host, ...ssl }, onConnect)
      : connect({ host, port }, onConnect);
    this.#sockets.add(socket);
    socket.once("close", () => this.#sockets.delete(socket));
    return socket.setKeepAlive(true, KEEP_ALIVE_MS).setNoDelay(true);
  };
}

/** Runs one task over connections of its own. */
export async function withClient<T>(config: KafkaSource, task: (client: Client) => Promise<T>): Promise<T> {
  const client = new Client(config);
  try {
    await client.connect();
    return await task(client);
  } finally {
    client.close();
  }
}
