import { type ComponentChildren, Fragment, type VNode } from "preact";
import type { SourceStatus } from "#built/service/service.js";
import { count, counted } from "../wording.js";
import { Badge, type Tone } from "./parts.js";

const TONES: Record<SourceStatus["state"], Tone> = {
  starting: "busy",
  running: "good",
  retrying: "warning",
  failed: "bad",
  paused: "warning",
  done: "plain",
};

interface SourceTableProps {
  readonly sources: readonly SourceStatus[];
  /** The last column, which each page fills in its own way. */
  readonly heading: string;
  cell(source: SourceStatus): ComponentChildren;
}

/** Sentences get a row of their own, since a cell is too narrow for them on a phone. */
function Remarks({ source: { detail, warnings = [], unresolved } }: { source: SourceStatus }): VNode | null {
  const notes = [
    detail !== undefined && !warnings.includes(detail) && detail,
    unresolved && `${counted(unresolved, "change")} could not be resolved.`,
  ].filter((note) => typeof note === "string");
  if (notes.length + warnings.length === 0) return null;
  return (
    <tr class="remarks">
      <td colSpan={5}>
        {notes.map((note) => (
          <p key={note} class="note">
            {note}
          </p>
        ))}
        {warnings.map((warning) => (
          <p key={warning} class="notice warning">
            {warning}
          </p>
        ))}
      </td>
    </tr>
  );
}

export function SourceTable({ sources, heading, cell }: SourceTableProps): VNode {
  return (
    <table>
      <thead>
        <tr>
          <th>Source</th>
          <th>State</th>
          <th class="number optional">Events</th>
          <th class="number">Lag</th>
          <th class="number">{heading}</th>
        </tr>
      </thead>
      <tbody>
        {sources.map((source) => (
          <Fragment key={`${source.kind} ${source.name}`}>
            <tr>
              <td>
                <b>{source.name}</b> {source.kind !== source.name && <span class="note">{source.kind}</span>}
              </td>
              <td>
                <Badge tone={TONES[source.state]}>{source.state}</Badge>
              </td>
              <td class="number optional">{count(source.events)}</td>
              <td class="number">{source.lag === undefined ? "–" : count(source.lag)}</td>
              <td class="number">{cell(source)}</td>
            </tr>
            <Remarks source={source} />
          </Fragment>
        ))}
      </tbody>
    </table>
  );
}
