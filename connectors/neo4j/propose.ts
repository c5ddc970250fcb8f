/** For `granch init --neo4j`. It only reads. */
import { parse } from "yaml";
import { InputError } from "../../src/common/errors.js";
import { scalar } from "../guessing.js";
import type { Proposal } from "../source-kind.js";
import { findings } from "./check.js";
import { Database } from "./database.js";
import { codeOf, explain } from "./failures.js";
import { guessModel } from "./guess.js";
import { type Neo4jSource, neo4jSourceSchema } from "./settings.js";

/** The URL may hold the login and the database. */
function connectionOf(given: string): Neo4jSource {
  try {
    const { protocol, host, search, username, password, pathname } = new URL(given);
    return neo4jSourceSchema.parse({
      type: "neo4j",
      url: `${protocol}//${host}${search}`,
      username: decodeURIComponent(username) || process.env.NEO4J_USERNAME,
      password: decodeURIComponent(password) || process.env.NEO4J_PASSWORD,
      database: decodeURIComponent(pathname.slice(1)) || undefined,
      writeBack: {},
    });
  } catch {
    throw new InputError("--neo4j must look like bolt://host:7687 or neo4j+s://user:password@host/database.");
  }
}

export async function propose(given: string): Promise<Proposal> {
  const connection = connectionOf(given);
  const { url, username, password, database: name } = connection;
  const database = new Database(connection);
  try {
    const { directed, source, notes } = await guessModel(database);
    const { mapping, follow } = parse(source.join("\n").replaceAll("$${", () => "${"));
    const warnings: string[] = [];
    const proposed = neo4jSourceSchema.parse({ ...connection, mapping, follow, writeBack: undefined });
    for await (const { level, message, fix } of findings(database, proposed))
      if (level !== "ok") warnings.push(message, `  ${fix}`);
    return {
      directed,
      variables:
        password && password !== process.env.NEO4J_PASSWORD ? { NEO4J_PASSWORD: "<the password>" } : {},
      source: [
        "type: neo4j",
        `url: ${scalar(url)}`,
        ...(username === "neo4j" ? [] : [`username: ${scalar(username)}`]),
        // biome-ignore lint/suspicious/noTemplateCurlyInString: the configuration expands it.
        ...(password ? ["password: ${NEO4J_PASSWORD}"] : []),
        ...(name === "neo4j" ? [] : [`database: ${scalar(name)}`]),
        ...source,
        "# To read suggestions in Cypher:",
        "# writeBack: { relationship: SUGGESTED, skipBoundsOnly: true }",
      ],
      notes: warnings.length > 0 ? [...notes, "", ...warnings] : notes,
    };
  } catch (error) {
    const { message } = explain(error, connection);
    const login = /\.Security\./.test(codeOf(error)) ? " Put them into the URL, or set NEO4J_PASSWORD." : "";
    throw new InputError(message + login);
  } finally {
    await database.close();
  }
}
