/** Neighbors as in the paper's Figure 2: each exact time lies somewhere inside its interval. */
import type { VNode } from "preact";
import type { Person } from "#built/dashboard/data.js";
import { count } from "../../wording.js";
import { Bars } from "../bars.js";
import { Badge, Card, Empty, PersonLink } from "../parts.js";
import { useArrivals } from "./arrivals.js";

export function Intervals({ person, measure = "" }: { person: Person; measure?: string }): VNode {
  const { neighbors, certified, epsilon } = person.neighbors;
  const { outside } = person;
  const arrival = useArrivals(neighbors);
  const ends = neighbors.flatMap(({ lower, upper }) => [lower, upper]).concat(outside ?? []);
  const [least, most] = [Math.min(...ends), Math.max(...ends)];
  const margin = Math.max((most - least) * 0.03, 1e-6);
  const digits = Math.min(Math.max(2 - Math.floor(Math.log10(most - least || 1)), 3), 8);
  // Rounded outward, so that what is printed is still a true interval.
  const shown = (time: number, round: (value: number) => number): string =>
    (round(time * 10 ** digits) / 10 ** digits).toFixed(digits);
  const proof = `${certified ? "certified" : "not certified"}${epsilon === null ? "" : `, ε = ${+epsilon.toPrecision(3)}`}`;

  return (
    <Card
      title="Nearest neighbors"
      note={`The exact ${measure} time, in steps, lies inside each bar.`}
      aside={<Badge tone={certified ? "good" : "warning"}>{proof}</Badge>}
    >
      {neighbors.length === 0 ? (
        <Empty>Nobody eligible is within the horizon.</Empty>
      ) : (
        <>
          <Bars
            domain={[least - margin, most + margin]}
            mark={outside}
            bars={neighbors.map(({ id, lower, upper }) => ({
              key: id,
              class: arrival(id),
              name: <PersonLink id={id} />,
              bounds: { lower, upper },
              text: `${shown(lower, Math.floor)} – ${shown(upper, Math.ceil)}`,
            }))}
          />
          {outside !== undefined && (
            <p class="note key">Every other eligible person is at least {shown(outside, Math.floor)} away.</p>
          )}
        </>
      )}
      <p class="note">
        AP-set of {count(person.apSetSize)}: the search tracked this many nodes one by one, and bounded all
        the others together.
      </p>
    </Card>
  );
}
