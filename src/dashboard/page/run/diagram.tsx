// Draws a run's tables as boxes, with an arrow for each reference. The target is on the left.

import type { VNode } from 'preact';
import type { Diagram as Props } from '../../replies.js';

const BOX_WIDTH = 116;
const BOX_HEIGHT = 30;
const COLUMN_WIDTH = 156;
const ROW_HEIGHT = 48;
const LONGEST_NAME = 16;

/** The middle of a box's left edge. */
interface Point {
  readonly x: number;
  readonly y: number;
}

/** Each table's column is its distance from the target, along links in either direction. */
function columnsOf({ tables, links }: Props): string[][] {
  const depths = new Map<string, number>();
  for (const start of tables) {
    if (!depths.has(start)) depths.set(start, 0);
    for (const [table, depth] of depths) {
      for (const { from, to } of links) {
        if (from === table && !depths.has(to)) depths.set(to, depth + 1);
        if (to === table && !depths.has(from)) depths.set(from, depth + 1);
      }
    }
  }
  const columns: string[][] = [];
  for (const [table, depth] of depths) {
    columns[depth] ??= [];
    columns[depth].push(table);
  }
  return columns;
}

/** The curve of an arrow. Within one column it bends out to the right, and from a box to itself it is a loop. */
function pathBetween(from: Point, to: Point): string {
  const startX = to.x >= from.x ? from.x + BOX_WIDTH : from.x;
  const endX = to.x > from.x ? to.x : to.x + BOX_WIDTH;
  const bendX = from.x === to.x ? startX + 30 : (startX + endX) / 2;
  const spread = from.x === to.x && from.y === to.y ? 8 : 0;
  const startY = from.y - spread;
  const endY = to.y + spread;
  return `M${startX} ${startY} C${bendX} ${startY} ${bendX} ${endY} ${endX} ${endY}`;
}

export function Diagram(props: Props): VNode {
  const columns = columnsOf(props);
  const height = Math.max(...columns.map(({ length }) => length)) * ROW_HEIGHT;
  const width = columns.length * COLUMN_WIDTH - 10;
  const places = new Map<string, Point>();
  for (const [column, tables] of columns.entries()) {
    const middleRow = (tables.length - 1) / 2;
    for (const [row, table] of tables.entries()) {
      places.set(table, { x: column * COLUMN_WIDTH + 1, y: height / 2 + (row - middleRow) * ROW_HEIGHT });
    }
  }
  const linksInWords = props.links.map(({ from, to }) => `${from} refers to ${to}`).join('; ');
  return (
    <figure class="diagram">
      <svg
        viewBox={`0 0 ${width} ${height}`}
        width={width}
        role="img"
        aria-label={linksInWords || props.tables.join(', ')}
      >
        <marker id="arrow" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="6" markerHeight="6" orient="auto">
          <polygon points="0,0 8,4 0,8" />
        </marker>
        {props.links.map(({ from, name, to, owner, through }) => (
          <path
            key={`${from}.${name}`}
            class={owner ? 'owner' : through && 'through'}
            d={pathBetween(places.get(from)!, places.get(to)!)}
            marker-end="url(#arrow)"
          >
            <title>{`${from}.${name}`}</title>
          </path>
        ))}
        {[...places].map(([table, { x, y }], index) => (
          <g key={table} class={index === 0 ? 'target' : undefined}>
            <title>{table}</title>
            <rect x={x} y={y - BOX_HEIGHT / 2} width={BOX_WIDTH} height={BOX_HEIGHT} rx="6" />
            <text x={x + BOX_WIDTH / 2} y={y}>
              {table.length > LONGEST_NAME ? `${table.slice(0, LONGEST_NAME - 1)}…` : table}
            </text>
          </g>
        ))}
      </svg>
      <figcaption>
        <small>
          Each row gives one record of {props.tables[0]}.
          {linksInWords && ' An arrow is a reference: green to an owner, dashed for many to many.'}
        </small>
      </figcaption>
    </figure>
  );
}
