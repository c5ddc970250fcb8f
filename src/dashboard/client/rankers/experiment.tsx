import type { VNode } from "preact";
import type { ExperimentStatus } from "#built/service/service.js";
import { count, rate } from "../../wording.js";
import { Bars } from "../bars.js";
import { Card, Empty } from "../parts.js";

const VERDICTS = { ahead: "ahead", behind: "behind", "too-early": "too early" };
/** An early interval can be far wider than is worth drawing. */
const WIDEST = 1;

export function Experiment({
  experiment: { running, control, arms, message },
}: {
  experiment: ExperimentStatus;
}): VNode {
  if (control === null) {
    return (
      <Card title="Experiment">
        <Empty>
          No experiment has run. Start one with PUT /v1/experiment, and report what your pages show to POST
          /v1/impressions.
        </Empty>
      </Card>
    );
  }
  const bars = arms.flatMap(({ name, lift, verdict }) =>
    lift && verdict
      ? {
          key: name,
          name: <b class="name">{name}</b>,
          bounds: { lower: lift.lower, upper: Math.min(lift.upper, WIDEST) },
          point: Math.min(lift.estimate, WIDEST),
          text: VERDICTS[verdict],
        }
      : [],
  );
  const reach = 1.1 * Math.max(...bars.flatMap(({ bounds }) => [-bounds.lower, bounds.upper]));
  return (
    <Card
      title={running ? "Experiment" : "The last experiment"}
      note={`The share of people who accept a suggestion, against ${control}. The intervals hold however often you look.`}
    >
      <p role="status">{message}</p>
      {bars.length > 0 && (
        <div class="acceptance">
          <Bars bars={bars} domain={[-reach, reach]} ticks="+%" mark={0} />
        </div>
      )}
      <Counts
        names={["People", "Sent a request", "Made a friend", "Either"]}
        rows={arms.map(({ name, share, people, requested, befriended, accepted }) => ({
          name,
          note: `${rate(share)} of people`,
          counts: [people, requested, befriended, accepted],
        }))}
      />
    </Card>
  );
}

interface CountsProps {
  readonly names: readonly string[];
  readonly rows: readonly { name: string; note: string; counts: readonly number[] }[];
}

export function Counts({ names, rows }: CountsProps): VNode {
  return (
    <table>
      <thead>
        <tr>
          <th>Ranker</th>
          {names.map((name) => (
            <th key={name} class="number">
              {name}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map(({ name, note, counts }) => (
          <tr key={name}>
            <td>
              <b>{name}</b>
              <p class="note">{note}</p>
            </td>
            {counts.map((value, column) => (
              <td key={names[column]} class="number">
                {count(value)}
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}
