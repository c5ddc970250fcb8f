/** The view lives in the URL's fragment, so that it can be bookmarked and no id reaches a proxy's log. */
import { useEffect, useState } from "preact/hooks";

export const PAGES = {
  overview: "Overview",
  explore: "Explore",
  rankers: "Rankers",
  operate: "Operate",
} as const;

interface Place {
  readonly page: keyof typeof PAGES;
  readonly person?: string;
}

export const personLink = (id: string): string => `#explore?${new URLSearchParams({ id })}`;

function currentPlace(): Place {
  const [, name, query] = /^#?([^?]*)(.*)$/s.exec(location.hash) ?? [];
  const page = Object.hasOwn(PAGES, name) ? (name as Place["page"]) : "overview";
  return { page, person: new URLSearchParams(query).get("id") || undefined };
}

/** Another page of this server that was asked for before signing in. */
export function askedPage(): string | undefined {
  const next = new URLSearchParams(location.search).get("next");
  return next?.startsWith("/dashboard/queues") ? next : undefined;
}

export function usePlace(): Place {
  const [place, setPlace] = useState(currentPlace);
  useEffect(() => {
    const follow = (): void => setPlace(currentPlace());
    follow();
    addEventListener("hashchange", follow);
    return () => removeEventListener("hashchange", follow);
  }, []);
  return place;
}
