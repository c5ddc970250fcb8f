/** The changes that the user asks for. They run in turn, and notices at the window's edge tell how they go. */
import type { VNode } from "preact";
import { useCallback, useEffect, useRef, useState } from "preact/hooks";
import type { Health } from "#built/dashboard/data.js";
import { type ApiError, CHANGED, useEvent } from "./api.js";
import { Icon } from "./parts.js";

const NOTICED = "granch-noticed";
const SUCCESS_MS = 5000;

interface Notice {
  readonly what: string;
  readonly tone: "busy" | "good" | "bad";
  readonly text: string;
  /** It failed because the server or the store was out of order. */
  readonly isOutage?: boolean;
}

let notices: readonly Notice[] = [];
let queue = Promise.resolve();

function update(isGone: (notice: Notice) => boolean, ...added: Notice[]): void {
  notices = [...notices.filter((notice) => !isGone(notice)), ...added];
  dispatchEvent(new Event(NOTICED));
}

/** `what` is such as "pause friends". `change` resolves to the sentence for its success, if it needs one. */
export function act(what: string, change: () => Promise<string | undefined>): void {
  if (notices.findLast(({ tone }) => tone === "busy")?.what === what) return;
  const waiting: Notice = { what, tone: "busy", text: `Waiting to ${what}…` };
  update((old) => old.tone === "good" || (old.tone === "bad" && old.what === what), waiting);
  queue = queue.then(async () => {
    const outcome = await change().then(
      (text): Notice[] => (text === undefined ? [] : [{ what, tone: "good", text }]),
      ({ status, message }: ApiError): Notice[] => {
        // Without an answer, the change may still have been made.
        const text = `${status === 0 ? `Got no answer to the request to ${what}` : `Could not ${what}`}. ${message}`;
        return [{ what, tone: "bad", text, isOutage: status === 0 || status === 503 }];
      },
    );
    update((old) => old === waiting, ...outcome);
    setTimeout(() => update((old) => old.tone === "good" && outcome.includes(old)), SUCCESS_MS);
    dispatchEvent(new Event(CHANGED));
  });
}

/** Calls `onChange` with whether some item has come, and whether some item has gone. */
function useTurnover(items: readonly string[], onChange: (came: boolean, went: boolean) => void): void {
  const last = useRef(items);
  useEffect(() => {
    const before = last.current;
    last.current = items;
    onChange(
      items.some((item) => !before.includes(item)),
      before.some((item) => !items.includes(item)),
    );
  }, [JSON.stringify(items)]);
}

const clear = (): void => update(({ tone }) => tone !== "busy");

/** A notice goes with its subject: a success when something new goes wrong, and an outage's failure with the outage. */
export function Notices({ health }: { health?: Health }): VNode {
  const [, setShown] = useState(notices);
  useEvent(
    NOTICED,
    useCallback(() => setShown(notices), []),
  );
  useEvent("hashchange", clear);
  const faults = (health ? [health, ...health.others] : []).filter(({ level }) => level === "bad");
  useTurnover(
    faults.map(({ headline }) => headline),
    (came, went) =>
      update(({ tone, isOutage = false }) => (came && tone === "good") || (went && !came && isOutage)),
  );
  // The region is always there, since screen readers announce only changes to one that they know.
  return (
    <section class="notices" aria-label="Notices" aria-live="polite">
      {notices.map((notice) => (
        <p key={notice} class={`notice ${notice.tone}`}>
          <span>{notice.text}</span>
          {notice.tone === "bad" && (
            <button
              type="button"
              class="quiet square"
              aria-label="Close"
              onClick={() => update((old) => old === notice)}
            >
              <Icon name="bad" />
            </button>
          )}
        </p>
      ))}
    </section>
  );
}

/** The first click of a double click can move a list, and the second would then hit something else. */
export function ignoreDoubleClicks(): void {
  const ignore = (event: MouseEvent): void => {
    if (event.detail < 2 || !(event.target as Element).closest("a, button")) return;
    event.preventDefault();
    event.stopPropagation();
  };
  addEventListener("click", ignore, { capture: true });
}
