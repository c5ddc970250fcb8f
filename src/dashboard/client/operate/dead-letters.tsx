import type { VNode } from "preact";
import type { StoredDeadLetter } from "#built/service/service.js";
import { count } from "../../wording.js";
import { act } from "../actions.js";
import { call, usePolled } from "../api.js";
import { Confirm } from "../confirm.js";
import { Empty, Loading, Problem } from "../parts.js";

const SHOWN = 50;
const SHOWN_CHARACTERS = 4000;

const load = (): Promise<{ deadLetters: StoredDeadLetter[] }> =>
  call("GET", `/v1/dead-letters?limit=${SHOWN}`);

function origin({ source, place, time }: StoredDeadLetter): string {
  const where = Object.entries(place).map(([name, value]) => `${name} ${value}`);
  return [source, ...where, new Date(time).toLocaleString()].join(" · ");
}

export function DeadLetters({ total }: { total: number }): VNode {
  const { data, error } = usePolled(load, 10_000, String(total));
  if (data === undefined) return error ? <Problem>{error.message}</Problem> : <Loading />;
  return (
    <>
      {error && <Problem>{error.message}</Problem>}
      {data.deadLetters.length === 0 && <Empty>No dead letters.</Empty>}
      <ul class="entries">
        {data.deadLetters.map((letter) => {
          const { id, cause, payload, encoding } = letter;
          const path = `/v1/dead-letters/${encodeURIComponent(id)}`;
          const name = `the message of ${origin(letter)}`;
          return (
            <li key={id}>
              <div>
                <b>{cause}</b>
                <p class="note">{origin(letter)}</p>
                <details>
                  <summary>The message{encoding === "base64" && ", in base64"}</summary>
                  <pre>
                    {payload.length > SHOWN_CHARACTERS ? `${payload.slice(0, SHOWN_CHARACTERS)}…` : payload}
                  </pre>
                </details>
              </div>
              <div class="buttons">
                <button
                  type="button"
                  onClick={() =>
                    act(`replay ${name}`, () =>
                      call("POST", `${path}/replay`).then(() => `Replayed ${name}.`),
                    )
                  }
                >
                  Replay
                </button>
                <Confirm
                  verb="Discard"
                  question="Discard this message?"
                  consequence="What it says will never reach the graph. This cannot be undone."
                  onConfirm={() =>
                    act(`discard ${name}`, () => call("DELETE", path).then(() => `Discarded ${name}.`))
                  }
                />
              </div>
            </li>
          );
        })}
      </ul>
      {total > SHOWN && <p class="note">{`The newest ${SHOWN} of ${count(total)}.`}</p>}
    </>
  );
}
