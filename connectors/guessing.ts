/** What `granch init` makes of the names in a database, whatever its kind. It never guesses a meaning that erases. */

export type Meaning = "friendship" | "follow" | "request" | "block" | "dismissal" | "membership";

/** `UserFollows` and `user_follows` alike become `user_follows`. */
export const words = (name: string): string => name.replace(/([a-z0-9])([A-Z])/g, "$1_$2").toLowerCase();

/** The first that matches the end of a table's or a relationship type's name holds. */
const MEANINGS: [RegExp, Meaning | undefined][] = [
  [/(^|_)(severed|former|old|archived?|deleted|backup|history|logs?)(_|$)/, undefined],
  [/(block(s|ed|ing|ings|_?lists?|ed_?(user|account|profile)s?)?|blacklists?)$/, "block"],
  [/(mute[sd]?|muted_?users?|dismissals?|(dismissed|hidden|ignored)_?(suggestion|user)s?)$/, "dismissal"],
  [/(friend(ship)?|follow|connection|contact)_?(request|invite|invitation)s?$/, "request"],
  [/follow(s|ers?|ings?|ships?|ed_by)?$/, "follow"],
  [/(friend(ship)?s?|friends_?with|buddies|connections?|contacts?|relationships?)$/, "friendship"],
];

export const guessMeaning = (name: string): Meaning | undefined =>
  MEANINGS.find(([pattern]) => pattern.test(words(name)))?.[1];

export const PERSON = /(^|_)(user|account|profile|person|people|member)s?(_?(\d|[ab]))?(_id)?$/;
export const GROUP = /(^|_)(groups?|teams?|clubs?|community|communities|schools?)"?$/;
export const STATUS = /^(\w+_)?(status|state)$/;
export const ACCEPTED = /^(is_)?(accepted|confirmed|approved)(_at|_on)?$/;
export const PENDING = /^(is_)?pending$/;
export const CREATED = /^((created|inserted)(_at|_on)?|date_created|since)$/;
export const DELETED = /^(is_)?(deleted|discarded|removed)(_at|_on)?$/;

const OPERATIONS: [RegExp, string][] = [
  [/^(accepted|confirmed|approved|active|friends?|mutual|connected|following|member|joined)$/, "upsert"],
  [/^(pending|requested|request|sent|invited|waiting)$/, "request"],
  [/^(declined|rejected|denied|refused|ignored)$/, "dismiss"],
  [/^block(ed)?$/, "block"],
  [/^(cancell?ed|removed|deleted|unfriended|withdrawn|expired|inactive|ended|left)$/, "ignore"],
];

/** What a value of the column or property `status` means, or undefined if that cannot be told. */
export function guessOperation(meaning: Meaning, status: string, value: string): string | undefined {
  const name = words(status);
  let word = value.toLowerCase();
  if (ACCEPTED.test(name)) word = value === "true" ? "accepted" : "pending";
  if (PENDING.test(name)) word = value === "true" ? "pending" : "accepted";
  const op = OPERATIONS.find(([pattern]) => pattern.test(word))?.[1];
  if (meaning === "membership") return op && (op === "upsert" ? op : "ignore");
  // An accepted request has become a row of another table.
  return meaning === "request" && op === "upsert" ? "ignore" : op;
}

/** Text as YAML, in which `${` would name a variable. */
export const scalar = (text: string): string =>
  /^[a-z_][\w.]*$/i.test(text) && !/^(true|false|null)$/i.test(text)
    ? text
    : JSON.stringify(text).replaceAll("${", () => "$${");

export const comment = (text: string): string => `# ${text.replace(/\p{C}/gu, " ")}`;

/** The lines under `ops`. A value that cannot be placed is ignored. */
export const opsLines = (meaning: Meaning, status: string, values: readonly string[]): string[] =>
  values.map((value) => {
    const op = guessOperation(meaning, status, value);
    return `${scalar(value)}: ${op ?? "ignore"} # guess${op ? "" : ": could not tell"}`;
  });
