import type { VNode } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";
import { Icon } from "./parts.js";

const STORED = "granch-theme";
const system = matchMedia("(prefers-color-scheme: dark)");

/** A browser that blocks storage throws; the choice then lasts until the page is left. */
function storage(): Storage | undefined {
  try {
    return localStorage;
  } catch {
    return undefined;
  }
}

let chosen = storage()?.getItem(STORED);
const isDark = (): boolean => (chosen ? chosen === "dark" : system.matches);
const listeners = new Set<(dark: boolean) => void>();

function apply(): void {
  document.documentElement.dataset.theme = isDark() ? "dark" : "light";
  for (const listener of listeners) listener(isDark());
}
system.addEventListener("change", apply);
apply();

/** For what is drawn on a canvas, which style sheets do not reach. */
export function useDark(): boolean {
  const [dark, setDark] = useState(isDark);
  useLayoutEffect(() => {
    listeners.add(setDark);
    return () => void listeners.delete(setDark);
  }, []);
  return dark;
}

export function ThemeButton(): VNode {
  const other = useDark() ? "light" : "dark";
  const label = `Switch to the ${other} theme`;
  function choose(): void {
    chosen = other;
    storage()?.setItem(STORED, other);
    apply();
  }
  return (
    <button type="button" class="quiet square" aria-label={label} title={label} onClick={choose}>
      <Icon name={other} />
    </button>
  );
}
