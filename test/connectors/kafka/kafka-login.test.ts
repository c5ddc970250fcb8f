import kafkajs from "kafkajs";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { hasKafka, LOGIN, runningKafka, startKafka } from "../../servers/kafka.js";
import { edgesOf, follow, keyed, sourceOf, upsert } from "./kafka-support.js";

describe.skipIf(!hasKafka() || runningKafka)("on a real Kafka broker with TLS and SASL", () => {
  let kafka: Awaited<ReturnType<typeof startKafka>>;
  let topic: string;
  beforeAll(async () => {
    kafka = await startKafka({ secure: true });
    topic = await kafka.topic();
    await kafka.send(topic, keyed([upsert("a", "b")]));
  });
  afterAll(() => kafka?.stop());

  const through = (listener, settings) =>
    sourceOf(kafka, topic, { brokers: kafka.listener(listener), ...settings });

  test.each(["plain", "scram-sha-256", "scram-sha-512"])("%s logs in over TLS", async (mechanism) => {
    const tls = { caFile: kafka.certificate.certFile };
    const { sink } = follow(through("SASL_SSL", { tls, sasl: { mechanism, ...LOGIN } }));
    await expect.poll(() => edgesOf(sink)).toEqual(["a-b"]);
  });

  test("a client certificate logs in", async () => {
    const { certFile, keyFile } = kafka.certificate;
    const { sink } = follow(through("SSL", { tls: { caFile: certFile, certFile, keyFile } }));
    await expect.poll(() => edgesOf(sink)).toEqual(["a-b"]);
  });

  test.each(["plain", "scram-sha-512"])(
    "a wrong %s password fails the source and is not shown",
    async (mechanism) => {
      const { sink, ended } = follow(
        through("SASL_PLAINTEXT", { sasl: { ...LOGIN, mechanism, password: "hunter2" } }),
      );
      expect((await ended).message).toMatch(/refused the login.*sasl\.password/);
      expect(sink.health.state).toBe("failed");
      expect(JSON.stringify([sink.health, sink.logs])).not.toContain("hunter2");
    },
  );

  test("an unknown authority and a missing file each say what to set", async () => {
    expect((await follow(through("SASL_SSL", { tls: true, sasl: LOGIN })).ended).message).toContain(
      "Set tls.caFile",
    );
    const caFile = `${kafka.certificate.certFile}.missing`;
    expect((await follow(through("SSL", { tls: { caFile } })).ended).message).toContain(caFile);
  });

  test.each([
    ["SASL_PLAINTEXT", {}],
    ["SSL", {}],
    ["PLAINTEXT", { tls: true }],
    ["PLAINTEXT", { sasl: LOGIN }],
  ])("a %s listener with the settings %j says that they do not match", async (listener, settings) => {
    const { sink } = follow(through(listener, settings));
    await expect.poll(() => sink.health.detail).toMatch(/tls and sasl match|listener uses SASL/);
  });

  test("a user who may not read the topic is told so", async () => {
    const { AclResourceTypes, ResourcePatternTypes, AclOperationTypes, AclPermissionTypes } = kafkajs;
    const closed = await kafka.topic();
    const rule = {
      resourceType: AclResourceTypes.TOPIC,
      resourceName: closed,
      resourcePatternType: ResourcePatternTypes.LITERAL,
      principal: `User:${LOGIN.username}`,
      host: "*",
      operation: AclOperationTypes.ALL,
      permissionType: AclPermissionTypes.DENY,
    };
    await kafka.admin.createAcls({ acl: [rule] });
    const { ended } = follow(through("SASL_PLAINTEXT", { sasl: LOGIN, topics: closed }));
    expect((await ended).message).toContain(`Allow this user to read ${closed}`);
  });
});
