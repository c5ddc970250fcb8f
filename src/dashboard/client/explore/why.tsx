import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Explanation } from "#built/service/service.js";
import { counted } from "../../wording.js";
import { usePolled, view } from "../api.js";
import { Badge, Card, Loading, PersonLink, Problem, Time } from "../parts.js";
import { Picker } from "./picker.js";

/** An answer costs a search, so it is asked for again only now and then, or after a change made here. */
function Answer({ id, other }: { id: string; other: string }): VNode {
  const { data, error } = usePolled(() => view<Explanation>("why", { id, other }), 15_000);
  if (error) return <Problem>{error.message}</Problem>;
  if (data === undefined) return <Loading />;
  const { suggested, rule, until, rank, distance, showings, message } = data;
  const facts = [
    rank !== undefined && `Rank ${rank}`,
    // Rounded outward, so that what is printed is still a true interval.
    distance &&
      `Commute time ${Math.floor(distance.lower * 1000) / 1000} – ${Math.ceil(distance.upper * 1000) / 1000}`,
    showings && counted(Math.round(showings), "ignored showing"),
  ].filter(Boolean);
  return (
    <div class="answer">
      <p>
        <b>
          <PersonLink id={data.other} />
        </b>{" "}
        <Badge tone={suggested ? "good" : rule ? "warning" : "plain"}>
          {suggested ? "suggested" : rule ? `hidden: ${rule}` : "not suggested"}
        </Badge>
      </p>
      <p>{message}</p>
      {until && (
        <p class="note">
          Until <Time at={until} />
        </p>
      )}
      {facts.length > 0 && <p class="note">{facts.join(" · ")}</p>}
    </div>
  );
}

export function WhyNot({ id }: { id: string }): VNode {
  // Each question is a new object, and so a new key, also when it names the same person again.
  const [asked, setAsked] = useState<{ other: string } | undefined>(undefined);
  return (
    <Card title="Why not?" note="Name someone, to see the rule that hides them, or their rank and distance.">
      <div>
        <Picker
          label="Why not suggest…"
          icon="search"
          unknown="Nobody has such an id."
          onPick={(other) => setAsked({ other })}
        />
      </div>
      <div role="status">{asked && <Answer key={asked} id={id} other={asked.other} />}</div>
    </Card>
  );
}
