// Turns the rows that the ledger has stored back into cells, for the build job and whatever else reads stored input.

import { type Fault, faultData } from '../errors.js';
import { hasId } from '../messages/catalogue.js';
import { isBlank, malformed, type SourceRow } from '../migrate/cells/source-row.js';
import { hasUnreadEscapes } from './delimited/backslashes.js';
import { splitCells } from './delimited/cells.js';
import type { Reading, StoredRow } from './opened-file.js';

/** Whether a row failed for having more or fewer cells than the header. */
export function isWidthFault(fault: Fault): boolean {
  return hasId(faultData(fault), 'too-few-cells', 'too-many-cells');
}

export function sourceRows(rows: readonly StoredRow[], reading: Reading): SourceRow[] {
  return rows.map((row) => sourceRow(row, reading));
}

/**
 * Splits a stored row into cells, and fails the row if it does not have the header's width. Only the rows of delimited
 * text are stored as one string, and such a file always has a dialect.
 */
export function sourceRow([row, line, content, fault]: StoredRow, { header, dialect, pad }: Reading): SourceRow {
  const cells = typeof content === 'string' ? splitCells(content, dialect!) : content;
  const width = header.length;
  // Empty headings at the end of the header name no columns, so a row may leave their cells out.
  const namedWidth = header[width - 1] === '' ? header.findLastIndex((name) => name !== '') + 1 : width;
  if (fault) return { row, line, cells, fault };
  if (cells.length === width && namedWidth === width) return { row, line, cells };
  if (cells.length >= namedWidth && cells.slice(width).every(isBlank)) {
    return { row, line, cells: cells.slice(0, width) };
  }
  if (pad && cells.length < namedWidth) return { row, line, cells: header.map((_, place) => cells[place] ?? null) };
  const looksEscaped = typeof content === 'string' && hasUnreadEscapes(content, dialect!);
  const widths = { count: cells.length, expected: namedWidth, looksEscaped };
  if (cells.length < namedWidth) return { row, line, cells, fault: malformed('too-few-cells', widths) };
  const firstSurplus = typeof content === 'string' ? undefined : width + 1;
  return { row, line, cells, fault: malformed('too-many-cells', { ...widths, firstSurplus }) };
}
