/** Says which arm of an experiment is ahead. People are the sample, since people are what is assigned. */
import { experimentCounter, type Outcome } from "../lists/showings.js";
import type { Network } from "../network/network.js";
import { DEFAULT_RANKER } from "../network/rankers.js";
import type { ArmStatus, ExperimentStatus } from "./answers.js";

/** The chance that an experiment between equal rankers ever names a winner, however often it is looked at. */
const FALSE_ALARM = 0.05;
/** The interval is narrowest for lifts of about this size. */
const TYPICAL_LIFT = 0.15;
/** Until one arm has this many people who accepted, the normal approximation is not to be trusted. */
const FEWEST_ACCEPTED = 10;

type Tally = Pick<ArmStatus, "people" | "accepted">;

/**
 * A confidence sequence for the ratio of two shares: the normal mixture of Robbins, on the ratio's logarithm.
 * With V its variance and τ the typical lift, the half width is √(V · (1 + V/τ²) · (ln(1 + τ²/V) + 2 ln(1/α))).
 */
export function compare(arm: Tally, control: Tally, comparisons = 1): Pick<ArmStatus, "lift" | "verdict"> {
  // An arm in which nobody accepts must still be able to lose.
  if (
    Math.max(arm.accepted, control.accepted) < FEWEST_ACCEPTED ||
    Math.min(arm.people, control.people) === 0
  )
    return { verdict: "too-early" };
  const [a, b] = [arm, control].map(({ people, accepted }) => ({
    accepted: accepted + 0.5,
    people: people + 1,
  }));
  const logRatio = Math.log(a.accepted / a.people / (b.accepted / b.people));
  const variance = 1 / a.accepted - 1 / a.people + 1 / b.accepted - 1 / b.people;
  const share = variance / TYPICAL_LIFT ** 2;
  const half = Math.sqrt(
    variance * (1 + share) * (Math.log(1 + 1 / share) + 2 * Math.log(comparisons / FALSE_ALARM)),
  );
  const lift = {
    estimate: Math.expm1(logRatio),
    lower: Math.expm1(logRatio - half),
    upper: Math.expm1(logRatio + half),
  };
  return { lift, verdict: lift.lower > 0 ? "ahead" : lift.upper < 0 ? "behind" : "too-early" };
}

const signed = (share: number): string => `${share < 0 ? "−" : "+"}${Math.abs(100 * share).toFixed(1)}%`;

function inWords({ name, lift, verdict }: ArmStatus, control: string): string {
  const figures =
    lift &&
    ` ${signed(lift.estimate)} people who accept a suggestion (${signed(lift.lower)} to ${signed(lift.upper)})`;
  if (verdict === "too-early")
    return `It is too early to tell ${name} from ${control}${figures ? `:${figures} so far` : ""}.`;
  return `${name} is ${verdict === "ahead" ? "ahead of" : "behind"} ${control}:${figures}.`;
}

/** `counts` are those of the store's impressions. */
export function experimentStatus(
  { experiment, rankers }: Network,
  counts: Record<string, number>,
): ExperimentStatus {
  if (!experiment)
    return { running: false, since: null, control: null, arms: [], message: "No experiment has run." };
  const { since, shares } = experiment;
  const tallies = Object.entries(shares).map(([name, share]) => {
    const count = (outcome: Outcome): number => counts[experimentCounter(since, outcome, name)] ?? 0;
    return {
      name,
      share,
      people: count("shown"),
      requested: count("requested"),
      befriended: count("befriended"),
      accepted: count("accepted"),
    };
  });
  const named = (name: string) => tallies.find((arm) => arm.name === name);
  const control = named("mutual-friends") ?? named(DEFAULT_RANKER) ?? tallies[0];
  const others = tallies
    .filter((arm) => arm !== control)
    .map((arm) => ({ ...arm, ...compare(arm, control, tallies.length - 1) }));
  const message = others.map((arm) => inWords(arm, control.name)).join(" ");
  return { running: rankers.isExperiment, since, control: control.name, arms: [control, ...others], message };
}
