import type { VNode } from "preact";
import type { Session } from "#built/dashboard/data.js";
import type { SourceStatus, Status } from "#built/service/service.js";
import { count, counted } from "../../wording.js";
import { act } from "../actions.js";
import { call } from "../api.js";
import { Confirm } from "../confirm.js";
import { Badge, Card, Empty } from "../parts.js";
import { SourceTable } from "../sources.js";
import { DeadLetters } from "./dead-letters.js";
import { Incidents } from "./incidents.js";

const sourcePath = (name: string): string => `/v1/sources/${encodeURIComponent(name)}`;

const post = (what: string, path: string, success: string): void =>
  act(what, () => call("POST", path).then(() => success));

function PauseButton(props: { name: string; path: string; isPaused: boolean; disabled: boolean }): VNode {
  const { name, path, isPaused, disabled } = props;
  const [label, verb] = isPaused ? ["Resume", "resume"] : ["Pause", "pause"];
  return (
    <button
      type="button"
      disabled={disabled}
      aria-label={`${label} ${name}`}
      onClick={() => post(`${verb} ${name}`, `${path}/${verb}`, `${label}d ${name}.`)}
    >
      {label}
    </button>
  );
}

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

export function OperatePage({ session, status }: { session: Session; status: Status }): VNode {
  const mayChange = session.role === "admin";
  const pauseButton = ({ name, can, state }: SourceStatus): VNode | false =>
    can.includes("pause") &&
    state !== "done" && (
      <PauseButton name={name} path={sourcePath(name)} isPaused={state === "paused"} disabled={!mayChange} />
    );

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
      <Incidents incidents={status.incidents} mayChange={mayChange} />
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
                  post(
                    `confirm ${source.name}`,
                    `${sourcePath(source.name)}/confirm`,
                    `Told ${source.name} to go on.`,
                  )
                }
              />
            </div>
          ))}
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
          title="Recomputing"
          note="A pause lets changed lists wait, and a rebuild recomputes them all. The old ones are served meanwhile."
          aside={
            <div class="buttons">
              {status.recomputingPaused && <Badge tone="warning">paused</Badge>}
              <PauseButton
                name="recomputing"
                path="/v1/recomputing"
                isPaused={status.recomputingPaused}
                disabled={!mayChange}
              />
              <Confirm
                verb="Rebuild"
                question={`Recompute ${counted(status.nodes, "list")}?`}
                consequence="The workers will be busy until it is done. Reads and writes go on."
                disabled={!mayChange}
                onConfirm={() => post("rebuild", "/v1/rebuild", "Every list will be recomputed.")}
              />
            </div>
          }
        >
          <progress
            aria-label="Lists that are up to date"
            max={status.nodes || 1}
            value={status.nodes - status.pending}
          />
          <p class="note">{`${count(Math.max(status.nodes - status.pending, 0))} of ${counted(status.nodes, "list")} up to date`}</p>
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
