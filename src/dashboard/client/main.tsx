import { render, type VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { Health, Overview, Session } from "#built/dashboard/data.js";
import { act, ignoreDoubleClicks, Notices } from "./actions.js";
import { call, LATE_MS, SESSION, SIGNED_OUT, useEvent, usePolled, view } from "./api.js";
import { ExplorePage } from "./explore/page.js";
import { OperatePage } from "./operate/page.js";
import { OverviewPage } from "./overview/page.js";
import { Badge, Loading, Problem } from "./parts.js";
import { askedPage, PAGES, usePlace } from "./place.js";
import { RankersPage } from "./rankers/page.js";
import { SignIn } from "./sign-in.js";
import { ThemeButton } from "./theme.js";

const SHOWN_MS = 300_000;
const HEALTH_WORDS = { good: "Healthy", busy: "Building", warning: "Needs a look", bad: "Unhealthy" };

/** Asks only for the samples that the page does not have yet. */
async function loadOverview(last?: Overview): Promise<Overview> {
  const known = last?.samples ?? [];
  const next = await view<Overview>("overview", { after: String(known.at(-1)?.time ?? 1) });
  const samples = [...known, ...next.samples];
  return {
    ...next,
    samples: samples.filter(({ time }) => time > samples[samples.length - 1].time - SHOWN_MS),
  };
}

function Shell({ session }: { session: Session }): VNode {
  const { page, person } = usePlace();
  const { data, error, isLate } = usePolled(loadOverview, 1000);
  const main = useRef<HTMLElement>(null);
  const silence =
    error?.message ?? (isLate ? `It has not answered for more than ${LATE_MS / 1000} seconds.` : undefined);
  const health: Health | undefined = silence
    ? {
        level: "bad",
        headline: "No contact with the server",
        cause: silence,
        fix: "The dimmed figures are old.",
        others: [],
      }
    : data?.health;
  const status = data?.status;
  const isOld = health !== undefined && (silence !== undefined || status === undefined);
  const mayChange = session.role === "admin";
  useEffect(() => {
    const parts = [
      health?.level === "bad" && "Unhealthy",
      page === "explore" && person,
      PAGES[page],
      "granch",
    ];
    document.title = parts.filter(Boolean).join(" · ");
  }, [page, person, health?.level]);
  const signOut = (): void =>
    act("sign out", () => call("DELETE", SESSION).then(() => void location.reload()));

  return (
    <>
      <button type="button" class="skip" onClick={() => main.current?.focus()}>
        Skip to the content
      </button>
      <header class="bar">
        <span class="brand">
          <img src="/dashboard/icon.svg" alt="" width="26" height="26" /> granch
        </span>
        <nav aria-label="Pages">
          {Object.entries(PAGES).map(([name, title]) => (
            <a key={name} href={`#${name}`} aria-current={name === page ? "page" : undefined}>
              {title}
            </a>
          ))}
        </nav>
        {session.label && <span class="label">{session.label}</span>}
        <div class="tools">
          {health && page !== "overview" && (
            <a href="#overview" title={health.headline}>
              <Badge tone={health.level}>{HEALTH_WORDS[health.level]}</Badge>
            </a>
          )}
          {!mayChange && <Badge tone="plain">Read only</Badge>}
          {session.usesTokens && (
            <button type="button" class="quiet" onClick={signOut}>
              Sign out
            </button>
          )}
          <ThemeButton />
        </div>
      </header>
      <main ref={main} tabIndex={-1} class={isOld ? "old" : undefined}>
        {isOld && page !== "overview" && <Problem>{`${health.headline}. ${health.cause}`}</Problem>}
        {page === "overview" &&
          (health ? (
            <OverviewPage health={health} status={status} samples={data?.samples ?? []} />
          ) : (
            <Loading />
          ))}
        {page === "explore" && (
          <ExplorePage person={person} settings={data?.status?.settings} mayChange={mayChange} />
        )}
        {page === "rankers" && <RankersPage />}
        {page === "operate" &&
          (status ? <OperatePage session={session} status={status} /> : !isOld && <Loading />)}
      </main>
      <Notices health={health} />
    </>
  );
}

function SignedIn(): VNode {
  const { data, error } = usePolled(async (last?: Session) => last ?? call<Session>("GET", SESSION), 2000);
  const next = data && askedPage();
  useEffect(() => {
    if (next) location.replace(next);
  }, [next]);
  if (data && !next) return <Shell session={data} />;
  return <main>{error ? <Problem>{error.message}</Problem> : <Loading />}</main>;
}

function App(): VNode {
  const [signedOut, setSignedOut] = useState(false);
  useEvent(SIGNED_OUT, () => setSignedOut(true));
  return signedOut ? <SignIn /> : <SignedIn />;
}

ignoreDoubleClicks();
render(<App />, document.getElementById("app") as HTMLElement);
