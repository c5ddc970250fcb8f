import { expect, onTestFinished, test } from "vitest";
import { describePerson } from "../../src/dashboard/person.js";
import { findPeople } from "../../src/dashboard/search.js";
import { FRIENDSHIPS, idsIn } from "../http/serve.js";
import { startTestService, upsert } from "../support/service.js";

async function serviceWith(events) {
  const service = await startTestService();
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
  expect(lines(picture)).toEqual(["ana band", "ana bo", "band cy"]);
});
