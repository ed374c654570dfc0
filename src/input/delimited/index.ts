// Opens CSV and other delimited text. Each row stays one string here, and a build job splits it into cells later.

import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { lineRange } from '../../migrate/input-settings.js';
import { REPEATED_HEADER } from '../header.js';
import type { SizeCheck } from '../limits.js';
import type { Dialect, OpenedFile, RawRow, ReadRequest } from '../opened-file.js';
import type { TextFile } from '../text/encoding.js';
import { blankTest, checkSizes } from './cells.js';
import { findTextHeader } from './dialect.js';
import { type FramedRow, Framer } from './framer.js';

const BYTE_ORDER_MARK = 0xfeff;

export function openDelimited(text: TextFile, head: string, request: ReadRequest, sizes: SizeCheck): OpenedFile {
  const { dialect, header, headerLine, headerFrom, hint, dataAfter } = findTextHeader(head, request, sizes);
  const { from, to } = lineRange(request.input);
  const isBlank = blankTest(dialect);
  const warnings: Message[] = [];

  async function* rows(): AsyncGenerator<RawRow[]> {
    const framer = new Framer(dialect);
    let headerText: string | undefined;
    const dataRows = (framed: readonly FramedRow[]): RawRow[] => {
      const kept: RawRow[] = [];
      for (const row of framed) {
        const { line, content } = row;
        if (line === headerLine && header.length > 1) headerText = content;
        if (line <= dataAfter || line < from || line > to) continue;
        checkSizes(content, line, dialect, sizes);
        if (isBlank(content)) continue;
        if (row.spansLines && warnings.length === 0 && looksLikeRows(content, dialect, header.length)) {
          warnings.push(message('rows-within-quotes', { line }));
        }
        // Files that were joined end to end repeat their header, perhaps with its byte-order mark.
        const repeatsHeader = (content.charCodeAt(0) === BYTE_ORDER_MARK ? content.slice(1) : content) === headerText;
        kept.push(repeatsHeader ? { line, content, fault: REPEATED_HEADER } : text.checked(row, content));
      }
      return kept;
    };
    for await (const piece of text.pieces()) {
      yield dataRows(framer.push(piece));
      // The framer scans lazily, so what it holds may be several rows, each within the limit.
      const isOverLimit = framer.unfinished > sizes.limits.rowSize;
      if (isOverLimit) yield dataRows(framer.catchUp());
      if (framer.line > to) return;
      sizes.check('rowSize', framer.unfinished, framer.line, isOverLimit && framer.inQuotes);
    }
    yield dataRows(framer.end());
  }

  const pad = request.input.ragged === 'pad';
  return {
    reading: { format: 'csv', dialect, header, headerLine, headerFrom, pad, hints: hint ? [hint] : [] },
    warnings,
    rows,
  };
}

/**
 * Whether a row of several lines is more likely several rows. Two stray quotes, lines apart, make valid CSV. The sign
 * is that each of the lines has as many cells as a row.
 */
function looksLikeRows(content: string, { delimiter }: Dialect, width: number): boolean {
  return (
    width > 1 && content.split(/\r\n|\r|\n/, 20).every((line) => line.split(delimiter, width + 1).length === width)
  );
}
