import type { VNode } from "preact";
import type { Incident } from "#built/service/service.js";
import { incidentHeadline, isCondition, sentence } from "../../wording.js";
import { act } from "../actions.js";
import { call } from "../api.js";
import { Confirm } from "../confirm.js";
import { Badge, Card, Empty, Time } from "../parts.js";

interface IncidentsProps {
  readonly incidents: readonly Incident[];
  readonly mayChange: boolean;
}

function dismiss({ id, kind, time }: Pick<Incident, "id" | "kind" | "time">): void {
  const name = `the incident of ${new Date(time).toLocaleString()}, “${incidentHeadline(kind)}”`;
  act(`dismiss ${name}`, () =>
    call("DELETE", `/v1/incidents/${encodeURIComponent(id)}`).then(() => `Dismissed ${name}.`),
  );
}

export function Incidents({ incidents, mayChange }: IncidentsProps): VNode {
  return (
    <Card title="Incidents" note="Faults of the store, and changes of the fleet's settings.">
      {incidents.length === 0 && <Empty>No incidents.</Empty>}
      <ul class="entries">
        {incidents.map(({ id, kind, level, time, message }) => (
          <li key={id}>
            <div>
              <b>{incidentHeadline(kind)}</b>{" "}
              <Badge tone={level === "error" ? "bad" : "warning"}>{level}</Badge>
              <p>{sentence(message)}</p>
              <p class="note">
                <Time at={time} /> · {kind}
              </p>
            </div>
            {isCondition({ id, kind }) ? (
              <span class="note">Ends when its cause does</span>
            ) : (
              <Confirm
                verb="Dismiss"
                question="Dismiss this incident?"
                consequence="It leaves the status and ends its alert, for everyone. This repairs nothing."
                disabled={!mayChange}
                onConfirm={() => dismiss({ id, kind, time })}
              />
            )}
          </li>
        ))}
      </ul>
    </Card>
  );
}
