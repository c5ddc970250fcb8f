import type { VNode } from "preact";
import type { RankerStatus } from "#built/service/service.js";
import { acceptanceInterval } from "../../acceptance.js";
import { count, rate } from "../../wording.js";
import { Bars } from "../bars.js";
import { Card, Empty } from "../parts.js";

export function Acceptance({ rankers }: { rankers: readonly RankerStatus[] }): VNode {
  const bars = rankers
    .filter(({ shown }) => shown > 0)
    .map(({ name, shown, accepted }) => {
      const bounds = acceptanceInterval(accepted, shown);
      const point = Math.min(accepted / shown, 1);
      const text = `${rate(point)} (${rate(bounds.lower)} – ${rate(bounds.upper)})`;
      return { key: name, name: <b class="name">{name}</b>, bounds, point, text };
    });
  const most = Math.max(...bars.map(({ bounds }) => bounds.upper));
  return (
    <Card
      title="Acceptance"
      note="The share of showings that led to a request or an edge, with its 95% confidence interval."
    >
      {bars.length === 0 ? (
        <Empty>Nothing was shown yet. Report what your pages show to POST /v1/impressions.</Empty>
      ) : (
        <div class="acceptance">
          <Bars bars={bars} domain={[0, Math.min(most * 1.1, 1)]} ticks="%" />
          <p class="note">
            The intervals treat showings as independent, so they are too narrow where few people see many.
            Each count covers its ranker's whole life: compare rankers that started together.
          </p>
        </div>
      )}
      <table>
        <thead>
          <tr>
            <th>Ranker</th>
            <th class="number">People</th>
            <th class="number">Shown</th>
            <th class="number">Accepted</th>
          </tr>
        </thead>
        <tbody>
          {rankers.map(({ name, share, horizon, tuned, shown, accepted }) => (
            <tr key={name}>
              <td>
                <b>{name}</b>
                <p class="note">{`${tuned ? "tuned" : "untuned"}, horizon ${horizon}`}</p>
              </td>
              <td class="number">{rate(share)}</td>
              <td class="number">{count(shown)}</td>
              <td class="number">{count(accepted)}</td>
            </tr>
          ))}
        </tbody>
      </table>
    </Card>
  );
}
