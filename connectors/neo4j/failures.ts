import { isRetryableError, Neo4jError, type ResultSummary } from "neo4j-driver";
import { InputError } from "../../src/common/errors.js";
import { MARK } from "./cypher.js";
import type { Neo4jSource } from "./settings.js";

export const READ_ONLY = "A configured query may only read: remove what it writes.";

/** Faults that only the user can mend, by the start of Neo4j's status code. */
const FIXES: readonly (readonly [code: string, fix: string])[] = [
  ["Neo.ClientError.Security.Forbidden", "Grant the user that privilege."],
  ["Neo.ClientError.Security.", "Check username and password."],
  ["Neo.ClientError.Database.DatabaseNotFound", "Set database to one that SHOW DATABASES lists."],
  ["Neo.ClientError.Statement.AccessMode", READ_ONLY],
  ["Neo.ClientError.Statement.", "Fix mapping.query or follow.eventsQuery."],
  [
    "Neo.ClientError.Procedure.ProcedureNotFound",
    "Install it. For db.cdc, which needs Neo4j Enterprise, set follow.timestampProperty instead of follow.cdc.",
  ],
  [
    "Neo.DatabaseError.ChangeDataCapture.Disabled",
    'Run ALTER DATABASE with SET OPTION txLogEnrichment "FULL", or remove follow.cdc.',
  ],
];

export const codeOf = (error: unknown): string => (error instanceof Neo4jError ? error.code : "");

/**
 * Neo4j's warnings about a label, relationship type or property that it has never held. They go by their
 * codes, since older servers such as 5.20 give every warning the one GQL status 01N42. Properties
 * among `optional` are passed over.
 */
export const unknownNames = ({ notifications }: ResultSummary, optional: readonly unknown[] = []): string[] =>
  notifications.flatMap(({ code, description }) => {
    const [, kind] = /\.Unknown(Label|RelationshipType|PropertyKey)Warning$/.exec(code) ?? [];
    const [, older, newer] = /\(the missing [a-z ]+ is: (.*)\)$|`(.*?)`/s.exec(description) ?? [];
    const name = older ?? newer ?? description;
    if (kind === undefined || (kind === "PropertyKey" && [MARK, ...optional].includes(name))) return [];
    return `Neo4j has no ${kind.replace(/\B[A-Z]/, " $&").toLowerCase()} ${JSON.stringify(name)}`;
  });

/** The error with its place and its fix. It is an `InputError` if trying again soon cannot help. */
export function explain(error: unknown, { url }: Neo4jSource): Error {
  if (!(error instanceof Error)) return new Error(String(error));
  if (!(error instanceof Neo4jError)) return error;
  if (error.code === "ServiceUnavailable" || error.code === "SessionExpired") {
    return new Error(
      `Neo4j at ${url} cannot be reached. Check that it runs, and that url has its Bolt port and, for TLS, +s.`,
    );
  }
  const message = `Neo4j at ${url}: ${error.message.split("\n")[0].replace(/\.$/, "")}.`;
  // A read that meets a concurrent delete is at nobody's fault.
  if (error.code.endsWith(".EntityNotFound")) return new Error(message);
  // The driver knows these, such as AuthorizationExpired, after which it logs in again by itself.
  if (isRetryableError(error)) return new Error(message);
  const known = FIXES.find(([code]) => error.code.startsWith(code));
  return known ? new InputError(`${message} ${known[1]}`) : new Error(message);
}
