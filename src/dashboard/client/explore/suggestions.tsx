import type { VNode } from "preact";
import type { SuggestionList } from "#built/service/service.js";
import { Badge, Card, Empty, Icon, PersonLink } from "../parts.js";
import { useArrivals } from "./arrivals.js";
import { ReasonText } from "./reason.js";

interface SuggestionsProps {
  readonly list: SuggestionList;
  readonly whyEmpty?: string;
  /** Absent for those who may only read. */
  readonly befriend?: (id: string) => void;
}

export function Suggestions({ list, whyEmpty, befriend }: SuggestionsProps): VNode {
  const { suggestions, fallback, ranker } = list;
  const arrival = useArrivals(suggestions);
  const best = Math.max(...suggestions.map(({ score }) => score));
  return (
    <Card
      title="Suggestions"
      note="Best first, each with its score and its reason."
      aside={
        fallback ? (
          <Badge tone="warning">{`fallback: ${fallback} people`}</Badge>
        ) : (
          <span class="note">ranker: {ranker}</span>
        )
      }
    >
      {whyEmpty && <Empty>{whyEmpty}</Empty>}
      <ol class="suggestions">
        {suggestions.map(({ id, score, reason }) => (
          <li key={id} class={arrival(id)}>
            <div class="who">
              <PersonLink id={id} />
              <ReasonText reason={reason} />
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
