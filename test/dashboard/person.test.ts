import { expect, onTestFinished, test } from "vitest";
import { describePerson } from "../../src/dashboard/person.js";
import { findPeople } from "../../src/dashboard/search.js";
import { FRIENDSHIPS, idsIn } from "../http/serve.js";
import { startTestService, upsert } from "../support/service.js";

async function serviceWith(events, settings = {}) {
  const service = await startTestService(settings);
  onTestFinished(service.close);
  await service.write(events);
  return service;
}

const lines = ({ nodes, links }) =>
  links
    .map((link) =>
      link
        .map((at) => nodes[at].id)
        .sort()
        .join(" "),
    )
    .sort();

test("a search gives the id itself, then ids that start so, then ids that hold it, and nobody erased", async () => {
  const service = await serviceWith([
    upsert("joanna", "Annabel"),
    upsert("ann", "joanna"),
    upsert("anne", "bo"),
    { op: "erase", node: "anne" },
  ]);
  expect(await findPeople(service, "ann")).toEqual([
    { id: "ann", friends: 1 },
    { id: "Annabel", friends: 1 },
    { id: "joanna", friends: 2 },
  ]);
  expect(idsIn(await findPeople(service, "")).sort()).toEqual(["Annabel", "ann", "bo", "joanna"]);
});

test("the picture has the graph's edges, except those that would name a friend who opted out", async () => {
  const service = await serviceWith(FRIENDSHIPS);
  const drawn = async () => lines((await describePerson(service, "ana", true)).picture);
  expect(await drawn()).toEqual(["ana bo", "ana cy", "bo di", "cy di", "cy ed", "ed flo"]);
  await service.write([{ op: "opt-out", node: "cy", scope: "mutuals" }]);
  expect(await drawn()).toEqual(["ana bo", "ana cy", "bo di", "ed flo"]);
});

test("the picture draws no connection that a block keeps out of the reasons", async () => {
  const blocks = [
    { op: "block", source: "di", target: "bo" },
    { op: "block", source: "flo", target: "ed" },
  ];
  const service = await serviceWith([...FRIENDSHIPS, upsert("di", "flo"), ...blocks]);
  const { picture, suggestions } = await describePerson(service, "ana", true);
  const reasons = Object.fromEntries(suggestions.suggestions.map(({ id, reason }) => [id, reason]));
  expect(reasons.di.mutualFriends).toEqual(["cy"]);
  expect(reasons.flo.path).not.toContain("ed");
  expect(lines(picture)).toEqual(["ana bo", "ana cy", "cy di", "cy ed", "di flo"]);
});

test("an empty list is explained by what really empties it", async () => {
  const set = (node) => ({ op: "set", node, attributes: { tenant: "one" } });
  const service = await serviceWith(
    [
      ...FRIENDSHIPS,
      ...["a", "b", "c"].flatMap((node) => [{ op: "join", node, group: "crowd" }, set(node)]),
      set("flo"),
      { op: "suspend", node: "ed" },
    ],
    { maxGroupSize: 2, match: ["tenant"] },
  );
  const why = async (id) => (await describePerson(service, id, true)).whyEmpty;
  expect(await why("a")).toContain("more than the 2 members of maxGroupSize");
  expect(await why("ana")).toContain("no value for the attribute “tenant”");
  expect(await why("flo")).toContain("suspended people");
});

test("a search forgives stray spaces, and shows only the admin those whom just a rule names", async () => {
  const service = await serviceWith([upsert("ana", " bo"), { op: "block", source: "ana", target: "cy" }]);
  const found = async (text, seesRules?) => idsIn(await findPeople(service, text, seesRules));
  expect([await found(" ana\t"), await found(" bo"), await found(" ")]).toEqual([["ana"], [" bo"], []]);
  expect([await found("cy"), await found("cy ", true)]).toEqual([[], ["cy"]]);
});

test("a hub's page is small, and still draws the friend behind a suggestion", async () => {
  const fans = Array.from({ length: 300 }, (_, i) => upsert("hub", `fan ${i}`));
  const service = await serviceWith([...fans, upsert("fan 0", "stranger")]);
  const { friends, picture } = await describePerson(service, "hub", true);
  expect([friends.total, friends.some.length, picture.nodes.length]).toEqual([300, 60, 18]);
  expect(lines(picture)).toContain("fan 0 stranger");
});

test("with follows and groups, a search finds people once, and the picture draws no private group", async () => {
  const service = await startTestService({ directed: true });
  onTestFinished(service.close);
  const join = (node, group, secret) => ({ op: "join", node, group, private: secret });
  await service.write([
    upsert("bo", "ana"),
    ...["ana", "cy"].flatMap((id) => [join(id, "band", false), join(id, "book", true)]),
  ]);
  expect(await findPeople(service, "b")).toEqual([{ id: "bo", followers: 0 }]);
  const { friends, followers, picture } = await describePerson(service, "ana", true);
  expect([friends.some, followers.some]).toEqual([[], ["bo"]]);
  const arrows = picture.links.map((link) => link.map((at) => picture.nodes[at].id).join(" to "));
  expect(arrows.sort()).toEqual(["ana to band", "bo to ana", "cy to band"]);
});
