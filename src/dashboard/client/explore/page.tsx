import type { ComponentChildren, VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import type { Absentee, EdgeEdit, EditResult, Match, Person } from "#built/dashboard/data.js";
import type { Status } from "#built/service/service.js";
import { audience, count, counted, duration } from "../../wording.js";
import { act } from "../actions.js";
import { call, usePolled, view } from "../api.js";
import { ConfirmDialog } from "../confirm.js";
import { Badge, Card, Empty, Loading, Problem } from "../parts.js";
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

function Heading({ id, children }: { id: string; children: ComponentChildren }): VNode {
  return (
    <header class="profile">
      <div>
        <h1>
          <bdi>{id}</bdi>
        </h1>
        <p class="note">{children}</p>
      </div>
    </header>
  );
}

const QUESTIONS = {
  create: {
    verb: "Create",
    consequence:
      "Nobody in the graph has this id. If it is only the start of one, cancel and choose from the matches.",
  },
  revive: {
    verb: "Bring back",
    consequence:
      "This person was erased. The edge undoes that: they can be suggested again, and sources can add to them.",
  },
};

function Profile({ typed, settings, mayChange }: ExploreProps & { typed: string }): VNode {
  // The page shows what users are served; but whoever has just changed an edge wants to see its effect.
  const fresh = useRef(false);
  const { data, error } = usePolled(
    () => view<Person | Absentee>("person", { id: typed, fresh: String(fresh.current) }),
    1500,
  );
  const id = data?.id ?? typed;
  const [questions, setQuestions] = useState<readonly EditResult[]>([]);
  function edit(op: EdgeEdit["op"], target: string, agreed?: EdgeEdit["agreed"]): void {
    fresh.current = true;
    const asked = location.hash;
    act(`${op === "upsert" ? "add" : "remove"} the edge to ${target}`, async () => {
      const body: EdgeEdit = { op, source: id, target, agreed };
      const result = await call<EditResult>("POST", "/dashboard/api/edge", { body });
      if (result.asks && location.hash !== asked)
        throw new Error("That needs a confirmation. Ask again on the person's page.");
      if (result.asks) setQuestions((before) => [...before, result]);
      return result.done;
    });
  }

  if (error?.status === 404) {
    return (
      <Card title="Nobody has this id" note={`Ids that hold “${typed.trim()}”:`}>
        <Candidates text={typed} />
      </Card>
    );
  }
  if (data === undefined) return error ? <Problem>{error.message}</Problem> : <Loading />;
  if ("isAbsent" in data) {
    return (
      <>
        <Heading id={id}>
          Not in the graph, so without lists. Rules and attributes wait for a first edge or group.
        </Heading>
        <HoldingsCard id={id} />
      </>
    );
  }
  const [question] = questions;
  const { friends, followers } = data;
  const { stale, staleMs, version } = data.suggestions;
  return (
    <>
      {error && <Problem>{error.message} These lists may be out of date.</Problem>}
      <Heading id={id}>
        {followers
          ? `Follows ${count(friends.total)} · ${counted(followers.total, "follower")}`
          : counted(friends.total, "friend")}{" "}
        · computed at version {count(version)}{" "}
        <Badge tone={stale ? "busy" : "good"}>
          {stale ? `stale for ${duration(staleMs / 1000)}` : "fresh"}
        </Badge>
      </Heading>
      {question?.asks && (
        <ConfirmDialog
          key={question}
          {...QUESTIONS[question.asks]}
          question={
            <>
              {QUESTIONS[question.asks].verb} the person “<bdi>{question.target}</bdi>”?
            </>
          }
          onConfirm={() => edit("upsert", question.target, question.asks)}
          onClose={() => setQuestions((before) => before.filter((any) => any !== question))}
        />
      )}
      <Friends title={followers ? "Follows" : "Friends"} list={friends} edit={mayChange ? edit : undefined} />
      {followers && <Friends title="Followers" list={followers} />}
      <div class="columns">
        <Suggestions
          list={data.suggestions}
          whyEmpty={data.whyEmpty}
          befriend={mayChange ? (other) => edit("upsert", other) : undefined}
        />
        <Intervals person={data} measure={settings?.measure} />
      </div>
      {mayChange ? (
        <div class="columns">
          <HoldingsCard id={id} />
          <WhyNot id={id} />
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
        <Profile key={props.person} typed={props.person} {...props} />
      )}
    </>
  );
}
