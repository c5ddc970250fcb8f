/** Updates that leave out a large value because it did not change. The remembered row supplies it. */
import { idsOf } from "../../src/network/events.js";
import type { RowChange, Statement } from "../../src/network/source-rows/events.js";
import { type SourceEvent, UNCHANGED } from "./row.js";

type Attributes = Record<string, string | null>;

export const withoutUnchanged = (attributes: Attributes): Attributes =>
  Object.fromEntries(Object.entries(attributes).filter(([, value]) => value !== UNCHANGED));

export const lacksIds = (statement: Statement | undefined): boolean =>
  statement !== undefined &&
  (idsOf(statement).includes(UNCHANGED) || (statement.op === "join" && statement.group === UNCHANGED));

export const isPartial = ({ says, said }: RowChange): boolean =>
  lacksIds(says) ||
  lacksIds(said) ||
  (says?.op === "set" && Object.values(says.attributes).includes(UNCHANGED));

/** The change with what its row said `before` in the gaps. Undefined if that does not fill them. */
export function completed(change: RowChange, before: Statement | undefined): SourceEvent | undefined {
  const fill = (statement: Statement | undefined): Statement | undefined => {
    if (statement === undefined) return undefined;
    const earlier: Record<string, unknown> = { ...before };
    const fields = Object.entries(statement).map(([name, value]) => [
      name,
      value === UNCHANGED ? (earlier[name] ?? value) : value,
    ]);
    return Object.fromEntries(fields) as Statement;
  };
  const [says, said] = [fill(change.says), fill(change.said)];
  if (lacksIds(says) || lacksIds(said)) return undefined;
  if (says?.op !== "set") return { ...change, says, said };
  // The row keeps the names of all its attributes, so that its delete still removes them all.
  const sent = { ...says, attributes: withoutUnchanged(says.attributes) };
  return before?.op === "set" && before.node === says.node
    ? sent
    : { ...change, says: sent, said: undefined };
}
