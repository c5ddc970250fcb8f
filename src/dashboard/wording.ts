/** Figures as people say them. The server's sentences and the page share these. */

const whole = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
const rough = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 2 });
const short = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 });

export const count = (value: number): string => whole.format(value);
export const amount = (value: number): string =>
  (value < 10 ? rough : value < 1000 ? whole : short).format(value);

export const counted = (value: number, one: string, many = `${one}s`): string =>
  `${count(value)} ${value === 1 ? one : many}`;

export function duration(seconds: number): string {
  if (seconds < 0.9995) return `${amount(seconds * 1000)} ms`;
  if (seconds < 120) return `${amount(seconds)} s`;
  return seconds < 7200 ? `${amount(seconds / 60)} min` : `${amount(seconds / 3600)} h`;
}

export function bytes(value: number): string {
  const power = Math.min(Math.floor(Math.log10(Math.max(value, 1)) / 3), 4);
  return `${amount(value / 1000 ** power)} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

/** Rounded down, so that "100%" means all. */
export const percent = (share: number): string => `${Math.floor(share * 1000 + 1e-9) / 10}%`;

const fine = new Intl.NumberFormat("en-US", { style: "percent", maximumSignificantDigits: 3 });
/** For rates that may be well under one percent. */
export const rate = (share: number): string => fine.format(share);

export const audience = ({ friends = 0, followers }: { friends?: number; followers?: number }): string =>
  followers === undefined ? counted(friends, "friend") : counted(followers, "follower");

const INCIDENTS = new Map([
  ["history-lost", "The store lost acknowledged writes"],
  ["settings-changed", "The settings were changed"],
  ["dead-letters-dropped", "Dead letters were dropped"],
  ["snapshot-missing", "A snapshot went missing"],
  ["log-missing", "The log went missing"],
  ["read-only", "The store is read-only"],
  ["disk-full", "The disk is full"],
  ["memory-full", "Redis is out of memory"],
  ["eviction-policy", "Redis may evict granch's data"],
  ["replicas-missing", "Redis has too few replicas"],
]);

/** A condition of the store has its kind as its id, and ends by itself. Other incidents are dismissed. */
export const isCondition = ({ id, kind }: { id: string; kind: string }): boolean =>
  id === kind && kind !== "dead-letters-dropped";

export const incidentHeadline = (kind: string): string => INCIDENTS.get(kind) ?? `Incident: ${kind}`;

/** An error's message, made to stand on its own. */
export const sentence = (text: string): string =>
  text.replace(/^[a-z](?=[a-z]* )/, (letter) => letter.toUpperCase()).replace(/[^.?!]$/, "$&.");
