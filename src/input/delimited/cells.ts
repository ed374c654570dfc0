import { parse } from 'csv-parse/sync';
import type { Dialect } from '../table.js';

/** The cells of rows that the framer has cut and checked. */
export function splitCells(rows: readonly string[], { delimiter, quote }: Dialect): string[][] {
  if (rows.length === 0) return [];
  const options = { delimiter, quote: quote || false, escape: quote || false, record_delimiter: '\n' };
  return parse(`${rows.join('\n')}\n`, { ...options, relax_quotes: true, relax_column_count: true });
}

/** Tells rows of nothing but separators, spaces and empty quotes. */
export function blankTest({ delimiter, quote }: Dialect): (row: string) => boolean {
  const dialect = { delimiter, quote };
  const filler = new Set(`${delimiter}${quote} \t\u00a0`);
  return (row) => {
    for (const character of row) if (!filler.has(character)) return false;
    return splitCells([row], dialect)[0]?.every((cell) => cell.trim() === '') ?? true;
  };
}
