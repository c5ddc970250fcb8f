/** What the names of columns and attributes say about their content. */

/** A name's words in lower case, without a neo4j-admin type or id space. */
function wordsOf(name: string): string[] {
  if (name.length > 100) return [];
  const role = /:(START|END)_ID\b/i.exec(name);
  if (role) return [role[1].toLowerCase(), "id"];
  return (
    name
      .replace(/:(int|long|short|float|double|string|date|(local)?datetime)$/i, "")
      .replace(/(\p{Ll})(\p{Lu})/gu, "$1 $2")
      .toLowerCase()
      .replace(
        /\b(source|target|src|dst|from|to|start|end|user|friend|follower|followee)?(node|user)?(id)?\b/g,
        "$1 $2 $3",
      )
      .match(/\p{L}+|\d+/gu) ?? []
  );
}

export const spacedName = (name: string): string => wordsOf(name).join(" ");

const set = (words: string): ReadonlySet<string> => new Set(words.split(" "));

const ID_WORDS = set("id ids uid uuid key node vertex user person member account profile index idx");
const LABEL_WORDS = set("name username label login email handle");
const ROLE_WORDS = set(
  "author actor character customer employee manager mentor mentee parent child item group page",
);
const FRIEND_WORDS = set(
  "friend friends follower followee followed following follows contact connection neighbor neighbour other peer " +
    "buddy partner knows target dst to followers followees contacts connections neighbors neighbours peers buddies targets",
);
const TIME_WORDS = set(
  "time timestamp datetime date ts t created creation since when year epoch unixtime datum",
);
const LATER_WORDS = set("deletion deleted updated modified end until");

/** Words for the two ends of an edge, the surest first. */
const ENDS = [
  ["source src", "target dst dest destination tgt trg"],
  ["from", "to"],
  ["follower", "followee followed following leader"],
  ["sender requester inviter initiator caller", "receiver recipient addressee requestee invitee callee"],
  ["ego", "alter"],
  ["source quelle von origen origem origin", "cible ziel nach destino destination"],
  ["1 a one first left", "2 b two second right"],
  ["0", "1"],
  ["u i x", "v j y"],
  ["start head", "end tail"],
].map((pair) => pair.map(set));
/** The pairs from this index on are weak signs, unless an id word goes with them. */
const FIRST_VAGUE = 6;

interface NamedEnds {
  readonly source: number;
  readonly target: number;
  /** False for names that could as well be ids, such as `a`, `b` or `user1`, `user2`. */
  readonly sure: boolean;
}

const isFiller = (word: string): boolean => ID_WORDS.has(word) || LABEL_WORDS.has(word);

/** Pairs of names are ranked, lowest first: ids, then labels, then names that only go together. */
const LABELS = 200;
const UNSURE = 400;
/** Penalties within a rank: for `user_id`, `friend_id`; for names built differently; for a bare `x`, `y`. */
const IMPLIED = 100;
const UNEVEN = 110;
const BARE = 150;

function stemRank(stem: readonly string[]): number {
  if (stem.every((word) => ID_WORDS.has(word))) return 0;
  return stem.every(isFiller) ? LABELS : UNSURE;
}

function pairRank(first: readonly string[], second: readonly string[]): number {
  for (const [rank, [sourceWords, targetWords]] of ENDS.entries()) {
    const p = first.findIndex((word) => sourceWords.has(word));
    const q = second.findIndex((word) => targetWords.has(word));
    if (p < 0 || q < 0) continue;
    const stems = [first.toSpliced(p, 1), second.toSpliced(q, 1)];
    const worst = Math.max(...stems.map(stemRank));
    const vague = rank >= FIRST_VAGUE && stems[0].length === 0 ? BARE : 0;
    if (stems[0].join() === stems[1].join()) return worst + rank + vague;
    if (worst < UNSURE) return worst + rank + UNEVEN;
  }
  if (first.length === 0 || !first.every(isFiller)) return Infinity;
  const isRowKey = first.join() === "id";
  const rest = second.filter((word) => !isFiller(word));
  if (rest.length === 1 && FRIEND_WORDS.has(rest[0])) {
    return Math.max(stemRank(first), stemRank(second.filter(isFiller))) + IMPLIED + (isRowKey ? UNSURE : 0);
  }
  return first.join() === second.join() ? stemRank(first) + IMPLIED + 1 : Infinity;
}

