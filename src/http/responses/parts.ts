/**
 * The files of this folder hold the shapes of the answers, for `/openapi.json`. `satisfies` holds each to the
 * type that is sent, and the tests hold real answers to them.
 */
import { z } from "zod";
import type { Service } from "../../service/service.js";
import { type ErrorCode, STATUS_OF } from "../errors.js";

export type Answer<Method extends "pair" | "apSet" | "person" | "why"> = z.ZodType<
  Awaited<ReturnType<Service[Method]>>
>;

export const count = (meaning: string) => z.int().min(0).describe(meaning);
export const texts = (meaning: string) => z.array(z.string()).describe(meaning);
export const time = z.number().describe("Unix milliseconds.");

export const bounds = z.object({
  lower: z.number().describe("The exact time is at least this."),
  upper: z.number().describe("The exact time is at most this."),
});

export const reason = z.object({
  mutualCount: count(
    "Mutual friends who may be named; with follows, those whom the viewer follows and who follow this person.",
  ),
  mutualFriends: texts("Up to three of them."),
  followsYou: z.boolean().optional().describe("Only in a directed graph."),
  groups: texts("Up to three shared groups that are not private.").optional(),
  path: texts("Without mutual friends: a chain of ids from the viewer to this person.").optional(),
});

export const refusal = z.object({
  error: z.enum(Object.keys(STATUS_OF) as ErrorCode[]),
  message: z.string().describe("The cause and the way out. Its wording may change."),
});
