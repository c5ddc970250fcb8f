/** A seeded stream of events on the ids "0" to `nodes - 1`, mostly between near ids, so that there is locality. */
export function randomEvents(random, count, { nodes, known = [], rules = false }) {
  const pick = (limit) => Math.floor(random() * limit);
  return Array.from({ length: count }, () => {
    const u = pick(nodes);
    const pair = {
      source: String(u),
      target: String((u + 1 + Math.floor((nodes - 2) * random() ** 8)) % nodes),
    };
    const roll = random();
    if (rules && roll < 0.06)
      return { op: ["opt-out", "opt-in", "erase"][pick(3)], node: String(pick(nodes / 4)) };
    if (rules && roll < 0.15) return { op: ["block", "dismiss", "unblock"][pick(3)], ...pair };
    if (known.length > 0 && roll < 0.4) return { op: "delete", ...known[pick(known.length)] };
    if (known.length > 0 && roll < 0.55)
      return { op: "upsert", ...known[pick(known.length)], weight: 10 ** (2 * random() - 1) };
    known.push(pair);
    return { op: "upsert", ...pair };
  });
}
