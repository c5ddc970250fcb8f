import { execFile, execFileSync, spawn } from "node:child_process";
import { createHash, randomBytes } from "node:crypto";
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { pipeline } from "node:stream/promises";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import kafkajs from "kafkajs";
import { accepts, available, cached, freePort, mavenClassPath, stopProcess, until } from "./support.js";

const ARTIFACTS = ["org.apache.kafka:kafka_2.13:4.4.0", "org.slf4j:slf4j-simple:1.7.36"];
const JVM = ["-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1"];
const LOG_LEVEL = "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn";
const CLUSTER_ID = "Z3JhbmNoLXRlc3Qta2Fma2";
export const LOGIN = { username: "granch", password: "only-for-tests" };

/** `host:port` of a running broker without a login. Tests that need a private broker skip then. */
export const runningKafka = process.env.GRANCH_TEST_KAFKA_BROKER;

function classPath() {
  const jars = mavenClassPath("kafka", ARTIFACTS);
  const sources = ["KafkaNode.java", "KafkaSend.java"].map((name) =>
    fileURLToPath(new URL(name, import.meta.url)),
  );
  const digest = createHash("sha256").update(jars + sources.map((path) => readFileSync(path)));
  const classes = cached(`kafka-classes-${digest.digest("hex").slice(0, 8)}`, (draft) =>
    execFileSync("javac", ["-proc:none", "-cp", jars, "-d", draft, ...sources], { stdio: "pipe" }),
  );
  return classes + delimiter + jars;
}

export const hasKafka = () =>
  runningKafka !== undefined ||
  available(
    "Kafka",
    classPath,
    "Install JDK 17 and Maven, or set GRANCH_TEST_KAFKA_BROKER to a broker's host:port.",
  );

/** One self-signed certificate serves as the authority, the broker's and the client's. */
function makeCertificate(dir) {
  const [certFile, keyFile, store] = ["cert.pem", "key.pem", "store.pem"].map((name) => join(dir, name));
  const request =
    "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=granch -addext subjectAltName=IP:127.0.0.1";
  execFileSync("openssl", [...request.split(" "), "-keyout", keyFile, "-out", certFile], { stdio: "pipe" });
  writeFileSync(store, readFileSync(keyFile, "utf8") + readFileSync(certFile, "utf8"));
  return { certFile, keyFile, store };
}

function securitySettings({ certFile, store }) {
  const modules = "org.apache.kafka.common.security";
  const plain = `${modules}.plain.PlainLoginModule required user_${LOGIN.username}="${LOGIN.password}";`;
  return {
    "listener.security.protocol.map":
      "CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT,SASL_PLAINTEXT:SASL_PLAINTEXT,SASL_SSL:SASL_SSL,SSL:SSL",
    "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512",
    "listener.name.sasl_plaintext.plain.sasl.jaas.config": plain,
    "listener.name.sasl_ssl.plain.sasl.jaas.config": plain,
    ...Object.fromEntries(
      [
        "sasl_plaintext.scram-sha-256",
        "sasl_plaintext.scram-sha-512",
        "sasl_ssl.scram-sha-256",
        "sasl_ssl.scram-sha-512",
      ].map((name) => [
        `listener.name.${name}.sasl.jaas.config`,
        `${modules}.scram.ScramLoginModule required;`,
      ]),
    ),
    "ssl.keystore.type": "PEM",
    "ssl.keystore.location": store,
    "ssl.truststore.type": "PEM",
    "ssl.truststore.location": certFile,
    "ssl.client.auth": "required",
    "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
    "allow.everyone.if.no.acl.found": true,
    "super.users": "User:ANONYMOUS",
  };
}

/** A KRaft node with a listener for each of `ports`. The one with a CONTROLLER port is the controller too. */
function kafkaNode(dir, id, ports, controllerPort, settings = {}) {
  const listeners = (names) => names.map((name) => `${name}://127.0.0.1:${ports[name]}`).join();
  const properties = {
    "node.id": id,
    "process.roles": ports.CONTROLLER ? "broker,controller" : "broker",
    "controller.quorum.voters": `1@127.0.0.1:${controllerPort}`,
    "controller.listener.names": "CONTROLLER",
    listeners: listeners(Object.keys(ports)),
    "advertised.listeners": listeners(Object.keys(ports)),
    "log.dirs": join(dir, `data-${id}`),
    "offsets.topic.replication.factor": 1,
    "offsets.topic.num.partitions": 1,
    "transaction.state.log.replication.factor": 1,
    "transaction.state.log.num.partitions": 1,
    "transaction.state.log.min.isr": 1,
    "group.initial.rebalance.delay.ms": 0,
    "log.cleaner.backoff.ms": 200,
    "log.cleaner.dedupe.buffer.size": 2 << 20,
    // A killed broker may register again only once its old session has run out.
    "broker.session.timeout.ms": 4000,
    "broker.heartbeat.interval.ms": 500,
    ...settings,
  };
  const [file, log] = [join(dir, `${id}.properties`), join(dir, `${id}.log`)];
  writeFileSync(
    file,
    Object.entries(properties)
      .map(([name, value]) => `${name}=${value}\n`)
      .join(""),
  );
  const scram = ["256", "512"].map(
    (bits) => `--add-scram=SCRAM-SHA-${bits}=[name=${LOGIN.username},password=${LOGIN.password}]`,
  );
  const format = ["format", "--ignore-formatted", "-t", CLUSTER_ID, "-c", file, ...(ports.SSL ? scram : [])];
  let child: ReturnType<typeof spawn>;
  return {
    async start() {
      const output = openSync(log, "a");
      child = spawn("java", [...JVM, LOG_LEVEL, "-cp", classPath(), "KafkaNode", file, ...format], {
        stdio: ["pipe", output, output],
      });
      closeSync(output);
      await until("Kafka to listen", () => child.exitCode !== null || accepts(ports.PLAINTEXT), 180_000);
      if (child.exitCode !== null) throw new Error(`Kafka ended:\n${readFileSync(log, "utf8").slice(-3000)}`);
    },
    kill: () => stopProcess(child),
  };
}

