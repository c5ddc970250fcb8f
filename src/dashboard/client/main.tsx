import { render, type VNode } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Health, Overview, Session } from "#built/dashboard/data.js";
import { call, SESSION, SIGNED_OUT, usePolled, view } from "./api.js";
import { ExplorePage } from "./explore/page.js";
import { OperatePage } from "./operate/page.js";
import { OverviewPage } from "./overview/page.js";
import { Badge, Loading, Problem } from "./parts.js";
import { PAGES, usePlace } from "./place.js";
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
  const { data, error, refresh } = usePolled(loadOverview, 1000);
  const main = useRef<HTMLElement>(null);
  const health: Health | undefined = error
    ? { level: "bad", headline: "No contact with the server", cause: error.message, others: [] }
    : data?.health;
  const status = error ? undefined : data?.status;
  const mayChange = session.role === "admin";
  useEffect(() => {
    document.title = `${health?.level === "bad" ? "Unhealthy · " : ""}${PAGES[page]} · granch`;
  }, [page, health?.level]);
  const signOut = (): Promise<unknown> => call("DELETE", SESSION).finally(() => location.reload());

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
      <main ref={main} tabIndex={-1}>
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
          (health ? (
            <OperatePage session={session} status={status} health={health} refresh={refresh} />
          ) : (
            <Loading />
          ))}
      </main>
    </>
  );
}

function SignedIn(): VNode {
  const { data, error } = usePolled(async (last?: Session) => last ?? call<Session>("GET", SESSION), 2000);
  if (data) return <Shell session={data} />;
  return <main>{error ? <Problem>{error.message}</Problem> : <Loading />}</main>;
}

function App(): VNode {
  const [signedOut, setSignedOut] = useState(false);
  useLayoutEffect(() => addEventListener(SIGNED_OUT, () => setSignedOut(true)), []);
  return signedOut ? <SignIn /> : <SignedIn />;
}

render(<App />, document.getElementById("app") as HTMLElement);
