import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { Health, Sample } from "#built/dashboard/data.js";
import type { Status } from "#built/service/service.js";
import { amount, bytes, count } from "../../wording.js";
import { Badge, Card, Icon } from "../parts.js";
import { SourceTable } from "../sources.js";
import { Chart } from "./chart.js";
import { MEASURES } from "./measures.js";

function Verdict({ health, status }: { health: Health; status?: Status }): VNode {
  const totals = status && {
    People: status.nodes,
    [status.directed ? "Follows" : "Friendships"]: status.edges,
    ...(status.groups > 0 && { Groups: status.groups }),
    Version: status.version,
  };
  return (
    <section class={`card verdict ${health.level}`} aria-label="Health">
      <span class="mark">
        <Icon name={health.level} />
      </span>
      <div class="words">
        <h1 aria-live="polite">{health.headline}</h1>
        <p>{health.cause}</p>
        {health.fix && <p class="note">{health.fix}</p>}
      </div>
      {totals && (
        <dl class="totals">
          {Object.entries(totals).map(([name, value]) => (
            <div key={name}>
              <dt>{name}</dt>
              <dd>{count(value)}</dd>
            </div>
          ))}
        </dl>
      )}
      {health.others.length > 0 && (
        <ul class="concerns">
          {health.others.map(({ level, headline, cause, fix }) => (
            <li key={`${headline} ${cause}`} class={level}>
              <b>{headline}.</b> {cause} <span class="note">{fix}</span>
            </li>
          ))}
        </ul>
      )}
    </section>
  );
}

function Processes({ status: { processes, version } }: { status: Status }): VNode {
  return (
    <table>
      <thead>
        <tr>
          <th>Process</th>
          <th>Role</th>
          <th class="number">Threads</th>
          <th class="number optional">Writes behind</th>
          <th class="number">Memory</th>
        </tr>
      </thead>
      <tbody>
        {processes.map((one) => (
          <tr key={one.id}>
            <td>
              <b>{one.id}</b>
            </td>
            <td>
              {one.role} {one.planner && <Badge tone="busy">planner</Badge>}
            </td>
            <td class="number">{one.threads}</td>
            <td class="number optional">{count(Math.max(version - one.version, 0))}</td>
            <td class="number">{bytes(one.memoryBytes)}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

function settingsLine({ settings: { k, horizon, epsilon, measure }, store }: Status): string {
  const place = store.kind === "redis" ? "Redis store" : "Embedded store";
  return `${place} · ${k} neighbors by ${measure} time · horizon ${horizon} · ε ${epsilon}`;
}

interface OverviewProps {
  readonly health: Health;
  readonly status?: Status;
  readonly samples: readonly Sample[];
}

export function OverviewPage({ health, status, samples }: OverviewProps): VNode {
  const [minutes, setMinutes] = useState(1);
  const shown = useMemo(
    () => samples.filter(({ time }) => time > samples[samples.length - 1].time - minutes * 60_000),
    [samples, minutes],
  );
  const rates = new Map(samples.at(-1)?.sourceRates);
  return (
    <>
      <Verdict health={health} status={status} />
      {Object.entries(MEASURES).map(([title, measures], row) => (
        <div key={title}>
          <header class="rubric">
            <h2>{title}</h2>
            {row === 0 &&
              [1, 5].map((span) => (
                <button
                  key={span}
                  type="button"
                  class="quiet"
                  aria-pressed={span === minutes}
                  onClick={() => setMinutes(span)}
                >
                  {span} min
                </button>
              ))}
          </header>
          <div class="charts">
            {measures.map((measure) => (
              <Chart key={measure.title} measure={measure} samples={shown} />
            ))}
          </div>
        </div>
      ))}
      {status && (
        <>
          <div class="columns">
            <Card title="Sources">
              <SourceTable
                sources={status.sources}
                heading="Per second"
                cell={({ name }) => amount(rates.get(name) ?? 0)}
              />
            </Card>
            <Card title="Servers and workers">
              <Processes status={status} />
            </Card>
          </div>
          <footer class="note">
            <span>{settingsLine(status)}</span>
            <span>
              <a href="/openapi.json">OpenAPI</a> · <a href="/metrics">Metrics</a> ·{" "}
              <a href="/dashboard/licenses.txt">Licenses</a>
            </span>
          </footer>
        </>
      )}
    </>
  );
}
