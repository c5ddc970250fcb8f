import type { Random } from "../common/random.js";

/** A mean over users, with its standard error. */
export interface Estimate {
  readonly mean: number;
  readonly error: number;
}

export function estimate(values: readonly number[]): Estimate {
  const { length } = values;
  const mean = values.reduce((sum, value) => sum + value, 0) / Math.max(1, length);
  const squares = values.reduce((sum, value) => sum + (value - mean) ** 2, 0);
  return { mean, error: length < 2 ? 0 : Math.sqrt(squares / (length - 1) / length) };
}

/** How much larger `values` are than `others`, user by user. */
export function difference(values: readonly number[], others: readonly number[]): Estimate {
  return estimate(values.map((value, i) => value - others[i]));
}

/** The share of `hidden` that is in `list`. */
export function recall(list: readonly number[], hidden: readonly number[]): number {
  return list.filter((u) => hidden.includes(u)).length / hidden.length;
}

/** The chance that one of the first `positives` scores beats one of the rest. A tie counts half. */
export function auc(scores: Float64Array, positives: number): number {
  let wins = 0;
  for (let p = 0; p < positives; p++) {
    for (let n = positives; n < scores.length; n++) {
      wins += scores[p] > scores[n] ? 1 : scores[p] === scores[n] ? 0.5 : 0;
    }
  }
  return wins / (positives * (scores.length - positives));
}

/** The `k` nodes of the largest positive score, best first. Ties are broken at random, since the file's order could reveal the answer. */
export function best(
  {
    nodes,
    value,
    barred,
  }: { nodes: Iterable<number>; value: Float64Array; barred: Pick<Set<number>, "has"> },
  k: number,
  random: Random,
): number[] {
  const top: { u: number; score: number; lot: number }[] = [];
  let floor = Number.MIN_VALUE;
  for (const u of nodes) {
    const score = value[u];
    if (score < floor || barred.has(u)) continue;
    const lot = random();
    const after = top.findLastIndex((it) => it.score > score || (it.score === score && it.lot > lot));
    top.splice(after + 1, 0, { u, score, lot });
    if (top.length > k) top.pop();
    if (top.length === k) floor = top[k - 1].score;
  }
  return top.map(({ u }) => u);
}

export const percent = (share: number): string => (100 * share).toFixed(1);

export const thousands = (count: number): string => Math.round(count).toLocaleString("en-US");
