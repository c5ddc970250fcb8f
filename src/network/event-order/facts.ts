/** Which facts an event starts or ends, for the purpose of ordering it. */

import { textHash } from "../../common/text-hash.js";
import { edgeSeconds, isoMilliseconds } from "../../common/time.js";
import type { FactKind, GraphEvent } from "../events.js";
import { rowKey } from "../source-rows/events.js";

export interface Kind {
  /** Snapshots store it. */
  readonly number: number;
  readonly name: FactKind;
  /** The fact hides someone, so at a tie its start wins. For the other kinds, the end wins. */
  readonly hides?: true;
  /** It outlasts an erasure, under the person's alias. */
  readonly protects?: true;
  /** Its object is a group, a scope or an attribute, and no person. */
  readonly hasLabel?: true;
}

export const EDGE: Kind = { number: 0, name: "edges" };
const BLOCK: Kind = { number: 1, name: "blocks", hides: true, protects: true };
const DISMISSAL: Kind = { number: 2, name: "dismissals", hides: true };
/** Apart from permanent dismissals, because a snooze does not shorten one. */
export const SNOOZE: Kind = { number: 3, name: "dismissals", hides: true };
export const REQUEST: Kind = { number: 4, name: "requests", hides: true };
const MEMBERSHIP: Kind = { number: 5, name: "memberships", hasLabel: true };
const OPT_OUT: Kind = { number: 6, name: "opt-outs", hides: true, protects: true, hasLabel: true };
const SUSPENSION: Kind = { number: 7, name: "suspensions", hides: true, hasLabel: true };
const ATTRIBUTE: Kind = { number: 8, name: "attributes", hasLabel: true };

export const KINDS = [EDGE, BLOCK, DISMISSAL, SNOOZE, REQUEST, MEMBERSHIP, OPT_OUT, SUSPENSION, ATTRIBUTE];

export interface Fact {
  readonly kind: Kind;
  readonly subject: string;
  readonly object: string;
}

export interface Claim extends Fact {
  readonly starts: boolean;
  /** A weight, a time or a value's hash. Of two starts with one stamp, the larger detail wins, whichever came first. */
  readonly detail: number;
}

export const edgeOf = (a: string, b: string, directed: boolean): Fact =>
  directed || a < b ? { kind: EDGE, subject: a, object: b } : { kind: EDGE, subject: b, object: a };

const claim = (kind: Kind, subject: string, object: string, starts: boolean, detail = 0): Claim => ({
  kind,
  subject,
  object,
  starts,
  detail,
});

/** None for `add-node` and `erase`, whose effect is the same in any order, and for `rename`, which `Renames` orders. */
export function claimsOf(event: GraphEvent, directed: boolean): Claim[] {
  switch (event.op) {
    case "upsert":
    case "delete": {
      const { subject, object } = edgeOf(event.source, event.target, directed);
      return [
        claim(
          EDGE,
          subject,
          object,
          event.op === "upsert",
          event.op === "upsert" ? (event.weight ?? 1) : edgeSeconds(event.time),
        ),
      ];
    }
    case "block":
    case "unblock":
      return [claim(BLOCK, event.source, event.target, event.op === "block")];
    case "request":
    case "unrequest":
      return [claim(REQUEST, event.source, event.target, event.op === "request")];
    case "dismiss":
      return event.until === undefined
        ? [claim(DISMISSAL, event.source, event.target, true)]
        : [claim(SNOOZE, event.source, event.target, true, isoMilliseconds(event.until))];
    case "undismiss":
      return [DISMISSAL, SNOOZE].map((kind) => claim(kind, event.source, event.target, false));
    // A group's name may hold its owner's id, which must not outlast their erasure.
    case "join":
      return [claim(MEMBERSHIP, event.node, rowKey(event.group), true, event.weight ?? 1)];
    case "leave":
      return [claim(MEMBERSHIP, event.node, rowKey(event.group), false)];
    case "opt-out":
    case "opt-in": {
      const scopes = event.scope ? [event.scope] : ["suggestions", "mutuals"];
      return scopes.map((scope) => claim(OPT_OUT, event.node, scope, event.op === "opt-out"));
    }
    case "suspend":
    case "unsuspend":
      return [claim(SUSPENSION, event.node, "", event.op === "suspend")];
    case "set":
      return Object.entries(event.attributes).map(([name, value]) =>
        claim(ATTRIBUTE, event.node, name, Boolean(value), value ? textHash(value) : 0),
      );
    default:
      return [];
  }
}
