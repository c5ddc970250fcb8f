/** Keeps a source's memory of event order within its window, and starts it afresh after an export. */
import { FACT_KINDS, type ForgetOrder } from "../../src/network/events.js";
import type { Export, Sink } from "../connector.js";
import { type KafkaSource, ordersEvents } from "./settings.js";

const HOUR_MS = 3_600_000;

/** How often to look for facts that have left the window. The memory outgrows the window by this much at most. */
export const forgettingMs = ({ orderWindowHours }: KafkaSource): number =>
  Math.min(1, orderWindowHours / 16) * HOUR_MS;

/** The event that forgets what has left the window, if anything has. The sink must be caught up. */
export function expiredOrder({ name, orderWindowHours }: KafkaSource, { network }: Sink): ForgetOrder[] {
  const before = Math.floor((Date.now() - orderWindowHours * HOUR_MS) / 1000);
  return network.order.holdsOlder(name, before) ? [{ op: "forget-order", before }] : [];
}

/** After an export, events that were applied before must be applied again, and those that it holds must not be. */
export function orderAfter({ time, kinds }: Export, config: KafkaSource): ForgetOrder[] {
  if (!ordersEvents(config)) return [];
  return [{ op: "forget-order", kinds, covered: config.fields.sequence === undefined ? 1000 * time : 0 }];
}

/** A source that starts at a time takes over from an export of that time. */
export const orderAtStart = (config: KafkaSource): ForgetOrder[] =>
  typeof config.start === "number" ? orderAfter({ time: config.start, kinds: FACT_KINDS }, config) : [];
