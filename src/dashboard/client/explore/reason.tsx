import { type ComponentChildren, Fragment, type VNode } from "preact";
import type { Reason } from "#built/ranking/reason-text.js";
import { count, counted } from "../../wording.js";
import { PersonLink } from "../parts.js";

const joined = (items: readonly ComponentChildren[], separator: string): VNode[] =>
  items.map((item, i) => (
    <Fragment key={i}>
      {i > 0 && separator}
      {item}
    </Fragment>
  ));

const people = (ids: readonly string[], separator = ", "): VNode[] =>
  joined(
    ids.map((id) => <PersonLink key={id} id={id} />),
    separator,
  );

function mutual({ mutualCount, mutualFriends, followsYou }: Reason): ComponentChildren {
  const unnamed = mutualCount - mutualFriends.length;
  const isDirected = followsYou !== undefined;
  const total = isDirected
    ? `Followed by ${count(mutualCount)} whom they follow`
    : counted(mutualCount, "mutual friend");
  if (mutualFriends.length === 0) return total;
  return [total, ": ", people(mutualFriends), unnamed > 0 && ` and ${count(unnamed)} more`];
}

/** A reason from the operator's side, with a link for each person that it names. */
export function ReasonText({ reason }: { reason: Reason }): VNode {
  const { mutualCount, followsYou, groups, path } = reason;
  const parts = [
    followsYou && "Follows this person",
    mutualCount > 0 && mutual(reason),
    groups && [
      "Also in ",
      joined(
        groups.map((name) => <bdi key={name}>{name}</bdi>),
        ", ",
      ),
    ],
    path && ["Through ", people(path.slice(1, -1), " → ")],
  ].filter(Boolean);
  return <p class="note">{parts.length === 0 ? "No connection that may be named" : joined(parts, " · ")}</p>;
}
