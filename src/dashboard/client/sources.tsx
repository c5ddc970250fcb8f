import type { ComponentChildren, VNode } from "preact";
import type { SourceStatus } from "#built/service/service.js";
import { count } from "../wording.js";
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
          <tr key={`${source.kind} ${source.name}`}>
            <td>
              <b>{source.name}</b> {source.kind !== source.name && <span class="note">{source.kind}</span>}
              {source.detail && <p class="note">{source.detail}</p>}
            </td>
            <td>
              <Badge tone={TONES[source.state]}>{source.state}</Badge>
            </td>
            <td class="number optional">{count(source.events)}</td>
            <td class="number">{source.lag === undefined ? "–" : count(source.lag)}</td>
            <td class="number">{cell(source)}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}
