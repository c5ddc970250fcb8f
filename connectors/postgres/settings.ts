/** The settings of a PostgreSQL source. docs/postgres.md explains them. */
import { z } from "zod";
import { checkTableSettings, tableSettings, text } from "../tables/settings.js";

const url = z.string().regex(/^postgres(ql)?:\/\//, "must look like postgres://user@host:5432/database");
const objectName = z
  .string()
  .regex(/^[a-z0-9_]{1,63}$/, "must be up to 63 small letters, digits or underscores");
const seconds = z
  .number()
  .min(0)
  .max(366 * 86_400);

const table = z
  .strictObject({
    /** A name as in SQL, such as `friendships` or `app."Follow"`. */
    table: text,
    ...tableSettings,
  })
  .superRefine((settings, context) =>
    checkTableSettings(settings, (key, message) =>
      context.addIssue({ code: "custom", path: [key], message }),
    ),
  );

export const postgresSourceSchema = z
  .strictObject({
    type: z.literal("postgres"),
    name: text.default("postgres"),
    url,
    tables: z.array(table).min(1),
    /** `stream` follows logical replication. `scan` reads the tables again and again. Default `stream`. */
    mode: z.enum(["stream", "scan"]).default("stream"),
    /** The pause between two readings of the whole tables. Default 60 for `scan`, and a day for `stream`. */
    everySeconds: seconds.min(0.05).optional(),
    /** By default the source makes its own, under a name that it keeps in the store. */
    slot: objectName.optional(),
    publication: text.max(63).optional(),
    /** A copy that would remove a larger share of a table's rows waits for a confirmation. 1 never asks. Default 0.5. */
    maxRemovedShare: z.number().min(0).max(1).default(0.5),
    writeBack: z
      .strictObject({
        table: text,
        /** Where `url` is a read replica, the primary. */
        url: url.optional(),
        /** The pause between two comparisons with the table. 0 compares at the start only. Default 300. */
        reconcileSeconds: seconds.default(300),
        /** Leave a row alone if only its score has moved. Default false. */
        skipBoundsOnly: z.boolean().default(false),
      })
      .optional(),
  })
  .superRefine(({ tables, writeBack }, context) => {
    if (tables.some(({ table }) => table === writeBack?.table)) {
      const message = "is a table that the source reads: choose another";
      context.addIssue({ code: "custom", path: ["writeBack", "table"], message });
    }
  });

export type PostgresSource = z.output<typeof postgresSourceSchema>;
export type ListedTable = PostgresSource["tables"][number];

export const pauseMs = ({ mode, everySeconds }: PostgresSource): number =>
  1000 * (everySeconds ?? (mode === "scan" ? 60 : 86_400));
