import { Fragment, type VNode } from "preact";
import type { SuggestionList } from "#built/service/service.js";
import { count, counted } from "../../wording.js";
import { Badge, Card, Empty, Icon, PersonLink } from "../parts.js";
import { useArrivals } from "./arrivals.js";

const WHY_EMPTY = {
  "no-friends": "This person has no friends yet, so no walk leads anywhere.",
  "nobody-in-reach": "Everyone within the horizon is a friend already, or may not be suggested.",
};

function Reason({ mutualCount, mutualFriends }: SuggestionList["suggestions"][number]["reason"]): VNode {
  if (mutualCount === 0) return <p class="note">No mutual friends</p>;
  const unnamed = mutualCount - mutualFriends.length;
  return (
    <p class="note">
      {counted(mutualCount, "mutual friend")}
      {mutualFriends.map((id, i) => (
        <Fragment key={id}>
          {i === 0 ? ": " : ", "}
          <PersonLink id={id} />
        </Fragment>
      ))}
      {mutualFriends.length > 0 && unnamed > 0 && ` and ${count(unnamed)} more`}
    </p>
  );
}

interface SuggestionsProps {
  readonly list: SuggestionList;
  /** Absent for those who may only read. */
  readonly befriend?: (id: string) => void;
}

export function Suggestions({ list, befriend }: SuggestionsProps): VNode {
  const { suggestions, empty, fallback } = list;
  const arrival = useArrivals(suggestions);
  const best = Math.max(...suggestions.map(({ score }) => score));
  return (
    <Card
      title="Suggestions"
      note="Best first, each with its score and its reason."
      aside={fallback && <Badge tone="warning">fallback: popular people</Badge>}
    >
      {empty && <Empty>{WHY_EMPTY[empty]}</Empty>}
      <ol class="suggestions">
        {suggestions.map(({ id, score, reason }) => (
          <li key={id} class={arrival(id)}>
            <div class="who">
              <PersonLink id={id} />
              <Reason {...reason} />
            </div>
            <span class="score">
              {score.toPrecision(3)}
              {best > 0 && <i style={{ "--share": `${Math.max((100 * score) / best, 0)}%` }} />}
            </span>
            {befriend && (
              <button
                type="button"
                class="square"
                aria-label={`Add an edge to ${id}`}
                title="Add this edge"
                onClick={() => befriend(id)}
              >
                <Icon name="add" />
              </button>
            )}
          </li>
        ))}
      </ol>
    </Card>
  );
}
