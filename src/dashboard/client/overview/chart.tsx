import { scaleLinear } from "d3-scale";
import type { VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import uPlot from "uplot";
import type { Sample } from "#built/dashboard/data.js";
import { useDark } from "../theme.js";
import type { Measure } from "./measures.js";

const HEIGHT = 116;
/** A young server's few samples are spread over at least this many seconds. */
const SHORTEST_SPAN = 10;

const clock = (seconds: number): string => new Date(seconds * 1000).toLocaleTimeString("en-GB");

function plotOptions(measure: Measure, width: number, point: (time?: number) => void): uPlot.Options {
  const style = getComputedStyle(document.documentElement);
  const color = (name: string): string => style.getPropertyValue(name).trim();
  const axis = { stroke: color("--muted"), font: `11px ${style.fontFamily}`, ticks: { show: false }, gap: 6 };
  return {
    width,
    height: HEIGHT,
    padding: [8, 4, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false }, sync: { key: "overview" }, points: { size: 6 } },
    hooks: { setCursor: [({ cursor: { idx }, data }) => point(idx == null ? undefined : data[0][idx])] },
    scales: {
      x: { range: ({ data: [times] }) => spanOf(times[0] ?? 0, times[times.length - 1] ?? 0) },
      y: {
        range: (_plot, _least, most) =>
          scaleLinear([0, Math.max(most ?? 0, measure.top)], [0, 1])
            .nice(2)
            .domain() as uPlot.Range.MinMax,
      },
    },
    axes: [
      {
        ...axis,
        size: 22,
        grid: { show: false },
        splits: (_plot, _axis, from, to) => [from + (to - from) * 0.12, to - (to - from) * 0.12],
        values: (_plot, times) => times.map(clock),
      },
      {
        ...axis,
        size: 52,
        grid: { stroke: color("--line"), width: 1 },
        splits: (_plot, _axis, _zero, top) => [0, top / 2, top],
        values: (_plot, values) => values.map((value) => (value === 0 ? "0" : measure.format(value))),
      },
    ],
    series: [
      {},
      ...measure.lines.map((_line, i) => ({
        stroke: color(`--series-${i}`),
        fill: i === 0 ? `${color("--series-0")}1f` : undefined,
        width: i === 0 ? 1.75 : 1.25,
        // A gap in a level is an outage and must show; a gap between events is just a quiet second.
        spanGaps: measure.quiet !== undefined,
        points: {
          size: 4,
          fill: color(`--series-${i}`),
          show: ({ data }: uPlot) => Array.from(data[i + 1]).filter((value) => value != null).length < 4,
        },
      })),
    ],
  };
}

function spanOf(first: number, last: number): uPlot.Range.MinMax {
  return [Math.min(first, last - SHORTEST_SPAN), last];
}

/** One measure: its figures now, or under the pointer, above its recent history. */
export function Chart({ measure, samples }: { measure: Measure; samples: readonly Sample[] }): VNode {
  const { title, about, lines, format, quiet } = measure;
  const frame = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot | undefined>(undefined);
  const [pointed, setPointed] = useState<number | undefined>(undefined);
  const dark = useDark();

  useLayoutEffect(() => {
    const element = frame.current as HTMLElement;
    const made = new uPlot(
      plotOptions(measure, element.clientWidth, setPointed),
      [[], ...lines.map(() => [])],
      element,
    );
    const observer = new ResizeObserver(() => made.setSize({ width: element.clientWidth, height: HEIGHT }));
    observer.observe(element);
    plot.current = made;
    return () => {
      observer.disconnect();
      made.destroy();
    };
  }, [measure, dark]);
  useLayoutEffect(() => {
    const columns = lines.map((line) => samples.map((sample) => line.of(sample) ?? null));
    plot.current?.setData([samples.map(({ time }) => time / 1000), ...columns]);
  }, [samples, dark]);

  const latest = quiet ? samples.findLast((sample) => lines[0].of(sample) !== undefined) : samples.at(-1);
  const under = samples.find(({ time }) => time / 1000 === pointed);
  const shown = under ?? latest;
  const isOld = latest !== undefined && samples[samples.length - 1].time - latest.time > 10_000;
  const figures = lines.map((line) => {
    const value = shown && line.of(shown);
    return value === undefined ? "–" : format(value);
  });

  return (
    <section class="card chart" aria-label={title}>
      <header>
        <h3>{title}</h3>
        {shown && (under || isOld) && <time class="note">at {clock(shown.time / 1000)}</time>}
      </header>
      <p class="note">{about}</p>
      <p class="figures">
        <strong>{figures[0]}</strong> <span>{lines[0].name}</span>
        <span class="second">
          {lines[1] && <i class="swatch" />}
          {lines[1] ? `${lines[1].name} ${figures[1]}` : shown && measure.aside?.(shown)}
        </span>
      </p>
      <div class="plot">
        <div ref={frame} role="img" aria-label={`${title} over the last minutes`} />
        {quiet && latest === undefined && <p class="note">{quiet}</p>}
      </div>
    </section>
  );
}
