/** Intervals as bars on one axis. */
import { scaleLinear } from "d3-scale";
import type { ComponentChildren, VNode } from "preact";
import type { Bounds } from "#built/proximity/types.js";

interface Bar {
  readonly key: string;
  readonly name: ComponentChildren;
  /** Without it the row has no bar. */
  readonly bounds?: Bounds;
  /** A value inside the bounds, drawn as a dot. */
  readonly point?: number;
  readonly text: ComponentChildren;
  readonly class?: string;
}

interface BarsProps {
  readonly bars: readonly Bar[];
  readonly domain: readonly [number, number];
  /** A d3 format specifier for the axis. */
  readonly ticks?: string;
  /** A value to mark with a dashed line. */
  readonly mark?: number;
}

/** A tick's label is centered on its line, unless that would push it over an end of the axis. */
const tickShift = (percent: number): string => (percent < 5 ? "0" : percent > 95 ? "-100%" : "-50%");

export function Bars({ bars, domain, ticks, mark }: BarsProps): VNode {
  const scale = scaleLinear(domain, [0, 100]);
  const at = (value: number): string => `${scale(value)}%`;
  return (
    <div class="intervals">
      <div class="grid" aria-hidden="true">
        {scale.ticks(4).map((value) => (
          <span key={value} style={{ left: at(value) }}>
            <small style={{ translate: `${tickShift(scale(value))} 4px` }}>
              {scale.tickFormat(4, ticks)(value)}
            </small>
          </span>
        ))}
        {mark !== undefined && <b style={{ left: at(mark) }} />}
      </div>
      <ol>
        {bars.map(({ key, name, bounds, point, text, class: look }) => (
          <li key={key} class={look}>
            {name}
            <span class="track">
              {bounds && (
                <i
                  style={{ left: at(bounds.lower), width: `${scale(bounds.upper) - scale(bounds.lower)}%` }}
                />
              )}
              {point !== undefined && <em style={{ left: at(point) }} />}
            </span>
            <span class="note bounds">{text}</span>
          </li>
        ))}
      </ol>
    </div>
  );
}
