import { forceCenter, forceCollide, forceLink, forceManyBody, forceRadial, forceSimulation } from "d3-force";
import type { VNode } from "preact";
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import type { Person, Picture } from "#built/dashboard/data.js";
import { Card } from "../parts.js";
import { personLink } from "../place.js";

const HEIGHT = 440;
/** The layout runs in a circle of this radius, which is then stretched to fill the card. */
const RADIUS = 200;
const RINGS = { self: 0, friend: 0.52 * RADIUS, suggested: RADIUS, near: RADIUS, group: 0.52 * RADIUS };
const SIZES = { self: 11, friend: 6, suggested: 8, near: 6, group: 9 };
const KINDS = {
  self: "This person",
  friend: "Friend",
  suggested: "Suggested",
  near: "Other neighbor",
  group: "Group",
};

/** A group may have the name of a person. */
const keyOf = ({ id, kind }: Picture["nodes"][number]): string => `${kind === "group"} ${id}`;

type Point = { x: number; y: number };

/** Those who were drawn before start where they were, so that a change moves little. */
function layOut({ nodes: drawn, links }: Picture, before: Map<string, Point>): Map<string, Point> {
  const nodes = drawn.map((node) => ({
    ring: RINGS[node.kind],
    ...({ ...before.get(keyOf(node)) } as Point),
    ...(node.kind === "self" && { fx: 0, fy: 0 }),
  }));
  const springs = links.filter((link) => !link.includes(0)).map(([source, target]) => ({ source, target }));
  const simulation = forceSimulation(nodes)
    .force("links", forceLink(springs).distance(70))
    .force("charge", forceManyBody().strength(-220))
    .stop();
  // People cannot pass each other on a ring, so circles of friends first gather without the rings.
  if (before.size === 0) simulation.force("center", forceCenter()).tick(150).force("center", null);
  simulation
    .alpha(0.4)
    .force("links", forceLink(springs).distance(110).strength(0.01))
    .force("charge", forceManyBody().strength(-420))
    .force("rings", forceRadial<(typeof nodes)[number]>(({ ring }) => ring).strength(1))
    .force("room", forceCollide(22))
    .tick(250);
  return new Map(drawn.map((node, i) => [keyOf(node), { x: nodes[i].x, y: nodes[i].y }]));
}

/** Its inner point takes the arrow: clear of the labels, and past the middle, so that two opposite arrows both show. */
const line = (from: Point, to: Point): string =>
  `M${from.x} ${from.y}L${0.4 * from.x + 0.6 * to.x} ${0.4 * from.y + 0.6 * to.y}L${to.x} ${to.y}`;

function shortened(id: string, most: number): string {
  const letters = [...id];
  return letters.length > most ? `${letters.slice(0, most - 1).join("")}…` : id;
}

const ruler = document.createElement("canvas").getContext("2d") as CanvasRenderingContext2D;

/** How far a label that is centered at `x` must move to stay inside a picture of this width. */
function labelShift(label: string, x: number, width: number): number {
  // The largest of the labels' fonts.
  ruler.font = `bold 12px ${getComputedStyle(document.body).fontFamily}`;
  const room = (width - ruler.measureText(label).width) / 2 - 2;
  return Math.min(Math.max(x, -room), room) - x;
}

export function Neighborhood({ person: { picture, friends, followers } }: { person: Person }): VNode {
  const { nodes, links } = picture;
  const keys = nodes.map(keyOf);
  const names = { ...KINDS, ...(followers && { friend: "Followed" }) };
  const frame = useRef<HTMLDivElement>(null);
  const placed = useRef(new Map<string, Point>());
  const [width, setWidth] = useState(0);
  const [pointed, setPointed] = useState<string | undefined>(undefined);
  useLayoutEffect(() => {
    const element = frame.current as HTMLElement;
    const observer = new ResizeObserver(() => setWidth(element.clientWidth));
    observer.observe(element);
    return () => observer.disconnect();
  }, []);
  // Every poll brings a new object, and only new content should move the picture.
  placed.current = useMemo(() => layOut(picture, placed.current), [JSON.stringify(picture)]);

  const isNarrow = width < 480;
  const raw = keys.map((key) => placed.current.get(key) as Point);
  const reach = (axis: "x" | "y"): number => Math.max(RADIUS, ...raw.map((point) => Math.abs(point[axis])));
  const points = raw.map(({ x, y }) => ({
    x: (x * Math.min(width / 2 - (isNarrow ? 30 : 52), HEIGHT)) / reach("x"),
    y: (y * (HEIGHT / 2 - 26)) / reach("y"),
  }));
  const labels = nodes.map(({ id }) => shortened(id, isNarrow ? 12 : 16));
  const focus = keys.indexOf(pointed ?? "");
  const lit = new Set(links.filter((link) => link.includes(focus)).flat()).add(focus);
  const drawn = nodes.filter(({ kind }) => kind === "friend").length;
  const some =
    drawn < friends.total
      ? ` ${drawn} of ${friends.total} ${followers ? "follows" : "friends"} are drawn.`
      : "";

  return (
    <Card
      title="Neighborhood"
      note={`Point at someone to see how they are connected.${followers ? " An arrow points to the one who is followed." : ""}${some}`}
    >
      <div ref={frame} class={`picture ${focus >= 0 ? "focused" : ""}`}>
        {width > 0 && (
          <svg viewBox={`${-width / 2} ${-HEIGHT / 2} ${width} ${HEIGHT}`} aria-label="The people nearby">
            <marker
              id="arrow"
              markerUnits="userSpaceOnUse"
              markerWidth="9"
              markerHeight="8"
              refX="4"
              refY="4"
              orient="auto"
            >
              <polygon points="0,0 9,4 0,8" />
            </marker>
            {links.map(([a, b]) => (
              <path
                key={JSON.stringify(followers ? [keys[a], keys[b]] : [keys[a], keys[b]].sort())}
                class={`${a === 0 || b === 0 ? "own" : ""} ${a === focus || b === focus ? "lit" : ""}`}
                marker-mid={followers && nodes[b].kind !== "group" ? "url(#arrow)" : undefined}
                d={line(points[a], points[b])}
              />
            ))}
            {nodes.map(({ id, kind }, i) => (
              <a
                key={keys[i]}
                href={kind === "group" ? undefined : personLink(id)}
                class={`${kind} ${lit.has(i) ? "lit" : ""}`}
                aria-label={`${names[kind]}: ${id}`}
                style={{ transform: `translate(${points[i].x}px, ${points[i].y}px)` }}
                onPointerEnter={() => setPointed(keys[i])}
                onPointerLeave={() => setPointed(undefined)}
                onFocus={() => setPointed(keys[i])}
                onBlur={() => setPointed(undefined)}
              >
                <title>{id}</title>
                <circle r={SIZES[kind]} />
                {(!isNarrow || kind === "suggested" || kind === "group" || lit.has(i)) && (
                  <text x={labelShift(labels[i], points[i].x, width)} y={SIZES[kind] + 13}>
                    {labels[i]}
                  </text>
                )}
              </a>
            ))}
          </svg>
        )}
      </div>
      <ul class="legend note">
        {Object.entries(names)
          .filter(([kind]) => nodes.some((node) => node.kind === kind))
          .map(([kind, name]) => (
            <li key={kind} class={kind}>
              {name}
            </li>
          ))}
      </ul>
    </Card>
  );
}
