import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Excerpt } from "#built/dashboard/data.js";
import { count } from "../../wording.js";
import { ConfirmDialog } from "../confirm.js";
import { Card, Icon, PersonLink } from "../parts.js";
import { useArrivals } from "./arrivals.js";
import { Picker } from "./picker.js";

interface FriendsProps {
  readonly title: string;
  readonly list: Excerpt;
  /** Absent for those who may only read. */
  readonly edit?: (op: "upsert" | "delete", target: string) => void;
}

/** Friends, those whom a person follows, or their followers. */
export function Friends({ title, list: { some: friends, total }, edit }: FriendsProps): VNode {
  const arrival = useArrivals(friends.map((id) => ({ id })));
  const [removing, setRemoving] = useState<string | undefined>(undefined);
  const isPartial = friends.length < total;
  return (
    <Card
      title={isPartial ? `${title}, ${friends.length} of ${count(total)}` : title}
      note={edit ? "Add or remove an edge in the live graph, and watch the lists change." : undefined}
      aside={
        edit && (
          <div class="edit">
            <Picker
              label="Add an edge to…"
              icon="add"
              unknown="Nobody has such an id. Press Enter to create this person."
              onPick={(id) => edit("upsert", id)}
            />
            {isPartial && (
              <Picker
                label="Remove the edge to…"
                icon="search"
                unknown="Nobody has such an id."
                onPick={setRemoving}
              />
            )}
          </div>
        )
      }
    >
      {friends.length === 0 && <p class="note">Nobody yet.</p>}
      <ul class="chips">
        {friends
          .toSorted((a, b) => a.localeCompare(b, "en", { numeric: true }))
          .map((id) => (
            <li key={id} class={arrival(id)}>
              <PersonLink id={id} />
              {edit && (
                <button
                  type="button"
                  class="quiet square"
                  aria-label={`Remove the edge to ${id}`}
                  title="Remove this edge"
                  onClick={() => setRemoving(id)}
                >
                  <Icon name="bad" />
                </button>
              )}
            </li>
          ))}
      </ul>
      {edit && removing !== undefined && (
        <ConfirmDialog
          verb="Remove"
          question={
            <>
              Remove the edge to <bdi>{removing}</bdi>?
            </>
          }
          consequence="This changes the live graph, and the edge's weight and time are lost."
          onConfirm={() => edit("delete", removing)}
          onClose={() => setRemoving(undefined)}
        />
      )}
    </Card>
  );
}
