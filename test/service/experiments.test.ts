import { expect, test } from "vitest";
import { seededRandom } from "../../src/common/random.js";
import { compare } from "../../src/service/experiment.js";
import { idsIn, RANKER, serve } from "../http/serve.js";
import { upsert } from "../support/service.js";

const DAYS = 30;

/**
 * The first verdict of daily looks. Heavy users come early, see more, and so accept more often: on each of
 * their visits, until they first do. `rates` are scaled so that about 5% of the control accept something.
 */
function firstVerdict(random, people, lift) {
  const days = [0, 1].map(() => Array.from({ length: DAYS }, () => ({ people: 0, accepted: 0 })));
  for (const [arm, tallies] of days.entries()) {
    for (let person = 0; person < people; person++) {
      const visitsADay = random() < 0.1 ? 3 : 0.2;
      const first = Math.min(DAYS - 1, -Math.log(random()) / visitsADay);
      tallies[Math.floor(first)].people++;
      const accepts = random() < (visitsADay > 1 ? 0.23 : 0.03) * (arm === 1 ? 1 + lift : 1);
      if (accepts) tallies[Math.floor(first + random() * (DAYS - first))].accepted++;
    }
  }
  const sums = [0, 1].map(() => ({ people: 0, accepted: 0 }));
  for (let day = 0; day < DAYS; day++) {
    for (const arm of [0, 1])
      for (const figure of ["people", "accepted"]) sums[arm][figure] += days[arm][day][figure];
    const { verdict } = compare(sums[1], sums[0]);
    if (verdict !== "too-early") return verdict;
  }
}

test("of 1,000 experiments between equal rankers, looked at daily, at most 6% ever name a winner", () => {
  const random = seededRandom(1);
  const named = Array.from({ length: 1000 }, (_, i) =>
    firstVerdict(random, i % 20 === 0 ? 50_000 : 500 * (i % 20), 0),
  );
  expect(named.filter(Boolean).length).toBeLessThanOrEqual(60);
});

test("with 50,000 people an arm, of whom 5% accept, a lift of 20% is found in at least 80%", () => {
  const random = seededRandom(2);
  const found = Array.from({ length: 100 }, () => firstVerdict(random, 50_000, 0.2));
  expect(found.filter((verdict) => verdict === "ahead").length).toBeGreaterThanOrEqual(80);
});

test("an experiment counts each person once, from its own start, with requests and friendships apart", async () => {
  const people = Array.from({ length: 120 }, (_, i) => `p${i}`);
  const { ask, service } = await serve({}, { events: [...people, "x", "y"].map((id) => upsert(id, "hub")) });
  const show = async () => {
    const { rankers } = await service.network();
    await service.recordImpressions(
      people.map((node) => ({ node, shown: ["x", "y"], ranker: rankers.nameFor(node) })),
    );
  };
  const experiment = async () => (await ask("GET /v1/experiment")).body;
  expect(await experiment()).toMatchObject({ running: false, arms: [] });
  await show();
  const shares = { general: 0.5, "mutual-friends": 0.5 };
  await service.setExperiment(shares);
  await service.write([upsert("p0", "y")]);
  expect((await experiment()).arms).toMatchObject([
    { people: 0, accepted: 0 },
    { people: 0, accepted: 0, verdict: "too-early" },
  ]);

  await show();
  await service.setExperiment(shares);
  await show();
  const { rankers } = await service.network();
  const arm = people.filter((id) => rankers.nameFor(id) === "general");
  await service.write(arm.map((source) => ({ op: "request", source, target: "x" })));
  await service.write(arm.slice(0, 7).map((id) => upsert("x", id)));
  await service.setExperiment({ default: 1 });
  const { length } = arm;
  expect(await experiment()).toMatchObject({
    running: false,
    control: "mutual-friends",
    arms: [
      { people: 120 - length, accepted: 0 },
      { name: "general", people: length, requested: length, befriended: 7, accepted: length },
    ],
  });
  expect((await service.rankers()).find(({ name }) => name === "general")).toMatchObject({
    shown: 4 * length,
    requested: length,
    befriended: 7,
    accepted: length,
  });
});

test("a verdict comes with its interval, also against an arm in which nobody accepts", () => {
  expect(compare({ people: 50_000, accepted: 3000 }, { people: 50_000, accepted: 2500 })).toMatchObject({
    verdict: "ahead",
    lift: {
      estimate: expect.closeTo(0.2, 2),
      lower: expect.closeTo(0.104, 2),
      upper: expect.closeTo(0.304, 2),
    },
  });
  expect(compare({ people: 5000, accepted: 0 }, { people: 5000, accepted: 250 }).verdict).not.toBe("ahead");
  expect(compare({ people: 5000, accepted: 20 }, { people: 5000, accepted: 250 }).verdict).toBe("behind");
});

test("a new ranker does not inherit the counts of a deleted one, and a stored one goes before a built-in one", async () => {
  const { service } = await serve();
  await service.putRanker("general", RANKER);
  await service.recordImpressions([{ node: "ana", shown: ["di"], ranker: "general" }]);
  expect((await service.rankers())[1]).toMatchObject({ name: "general", tuned: false, shown: 1 });
  await service.deleteRanker("general");
  await service.putRanker("general", RANKER);
  expect((await service.rankers())[1].shown).toBe(0);
});

test("showings within impressionGapMinutes count once", async () => {
  for (const [impressionGapMinutes, first, shown] of [
    [0, "ed", 3],
    [30, "di", 1],
  ]) {
    const { service } = await serve({ impressionGapMinutes });
    for (let i = 0; i < 3; i++) await service.recordImpressions([{ node: "ana", shown: ["di"] }]);
    const listed = idsIn((await service.suggestions("ana")).suggestions);
    expect([listed.includes("di"), listed.includes(first), (await service.rankers())[0].shown]).toEqual([
      first === "di",
      true,
      shown,
    ]);
  }
});

test("why measures with the horizon of the person's ranker", async () => {
  const { service } = await serve({}, { events: ["ab", "bc", "cd", "de"].map((pair) => upsert(...pair)) });
  expect(await service.why("a", "e")).toMatchObject({ suggested: true });
  await service.putRanker("near", RANKER);
  await service.setExperiment({ near: 1 });
  const { message, distance } = await service.why("a", "e");
  expect(message).toContain("out of reach: no walk of up to 3 steps");
  expect(distance.upper).toBe(2 * RANKER.horizon);
});
