import type { VNode } from "preact";
import { useEffect, useId, useState } from "preact/hooks";
import type { Match } from "#built/dashboard/data.js";
import { audience } from "../../wording.js";
import { view } from "../api.js";
import { Icon } from "../parts.js";

const TYPING_PAUSE_MS = 120;

interface PickerProps {
  readonly label: string;
  readonly icon: "search" | "add";
  /** What to say when no id matches. */
  readonly unknown: string;
  onPick(id: string): void;
}

/** A combobox over the graph's ids. Enter takes the highlighted match, or else the text as typed. */
export function Picker({ label, icon, unknown, onPick }: PickerProps): VNode {
  const list = useId();
  const [text, setText] = useState("");
  const [found, setFound] = useState<{ matches: Match[]; note: string } | undefined>(undefined);
  const [active, setActive] = useState(-1);
  const [open, setOpen] = useState(false);

  useEffect(() => {
    if (text === "") return setFound(undefined);
    let wanted = true;
    const timer = setTimeout(async () => {
      const next = await view<Match[]>("people", { text }).then(
        (matches) => ({ matches, note: unknown }),
        (error) => ({ matches: [], note: error.message }),
      );
      if (wanted) setFound(next);
    }, TYPING_PAUSE_MS);
    return () => {
      wanted = false;
      clearTimeout(timer);
    };
  }, [text, unknown]);

  const matches = (open && found?.matches) || [];
  function pick(id: string): void {
    setText("");
    setOpen(false);
    onPick(id);
  }
  function onKeyDown(event: KeyboardEvent): void {
    if (event.isComposing) return;
    if (event.key === "ArrowDown") setActive(Math.min(active + 1, matches.length - 1));
    else if (event.key === "ArrowUp") setActive(Math.max(active - 1, -1));
    else if (event.key === "Enter" && (matches[active] || text.trim() !== ""))
      pick(matches[active]?.id ?? text);
    else if (event.key === "Escape") setOpen(false);
    else return;
    event.preventDefault();
  }

  return (
    <div class="picker">
      <Icon name={icon} />
      <input
        type="text"
        role="combobox"
        aria-label={label}
        aria-autocomplete="list"
        aria-expanded={matches.length > 0}
        aria-controls={list}
        aria-activedescendant={matches[active] && `${list}-${active}`}
        placeholder={label}
        autocomplete="off"
        autocapitalize="off"
        spellcheck={false}
        value={text}
        onInput={(event) => {
          setText(event.currentTarget.value);
          setActive(-1);
          setOpen(true);
        }}
        onKeyDown={onKeyDown}
        onFocus={() => setOpen(true)}
        onBlur={() => setOpen(false)}
      />
      <div class="options" hidden={!open || found === undefined}>
        <div id={list} role="listbox" aria-label="Matches">
          {matches.map(({ id, ...size }, i) => (
            <div
              key={id}
              id={`${list}-${i}`}
              role="option"
              tabIndex={-1}
              aria-selected={i === active}
              onMouseDown={(event) => {
                // A click would come after the input has lost its focus and closed the list.
                event.preventDefault();
                pick(id);
              }}
            >
              <bdi>{id}</bdi> <span class="note">{audience(size)}</span>
            </div>
          ))}
        </div>
        {matches.length === 0 && <p class="note">{found?.note}</p>}
      </div>
    </div>
  );
}
