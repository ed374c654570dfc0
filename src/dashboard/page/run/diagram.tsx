import type { VNode } from 'preact';
import type { RunDetails } from '../../replies.js';

type Props = RunDetails['diagram'];

const [BOX_WIDTH, BOX_HEIGHT, COLUMN, ROW, LONGEST_NAME] = [116, 30, 156, 48, 16];

/** Each table's column is its distance from the target, along links in either direction. */
function columnsOf({ tables, links }: Props): string[][] {
  const depths = new Map<string, number>();
  for (const start of tables) {
    if (!depths.has(start)) depths.set(start, 0);
    for (const [table, depth] of depths) {
      for (const { from, to } of links) {
        const other = from === table ? to : to === table ? from : table;
        if (!depths.has(other)) depths.set(other, depth + 1);
      }
    }
  }
  const columns: string[][] = [];
  for (const [table, depth] of depths) (columns[depth] ??= []).push(table);
  return columns;
}

function pathBetween([fromX, fromY]: readonly [number, number], [toX, toY]: readonly [number, number]): string {
  const [start, end] = [fromX + (toX >= fromX ? BOX_WIDTH : 0), toX + (toX > fromX ? 0 : BOX_WIDTH)];
  const bend = fromX === toX ? start + 30 : (start + end) / 2;
  const spread = fromX === toX && fromY === toY ? 8 : 0;
  return `M${start} ${fromY - spread} C${bend} ${fromY - spread} ${bend} ${toY + spread} ${end} ${toY + spread}`;
}

export function Diagram(props: Props): VNode {
  const columns = columnsOf(props);
  const height = Math.max(...columns.map(({ length }) => length)) * ROW;
  const width = columns.length * COLUMN - 10;
  const places = new Map(
    columns.flatMap((tables, x) =>
      tables.map((table, y) => [table, [x * COLUMN + 1, height / 2 + (y - (tables.length - 1) / 2) * ROW] as const]),
    ),
  );
  const told = props.links.map(({ from, to }) => `${from} refers to ${to}`).join('; ');
  return (
    <figure class="diagram">
      <svg viewBox={`0 0 ${width} ${height}`} width={width} role="img" aria-label={told || props.tables.join(', ')}>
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
        {[...places].map(([table, [x, y]], index) => (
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
          {told && ' An arrow is a reference: green to an owner, dashed for many to many.'}
        </small>
      </figcaption>
    </figure>
  );
}
