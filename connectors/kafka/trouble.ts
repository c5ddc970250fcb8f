import { InputError } from "../../src/common/errors.js";
import { Outage } from "../outage.js";
import type { KafkaSource } from "./settings.js";

export class MissingTopic extends Outage {
  constructor(topic: string) {
    super(`The topic ${topic} does not exist. Create it, or correct its name in the configuration.`);
  }
}

/** kafkajs wraps an error once for each layer of retries. Outermost first. */
export function causesOf(error: unknown): (Error & { type?: string })[] {
  return error instanceof Error ? [error, ...causesOf(error.cause)] : [];
}

/** An error in plain words. It is `lasting` if trying again soon cannot help. */
export function explain(
  error: unknown,
  config: KafkaSource,
  rights = `read ${config.topics.join(", ")}`,
): { message: string; lasting: boolean } {
  if (error instanceof InputError) return { message: error.message, lasting: true };
  if (error instanceof Outage) return { message: error.message, lasting: false };
  const causes = causesOf(error);
  const cause = (causes.at(-1)?.message ?? String(error)).trim().replace(/\.$/, "");
  const kinds = causes.map(({ name, type }) => `${name} ${type}`).join(" ");
  const said = (what: string, fix: string, lasting: boolean) => ({
    message: `Kafka at ${config.brokers.join(", ")} ${what} (${cause}). ${fix}`,
    lasting,
  });
  if (/SASL/.test(kinds)) {
    const fix = "Check sasl.mechanism, sasl.username and sasl.password, and that this listener uses SASL.";
    // A broker that goes down in the middle of a login has not refused it.
    return said(
      "refused the login",
      fix,
      !/Connection (error|closed)|Closed connection|timed out/.test(cause),
    );
  }
  if (/AUTHORIZATION_FAILED/.test(kinds)) {
    return said("denied access", `Allow this user to ${rights}.`, true);
  }
  if (/certificate/i.test(cause)) {
    const fix =
      "Set tls.caFile to the brokers' authority, and tls.certFile and tls.keyFile if they ask for them.";
    return said("failed the TLS handshake", fix, true);
  }
  if (/Connection|Timeout/.test(kinds)) {
    const fix = "Check that it runs, its advertised listeners, and that tls and sasl match the listener.";
    return said("does not answer", fix, false);
  }
  return said("cannot be read just now", "If this lasts, look at the brokers' logs.", false);
}
