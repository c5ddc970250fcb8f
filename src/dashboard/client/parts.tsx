/** The small pieces that every page is made of. */
import type { ComponentChildren, VNode } from "preact";
import { personLink } from "./place.js";

const ICONS = {
  good: "M5 12.5l4.5 4.5L19 7.5",
  busy: "M12 7v5l3 2M21 12a9 9 0 1 1-18 0 9 9 0 0 1 18 0",
  warning: "M12 5v9M12 18.5v.1",
  bad: "M6.5 6.5l11 11M17.5 6.5l-11 11",
  add: "M12 5v14M5 12h14",
  search: "M20 20l-4.5-4.5M17.5 10.5a7 7 0 1 1-14 0 7 7 0 0 1 14 0",
  dark: "M20 14.5A8.5 8.5 0 0 1 9.5 4 8.5 8.5 0 1 0 20 14.5z",
  light:
    "M16 12a4 4 0 1 1-8 0 4 4 0 0 1 8 0M12 2v2M12 20v2M2 12h2M20 12h2M5 5l1.4 1.4M17.6 17.6L19 19M5 19l1.4-1.4M17.6 6.4L19 5",
};

export function Icon({ name }: { name: keyof typeof ICONS }): VNode {
  return (
    <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
      <path d={ICONS[name]} />
    </svg>
  );
}

interface CardProps {
  readonly title: string;
  readonly note?: string;
  readonly aside?: ComponentChildren;
  readonly children: ComponentChildren;
}

export function Card({ title, note, aside, children }: CardProps): VNode {
  return (
    <section class="card" aria-label={title}>
      <header>
        <div>
          <h2>{title}</h2>
          {note && <p class="note">{note}</p>}
        </div>
        {aside}
      </header>
      {children}
    </section>
  );
}

export type Tone = "good" | "busy" | "warning" | "bad" | "plain";

export function Badge({ tone, children }: { tone: Tone; children: ComponentChildren }): VNode {
  return <span class={`badge ${tone}`}>{children}</span>;
}

export function Empty({ children }: { children: ComponentChildren }): VNode {
  return <p class="empty">{children}</p>;
}

export function Loading(): VNode {
  return (
    <p class="empty loading" role="status">
      Loading…
    </p>
  );
}

export function Problem({ children }: { children: ComponentChildren }): VNode {
  return (
    <p class="notice bad" role="alert">
      {children}
    </p>
  );
}

/** In the reader's own time zone. */
export function Time({ at }: { at: number | string }): VNode {
  const date = new Date(at);
  return (
    <time dateTime={date.toISOString()}>
      {date.toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" })}
    </time>
  );
}

/** `bdi` keeps a right-to-left id from reordering the text around it. */
export function PersonLink({ id }: { id: string }): VNode {
  return (
    <a class="person" href={personLink(id)} title={id}>
      <bdi>{id}</bdi>
    </a>
  );
}
