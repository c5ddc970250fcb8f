import { useState } from "preact/hooks";

/** Tells which ids came after the list was first shown, so that they can light up as they arrive. */
export function useArrivals(entries: readonly { readonly id: string }[]): (id: string) => string {
  const [first] = useState(() => new Set(entries.map(({ id }) => id)));
  for (const id of first) if (!entries.some((entry) => entry.id === id)) first.delete(id);
  return (id) => (first.has(id) ? "" : "arrived");
}
