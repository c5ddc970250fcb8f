import type { VNode } from "preact";
import type { Learning } from "#built/dashboard/data.js";
import type { TuningRun } from "#built/service/service.js";
import { rate, sentence } from "../../wording.js";
import { usePolled, view } from "../api.js";
import { Badge, Card, Empty, Loading, Problem, Time } from "../parts.js";
import { Counts, Experiment } from "./experiment.js";

function Run({ run: { time, adopted, recall, currentRecall, horizon, message } }: { run: TuningRun }): VNode {
  return (
    <li>
      <div>
        {recall !== undefined && currentRecall !== undefined && (
          <b>
            Recall {rate(recall)}, against {rate(currentRecall)} of the ranker in use
          </b>
        )}
        <p>{sentence(message)}</p>
        <p class="note">
          <Time at={time} />
          {horizon !== undefined && ` · horizon ${horizon}`}
        </p>
      </div>
      {adopted && <Badge tone="good">adopted</Badge>}
      {!adopted &&
        (recall === undefined ? (
          <Badge tone="warning">no result</Badge>
        ) : (
          <Badge tone="plain">not adopted</Badge>
        ))}
    </li>
  );
}

export function RankersPage(): VNode {
  const { data, error } = usePolled(() => view<Learning>("learning", {}), 2000);
  if (data === undefined) return error ? <Problem>{error.message}</Problem> : <Loading />;
  return (
    <>
      {error && <Problem>{error.message} These figures may be out of date.</Problem>}
      <header class="profile">
        <div>
          <h1>Rankers</h1>
          <p class="note">
            Store one with PUT /v1/rankers/NAME, and give it a share with PUT /v1/experiment.
          </p>
        </div>
      </header>
      <Experiment experiment={data.experiment} />
      <Card
        title="Showings"
        note="Over each ranker's whole life. These counts cannot tell which ranker is better: an experiment can."
      >
        <Counts
          names={["Shown", "Requests", "Friendships", "Either"]}
          rows={data.rankers.map(
            ({ name, share, tuned, horizon, shown, requested, befriended, accepted }) => ({
              name,
              note: `${rate(share)} of people, ${tuned ? "tuned" : "untuned"}, horizon ${horizon}`,
              counts: [shown, requested, befriended, accepted],
            }),
          )}
        />
      </Card>
      <Card
        title="Tuning runs"
        note="A run's ranker becomes the default only if it finds more of the held-out edges."
      >
        {data.runs.length === 0 && <Empty>No run yet. Runs happen only where autoTune is set.</Empty>}
        <ul class="entries">
          {data.runs.map((run) => (
            <Run key={run.time} run={run} />
          ))}
        </ul>
      </Card>
    </>
  );
}
