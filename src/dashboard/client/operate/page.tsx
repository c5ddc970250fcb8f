import type { VNode } from "preact";
import type { Health, Session } from "#built/dashboard/data.js";
import type { SourceStatus, Status } from "#built/service/service.js";
import { count, counted } from "../../wording.js";
import { call, useAction } from "../api.js";
import { Confirm } from "../confirm.js";
import { Badge, Card, Empty, Outcome, Problem } from "../parts.js";
import { SourceTable } from "../sources.js";
import { DeadLetters } from "./dead-letters.js";
import { Incidents } from "./incidents.js";

interface OperateProps {
  readonly session: Session;
  readonly status?: Status;
  readonly health: Health;
  refresh(): void;
}

const tell = (source: string, verb: string): Promise<unknown> =>
  call("POST", `/v1/sources/${encodeURIComponent(source)}/${verb}`);

const confirmation = ({ name, asks }: SourceStatus) =>
  asks === "removal"
    ? {
        verb: `Confirm the removal by ${name}`,
        question: `Let ${name} remove what its warning names?`,
        consequence:
          "Agree only if the source really lost them. If its settings are mistyped, mend those instead.",
      }
    : {
        verb: `Clear the warnings of ${name}`,
        question: `Clear the present warnings of ${name}?`,
        consequence: "This deletes nothing and repairs nothing. What the graph missed stays missing.",
      };

export function OperatePage({ session, status, health, refresh }: OperateProps): VNode {
  const sourceAction = useAction(refresh);
  const rebuilding = useAction(refresh);
  if (status === undefined) return <Problem>{`${health.headline}. ${health.cause}`}</Problem>;
  const mayChange = session.role === "admin";

  function pauseButton({ name, can, state }: SourceStatus): VNode | undefined {
    if (!can.includes("pause") || state === "done") return undefined;
    const verb = state === "paused" ? "Resume" : "Pause";
    return (
      <button
        type="button"
        disabled={!mayChange}
        aria-label={`${verb} ${name}`}
        onClick={() => sourceAction.run(() => tell(name, verb.toLowerCase()), `${verb}d ${name}.`)}
      >
        {verb}
      </button>
    );
  }

  return (
    <>
      <header class="profile">
        <div>
          <h1>Operate</h1>
          <p class="note">
            {mayChange ? "Changes apply to every server and worker." : "Changes need the admin token."}
          </p>
        </div>
      </header>
      <Incidents incidents={status.incidents} mayChange={mayChange} refresh={refresh} />
      <Card
        title="Sources"
        note="A paused source keeps its place, and loses nothing that its origin still holds."
      >
        <SourceTable sources={status.sources} heading="Action" cell={pauseButton} />
        {status.sources
          .filter(({ asks }) => asks)
          .map((source) => (
            <div key={source.name} class="buttons">
              <Confirm
                {...confirmation(source)}
                disabled={!mayChange}
                onConfirm={() =>
                  sourceAction.run(() => tell(source.name, "confirm"), `Told ${source.name} to go on.`)
                }
              />
            </div>
          ))}
        <Outcome action={sourceAction} />
      </Card>
      <Card
        title="Dead letters"
        note="Messages that could not become events. Mend the cause, then replay."
        aside={status.deadLetters > 0 && <Badge tone="warning">{count(status.deadLetters)}</Badge>}
      >
        {mayChange ? (
          <DeadLetters total={status.deadLetters} />
        ) : (
          <Empty>Reading the messages needs the admin token.</Empty>
        )}
      </Card>
      <div class="columns">
        <Card
          title="Rebuild"
          note="Recompute every list. The old ones are served meanwhile."
          aside={
            <Confirm
              verb="Rebuild"
              question={`Recompute ${counted(status.nodes, "list")}?`}
              consequence="The workers will be busy until it is done. Reads and writes go on."
              disabled={!mayChange}
              onConfirm={() => rebuilding.run(() => call("POST", "/v1/rebuild"), "The rebuild has begun.")}
            />
          }
        >
          <progress
            aria-label="Lists that are up to date"
            max={status.nodes || 1}
            value={status.nodes - status.pending}
          />
          <p class="note">{`${count(Math.max(status.nodes - status.pending, 0))} of ${counted(status.nodes, "list")} up to date`}</p>
          <Outcome action={rebuilding} />
        </Card>
        <Card
          title="Queues"
          note={
            session.hasQueues
              ? "The BullMQ jobs, in Bull Board."
              : "The embedded store runs its jobs in this process."
          }
          aside={
            session.hasQueues && (
              <a class="button" href="/dashboard/queues">
                Open the queues
              </a>
            )
          }
        >
          <p class="note">
            {session.hasQueues
              ? "A job only wakes a worker. What is dirty is kept in the store, so a lost or repeated job loses nothing."
              : "Serve with --redis URL to get BullMQ queues, and workers on other machines."}
          </p>
        </Card>
      </div>
    </>
  );
}
