import { type Fault, faultData } from '../errors.js';
import { hasId } from '../messages/catalogue.js';
import { isBlank, malformed, type SourceRow } from '../migrate/cells/source-row.js';
import { hasUnreadEscapes } from './delimited/backslashes.js';
import { splitCells } from './delimited/cells.js';
import type { Reading, StoredRow } from './opened-file.js';

export const REPEATED_HEADER = malformed('repeated-header', {});

/** Whether a row failed for having more or fewer cells than the header. */
export function isWidthFault(fault: Fault): boolean {
  return hasId(faultData(fault), 'too-few-cells', 'too-many-cells');
}

export function sourceRows(rows: readonly StoredRow[], reading: Reading): SourceRow[] {
  return rows.map((row) => sourceRow(row, reading));
}

/** Splits a stored row into cells, and holds it to the header's width. */
export function sourceRow([row, line, content, fault]: StoredRow, { header, dialect, pad }: Reading): SourceRow {
  const cells = typeof content === 'string' ? splitCells(content, dialect!) : content;
  const width = header.length;
  // A header that ends in separators names no more columns by them.
  const named = header[width - 1] === '' ? header.findLastIndex((name) => name !== '') + 1 : width;
  if (fault) return { row, line, cells, fault };
  if (cells.length === width && named === width) return { row, line, cells };
  if (cells.length >= named && cells.slice(width).every(isBlank)) return { row, line, cells: cells.slice(0, width) };
  if (pad && cells.length < named) return { row, line, cells: header.map((_, place) => cells[place] ?? null) };
  const looksEscaped = typeof content === 'string' && hasUnreadEscapes(content, dialect!);
  const widths = { count: cells.length, expected: named, looksEscaped };
  if (cells.length < named) return { row, line, cells, fault: malformed('too-few-cells', widths) };
  const firstSurplus = typeof content === 'string' ? undefined : width + 1;
  return { row, line, cells, fault: malformed('too-many-cells', { ...widths, firstSurplus }) };
}
