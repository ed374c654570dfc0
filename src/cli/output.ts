// Writes to standard output, and lays out the text that the commands print.

import { once } from 'node:events';
import { printable } from '../text.js';

// When a reader such as `head` has seen enough, the waiting write fails. These errors are noted for `isReaderGone`.
const outputErrors = new WeakSet<object>();
process.stdout.on('error', (error) => outputErrors.add(error));

/**
 * Whether an error only means that standard output was closed. EPIPE alone does not tell, since a connection to a
 * server can break with the same code.
 */
export function isReaderGone(error: unknown): boolean {
  return outputErrors.has(error as object) && (error as NodeJS.ErrnoException).code === 'EPIPE';
}

/** Writes to standard output, and waits if the reader cannot keep up. */
export async function write(text: string | Uint8Array): Promise<void> {
  if (!process.stdout.write(text)) await once(process.stdout, 'drain');
}

/** Prints a command's result: one JSON value, or lines in which no user's text can steer the terminal. */
export async function printResult(json: boolean | undefined, value: unknown, lines: readonly string[]): Promise<void> {
  await write(json ? `${JSON.stringify(value, null, 2)}\n` : lines.map((line) => `${printable(line)}\n`).join(''));
}

/** Lays out a table, whose first row is its header. Columns of numbers align to the right. */
export function columns(rows: readonly (readonly string[])[], indent = ''): string[] {
  const cells = rows.map((row) => row.map(printable));
  const widths: number[] = [];
  for (const row of cells) row.forEach((cell, place) => (widths[place] = Math.max(widths[place] ?? 0, cell.length)));
  const numeric = widths.map((_, place) => cells.slice(1).every((row) => /^-?[\d,.]*$/.test(row[place] ?? '')));
  const pad = (cell: string, place: number): string =>
    numeric[place] ? cell.padStart(widths[place] ?? 0) : cell.padEnd(widths[place] ?? 0);
  return cells.map((row) => indent + row.map(pad).join('  ').trimEnd());
}

/** A count with thousands separators. */
export function figure(count: number): string {
  return count.toLocaleString('en-US');
}

export function duration(milliseconds: number): string {
  const seconds = milliseconds / 1000;
  if (seconds < 10) return `${seconds.toFixed(1)} s`;
  if (seconds < 120) return `${Math.round(seconds)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** A title with its lines indented below it, or nothing if there are no lines. */
export function titled(title: string, lines: readonly string[]): string[] {
  return lines.length === 0 ? [] : [title, ...lines.map((line) => `  ${line}`)];
}

/** Joins the sections that are not empty, with a blank line between each two. */
export function sections(all: readonly (readonly string[])[]): string[] {
  return all
    .filter((section) => section.length > 0)
    .flatMap((section) => ['', ...section])
    .slice(1);
}

export function keyText(key: Readonly<Record<string, string | null>>): string {
  return Object.entries(key)
    .map(([name, value]) => `${name}=${value}`)
    .join(',');
}

/** Prints rows as one JSON array, without holding them all in memory. */
export async function printArray(rows: AsyncIterable<object>): Promise<void> {
  let isEmpty = true;
  for await (const row of rows) {
    await write(`${isEmpty ? '[' : ','}\n  ${JSON.stringify(row)}`);
    isEmpty = false;
  }
  await write(isEmpty ? '[]\n' : '\n]\n');
}

/**
 * Prints CSV lines, which end in CRLF. A file gets every cell exactly, but a terminal gets no character that could
 * steer it.
 */
export async function printCsv(lines: AsyncIterable<string>): Promise<void> {
  for await (const line of lines) await write(process.stdout.isTTY ? `${printable(line.slice(0, -2))}\n` : line);
}

/** An ISO time to the second, as `2025-03-01 14:05:09`. */
export function timeText(iso: string): string {
  return iso.slice(0, 19).replace('T', ' ');
}
