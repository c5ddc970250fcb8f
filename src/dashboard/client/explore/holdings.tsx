import type { ComponentChildren, VNode } from "preact";
import type { Excerpt, Holdings } from "#built/dashboard/data.js";
import { count } from "../../wording.js";
import { usePolled, view } from "../api.js";
import { Card, Loading, PersonLink, Problem, Time } from "../parts.js";

const OPT_OUTS = { suggestions: "being suggested", mutuals: "being named as a mutual friend" };

function Row<T>(props: { name: string; of: Excerpt<T>; show(item: T): ComponentChildren }): VNode | null {
  const { total, some } = props.of;
  if (total === 0) return null;
  return (
    <div>
      <dt class="note">{props.name}</dt>
      <dd>
        <ul class="chips">
          {some.map((item) => (
            <li key={JSON.stringify(item)}>{props.show(item)}</li>
          ))}
        </ul>
        {total > some.length && <p class="note">and {count(total - some.length)} more</p>}
      </dd>
    </div>
  );
}

const whole = <T,>(some: readonly T[]): Excerpt<T> => ({ total: some.length, some });

const ruled = ({ id, until }: { id: string; until?: string }): VNode => (
  <>
    <PersonLink id={id} />
    {until && (
      <span class="note">
        until <Time at={until} />
      </span>
    )}
  </>
);

function Rows({ held }: { held: Holdings }): VNode {
  return (
    <dl class="holdings">
      <Row
        name="Groups"
        of={held.groups}
        show={({ name, isPrivate }) => (
          <>
            <bdi>{name}</bdi>
            {isPrivate && <span class="note">private</span>}
          </>
        )}
      />
      <Row
        name="Attributes"
        of={whole(held.attributes)}
        show={([name, value]) => (
          <>
            <bdi class="note">{name}</bdi>
            <bdi>{value}</bdi>
          </>
        )}
      />
      <Row name="Account" of={whole(held.account)} show={(text) => text} />
      <Row name="Blocked" of={held.blocks} show={ruled} />
      <Row name="Sent requests to" of={held.requests} show={ruled} />
      <Row name="Dismissed" of={held.dismissals} show={ruled} />
      <Row name="Former friends" of={held.formerFriends} show={ruled} />
      <Row name="Opted out of" of={whole(held.optOut)} show={(scope) => OPT_OUTS[scope]} />
    </dl>
  );
}

export function HoldingsCard({ id }: { id: string }): VNode {
  const { data, error } = usePolled(() => view<Holdings>("holdings", { id }), 5000);
  const isEmpty = data && Object.values(data).every((part) => (part.total ?? part.length) === 0);
  return (
    <Card title="Groups, attributes and rules" note="What granch holds on this person, beside their edges.">
      {error && <Problem>{error.message}</Problem>}
      {data === undefined ? (
        !error && <Loading />
      ) : isEmpty ? (
        <p class="note">None.</p>
      ) : (
        <Rows held={data} />
      )}
    </Card>
  );
}