async function privateCluster(secure) {
  const dir = mkdtempSync(join(tmpdir(), "granch-kafka-"));
  const ports = {};
  for (const name of ["PLAINTEXT", "CONTROLLER", ...(secure ? ["SASL_PLAINTEXT", "SASL_SSL", "SSL"] : [])]) {
    ports[name] = await freePort();
  }
  const certificate = secure ? makeCertificate(dir) : undefined;
  const nodes = [kafkaNode(dir, 1, ports, ports.CONTROLLER, certificate && securitySettings(certificate))];
  await nodes[0].start();
  return {
    /** The address of the listener with this security protocol. */
    listener: (protocol) => `127.0.0.1:${ports[protocol]}`,
    certificate,
    ...nodes[0],
    /** Starts one more broker, and returns its id. */
    async addBroker() {
      nodes.push(kafkaNode(dir, nodes.length + 1, { PLAINTEXT: await freePort() }, ports.CONTROLLER));
      await nodes.at(-1).start();
      return nodes.length;
    },
    async remove() {
      for (const node of nodes) await node.kill();
      rmSync(dir, { recursive: true, force: true });
    },
  };
}

export function bytesOf(data) {
  if (data === undefined || data === null) return null;
  return Buffer.from(typeof data === "string" || Buffer.isBuffer(data) ? data : JSON.stringify(data));
}

/** A real broker on loopback, with clients to prepare topics. `secure` adds TLS and SASL listeners. */
export async function startKafka({ secure = false } = {}) {
  const cluster = runningKafka === undefined ? await privateCluster(secure) : undefined;
  const brokers = [runningKafka ?? cluster.listener("PLAINTEXT")];
  const client = new kafkajs.Kafka({
    brokers,
    logLevel: kafkajs.logLevel.NOTHING,
    connectionTimeout: 30_000,
    retry: { retries: 30, initialRetryTime: 50, maxRetryTime: 1000 },
  });
  const newProducer = (options) =>
    client.producer({
      createPartitioner: kafkajs.Partitioners.DefaultPartitioner,
      allowAutoTopicCreation: false,
      ...options,
    });
  const admin = client.admin();
  let producer = newProducer();
  await admin.connect();
  await producer.connect();
  const topics = [];
  return {
    ...cluster,
    brokers,
    client,
    admin,
    newProducer,
    /** Creates a topic, under a name of its own unless given one, and returns the name. */
    async topic({
      partitions = 1,
      settings = {},
      name = `granch-test-${randomBytes(6).toString("hex")}`,
    } = {}) {
      const configEntries = Object.entries(settings).map(([name, value]) => ({ name, value: String(value) }));
      await admin.createTopics({
        topics: [{ topic: name, numPartitions: partitions, configEntries }],
        waitForLeaders: false,
      });
      await until(`${name} to have leaders`, () => admin.fetchTopicOffsets(name));
      topics.push(name);
      return name;
    },
    /** Sends one batch to each partition. Keys and values that are objects go as JSON. */
    async send(topic, messages) {
      const encoded = messages.map((message) => ({
        ...message,
        key: bytesOf(message.key),
        value: bytesOf(message.value),
      }));
      await producer.send({ topic, messages: encoded });
    },
    /** Adds partitions, and waits until `send` can use them. */
    async widen(topic, count) {
      await admin.createPartitions({ topicPartitions: [{ topic, count }] });
      await until(`${topic} to widen`, async () => (await admin.fetchTopicOffsets(topic)).length === count);
      await producer.disconnect();
      producer = newProducer();
      await producer.connect();
    },
    /** Sends `{ key, value }` texts to each topic of `{ topic: compression }` with Kafka's own producer, and counts them. */
    async sendFromJava(compressions, messages) {
      const targets = Object.entries(compressions).flat();
      const sending = promisify(execFile)("java", [
        ...JVM,
        LOG_LEVEL,
        "-cp",
        classPath(),
        "KafkaSend",
        brokers[0],
        ...targets,
      ]);
      let count = 0;
      function* lines() {
        for (const { key, value } of messages) {
          count++;
          yield `${key}\t${value ?? ""}\n`;
        }
      }
      await Promise.all([sending, pipeline(lines, sending.child.stdin)]);
      return count;
    },
    /** What the lag tools would print as the group's total lag. */
    async lag(groupId, topic) {
      const [{ partitions }] = await admin.fetchOffsets({ groupId, topics: [topic] });
      const ends = await admin.fetchTopicOffsets(topic);
      const total = (rows) => rows.reduce((sum, { offset }) => sum + Math.max(Number(offset), 0), 0);
      return total(ends) - total(partitions);
    },
    async stop() {
      if (cluster === undefined && topics.length > 0)
        await admin.deleteTopics({ topics: [...new Set(topics)] });
      await Promise.all([admin.disconnect(), producer.disconnect()]);
      await cluster?.remove();
    },
  };
}
