import type { VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import type { Match, Person } from "#built/dashboard/data.js";
import type { Status } from "#built/service/service.js";
import { audience, count, counted, duration } from "../../wording.js";
import { call, useAction, usePolled, view } from "../api.js";
import { Badge, Card, Empty, Loading, Outcome, Problem } from "../parts.js";
import { personLink } from "../place.js";
import { Friends } from "./friends.js";
import { HoldingsCard } from "./holdings.js";
import { Intervals } from "./intervals.js";
import { Neighborhood } from "./neighborhood.js";
import { Picker } from "./picker.js";
import { Suggestions } from "./suggestions.js";
import { WhyNot } from "./why.js";

interface ExploreProps {
  readonly person?: string;
  readonly settings?: Status["settings"];
  readonly mayChange: boolean;
}

function Candidates({ text }: { text: string }): VNode {
  const load = async (last?: Match[]): Promise<Match[]> => (last?.length ? last : view("people", { text }));
  const { data, error } = usePolled(load, 2000);
  if (error) return <Problem>{error.message}</Problem>;
  if (data === undefined) return <Loading />;
  if (data.length === 0) return <Empty>{text ? "No id holds this text." : "The graph is empty."}</Empty>;
  return (
    <ul class="candidates">
      {data.map(({ id, ...size }) => (
        <li key={id}>
          <a class="candidate" href={personLink(id)}>
            <bdi>{id}</bdi> <span class="note">{audience(size)}</span>
          </a>
        </li>
      ))}
    </ul>
  );
}

function Profile({ id, settings, mayChange }: ExploreProps & { id: string }): VNode {
  // The page shows what users are served; but whoever has just changed an edge wants to see its effect.
  const fresh = useRef(false);
  const { data, error, refresh } = usePolled(
    () => view<Person>("person", { id, fresh: String(fresh.current) }),
    1500,
  );
  const [edits, setEdits] = useState(0);
  const action = useAction(() => {
    refresh();
    setEdits((before) => before + 1);
  });
  function edit(op: "upsert" | "delete", target: string): void {
    fresh.current = true;
    const body = { events: [{ op, source: id, target }] };
    const success = `${op === "upsert" ? "Added" : "Removed"} the edge to ${target}.`;
    void action.run(() => call("POST", "/v1/edges", { body }), success);
  }

  if (error?.status === 404) {
    return (
      <Card title="Nobody has this id" note={`Ids that hold “${id}”:`}>
        <Candidates text={id} />
      </Card>
    );
  }
  if (data === undefined) return error ? <Problem>{error.message}</Problem> : <Loading />;
  const { friends, followers } = data;
  const { stale, staleMs, version } = data.suggestions;
  return (
    <>
      {error && <Problem>{error.message} These lists may be out of date.</Problem>}
      <header class="profile">
        <div>
          <h1>
            <bdi>{id}</bdi>
          </h1>
          <p class="note">
            {followers
              ? `Follows ${count(friends.total)} · ${counted(followers.total, "follower")}`
              : counted(friends.total, "friend")}{" "}
            · computed at version {count(version)}{" "}
            <Badge tone={stale ? "busy" : "good"}>
              {stale ? `stale for ${duration(staleMs / 1000)}` : "fresh"}
            </Badge>
          </p>
        </div>
        <Outcome action={action} />
      </header>
      <Friends title={followers ? "Follows" : "Friends"} list={friends} edit={mayChange ? edit : undefined} />
      {followers && <Friends title="Followers" list={followers} />}
      <div class="columns">
        <Suggestions
          list={data.suggestions}
          befriend={mayChange ? (other) => edit("upsert", other) : undefined}
        />
        <Intervals person={data} measure={settings?.measure} />
      </div>
      {mayChange ? (
        <div class="columns">
          <HoldingsCard id={id} edits={edits} />
          <WhyNot id={id} edits={edits} />
        </div>
      ) : (
        <Empty>Groups, attributes, rules and “why not” need the admin token.</Empty>
      )}
      <Neighborhood person={data} />
    </>
  );
}

export function ExplorePage(props: ExploreProps): VNode {
  return (
    <>
      <search>
        <Picker
          label="Find a person by id"
          icon="search"
          unknown="No id holds this text."
          onPick={(id) => location.assign(personLink(id))}
        />
      </search>
      {props.person === undefined ? (
        <Card
          title="Explore a person"
          note="See whom granch suggests to them, and why. Search above, or start here."
        >
          <Candidates text="" />
        </Card>
      ) : (
        <Profile key={props.person} id={props.person} {...props} />
      )}
    </>
  );
}
