import type { VNode } from 'preact';
import type { RunDetails } from '../../replies.js';
import { figure } from '../format.js';

const [WIDTH, HEIGHT, LEAST_BARS] = [480, 110, 8];
const time = (iso: string): string => new Date(iso).toLocaleTimeString();

export function Chart({ points }: { points: RunDetails['throughput'] }): VNode {
  if (points.length === 0) return <p class="quiet">No rows have been worked on yet.</p>;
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
        <small>{time(points[0]!.at)}</small>
        {points.length >= LEAST_BARS && <small>{time(points.at(-1)!.at)}</small>}
      </figcaption>
    </figure>
  );
}