/** In `user_id,follower_id` it is the second who follows. */
export const isFollowerName = (name: string): boolean =>
  /(^| )(followers?|fans?|subscribers?|followed by)( |$)/.test(spacedName(name));

/** The two columns whose names fit an edge's ends best. An empty name is passed over. */
export function findEnds(names: readonly string[]): NamedEnds | undefined {
  const words = names.slice(0, 200).map(wordsOf);
  let best: [number, number] | undefined;
  let bestRank = Infinity;
  for (const [source, first] of words.entries()) {
    for (const [target, second] of words.entries()) {
      const rank = source === target ? Infinity : pairRank(first, second);
      if (rank < bestRank) [best, bestRank] = [[source, target], rank];
    }
  }
  if (best === undefined) return undefined;
  const [source, target] = best;
  const couldBeId = (at: number): boolean =>
    words[at].indexOf("id") < 1 &&
    words[at].some((word) => word.length === 1 || ENDS[FIRST_VAGUE].some((side) => side.has(word)));
  return { source, target, sure: bestRank < UNSURE && !couldBeId(source) && !couldBeId(target) };
}

export const isWeightName = (name: string): boolean =>
  /^((edge|link|tie|total) )?(weights?|w|wt|strength|gewicht|poids|peso)$/.test(spacedName(name));

/** A name for one of a person's friends, such as `friend_2`, `Best friend` or `choice 1`, but not `friend_count`. */
export const isFriendName = (name: string): boolean =>
  /^([a-z\d]+ ){0,4}(friend|buddy|contact|neighbou?r|alter|peer|nominee|nomination|choice|follows|knows)s?( (\d+|[a-z]|ids?|name))*$/.test(
    spacedName(name),
  ) && !/^(n|num|number|count|total|mutual|is|has) /.test(spacedName(name));

export const isPluralName = (name: string): boolean =>
  /(^| )(friends|follow(s|ers|ees|ing)|contacts|connections|neighbou?rs|peers|buddies|targets|ids|list|groups|members|adjacency)( |$)/.test(
    spacedName(name),
  );

/** A name for a column of people, such as `owner_id`, `initiator_user_id` or `respondent`. */
export const isPersonName = (name: string): boolean =>
  /(^| )(user|owner|member|members|person|people|account|profile|node|uid|initiator|requester|requestor|sender|inviter|follower|author|customer|employee|player|student|respondent|ego|from|source|name|username|email)( (id|ids|uuid|key|name))?$/.test(
    spacedName(name),
  );

/** The name of a time at which an edge began. */
export function isTimeName(name: string): boolean {
  const words = wordsOf(name);
  const isTime = words.some((word) => TIME_WORDS.has(word)) || words.at(-1) === "at";
  return isTime && !words.some((word) => LATER_WORDS.has(word) || word === "by");
}

/** Whether the text is more likely a column's name than a person's. */
export function isColumnName(name: string): boolean {
  const words = wordsOf(name);
  if (name.length < 2 || /\d|@/.test(name) || words.length === 0) return false;
  if (isWeightName(name) || (words.length > 1 && words.at(-1) === "id")) return true;
  const sets = [ID_WORDS, LABEL_WORDS, ROLE_WORDS, FRIEND_WORDS, TIME_WORDS, ENDS[0][0]];
  return words.every((word) => word === "at" || word === "type" || sets.some((known) => known.has(word)));
}

const NEO4J_ID_SPACE = /:(?:START|END)_ID\(([^)]+)\)/i;
const LDBC_ID_SPACE = /^(Person|Forum|Post|Comment|Tag|TagClass|Place|Organisation)\.id$/;

/** The kind of node in `:START_ID(Person)` or `Person.id`. */
export const idSpaceOf = (name: string): string | undefined =>
  (NEO4J_ID_SPACE.exec(name) ?? LDBC_ID_SPACE.exec(name))?.[1];
