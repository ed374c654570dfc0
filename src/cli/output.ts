import { once } from 'node:events';
import { printable } from '../text.js';

/** Writes to standard output, and waits when the reader is slower than we are. */
export async function write(text: string): Promise<void> {
  if (!process.stdout.write(text)) await once(process.stdout, 'drain');
}

/** Prints a command's result: one JSON value, or lines in which no user's text can steer the terminal. */
export async function printResult(json: boolean | undefined, value: unknown, lines: readonly string[]): Promise<void> {
  await write(json ? `${JSON.stringify(value, null, 2)}\n` : lines.map((line) => `${printable(line)}\n`).join(''));
}

/** Lines whose cells stand under each other. Columns of numbers align to the right. */
export function columns(rows: readonly (readonly string[])[], indent = ''): string[] {
  const cells = rows.map((row) => row.map(printable));
  const widths: number[] = [];
  for (const row of cells) row.forEach((cell, at) => (widths[at] = Math.max(widths[at] ?? 0, cell.length)));
  const numeric = widths.map((_, at) => cells.slice(1).every((row) => /^-?[\d,.]*$/.test(row[at] ?? '')));
  const pad = (cell: string, at: number): string =>
    numeric[at] ? cell.padStart(widths[at] ?? 0) : cell.padEnd(widths[at] ?? 0);
  return cells.map((row) => indent + row.map(pad).join('  ').trimEnd());
}
