import type { VNode } from "preact";
import type { Incident } from "#built/service/service.js";
import { incidentHeadline, sentence } from "../../wording.js";
import { call, useAction } from "../api.js";
import { Confirm } from "../confirm.js";
import { Badge, Card, Empty, Outcome, Time } from "../parts.js";

interface IncidentsProps {
  readonly incidents: readonly Incident[];
  readonly mayChange: boolean;
  refresh(): void;
}

export function Incidents({ incidents, mayChange, refresh }: IncidentsProps): VNode {
  const action = useAction(refresh);
  const dismiss = (id: string): Promise<unknown> => call("DELETE", `/v1/incidents/${encodeURIComponent(id)}`);
  return (
    <Card title="Incidents" note="Faults of the store, and changes of the fleet's settings.">
      <Outcome action={action} />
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
            {/* A condition that still holds has its kind as its id. */}
            {id === kind ? (
              <span class="note">Ends when its cause does</span>
            ) : (
              <Confirm
                verb="Dismiss"
                question="Dismiss this incident?"
                consequence="It leaves the status and ends its alert, for everyone. This repairs nothing."
                disabled={!mayChange}
                onConfirm={() => action.run(() => dismiss(id), "Dismissed the incident.")}
              />
            )}
          </li>
        ))}
      </ul>
    </Card>
  );
}
