// The bar chart of a run's rows per second over time.

import type { VNode } from 'preact';
import type { Throughput } from '../../replies.js';
import { figure } from '../format.js';

const WIDTH = 480;
const HEIGHT = 110;
/** The chart has room for at least this many bars, so that a short run's few bars are not stretched. */
const LEAST_BARS = 8;
const time = (iso: string): string => new Date(iso).toLocaleTimeString();

export function Chart({ points }: { points: readonly Throughput[] }): VNode {
  const first = points.at(0);
  const last = points.at(-1);
  if (!first || !last) return <p class="quiet">No rows have been worked on yet.</p>;
  const peak = Math.max(...points.map(({ rate }) => rate));
  const step = WIDTH / Math.max(points.length, LEAST_BARS);
  const rateText = (rate: number): string => `${rate < 10 ? Number(rate.toPrecision(2)) : figure(rate)} rows/s`;
  return (
    <figure class="chart">
      <small>{rateText(peak)}</small>
      <svg
        viewBox={`0 0 ${WIDTH} ${HEIGHT}`}
        preserveAspectRatio="none"
        role="img"
        aria-label={`Rows per second over time, at most ${rateText(peak)}`}
      >
        {points.map(({ at, rate }, index) => {
          const height = (rate / (peak || 1)) * HEIGHT;
          return (
            <rect key={at} x={index * step} y={HEIGHT - height} width={step * 0.85} height={height}>
              <title>{`${time(at)}: ${rateText(rate)}`}</title>
            </rect>
          );
        })}
      </svg>
      <figcaption>
        <small>{time(first.at)}</small>
        {points.length >= LEAST_BARS && <small>{time(last.at)}</small>}
      </figcaption>
    </figure>
  );
}
