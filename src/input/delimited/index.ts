import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { lineRange } from '../../migrate/input-settings.js';
import type { SizeCheck } from '../limits.js';
import type { Dialect, OpenedFile, RawRow, ReadRequest } from '../opened-file.js';
import { REPEATED_HEADER } from '../source-rows.js';
import type { TextFile } from '../text/encoding.js';
import { blankTest, checkSizes } from './cells.js';
import { findTextHeader } from './dialect.js';
import { type FramedRow, Framer } from './framer.js';

export function openDelimited(text: TextFile, head: string, request: ReadRequest, sizes: SizeCheck): OpenedFile {
  const { dialect, header, headerLine, headerFrom, hint, after } = findTextHeader(head, request, sizes);
  const { from, to } = lineRange(request.input);
  const isBlank = blankTest(dialect);
  const warnings: Message[] = [];

  async function* rows(): AsyncGenerator<RawRow[]> {
    const framer = new Framer(dialect);
    let heading: string | undefined;
    const data = (framed: readonly FramedRow[]): RawRow[] => {
      const kept: RawRow[] = [];
      for (const row of framed) {
        const { line, content } = row;
        if (line === headerLine && header.length > 1) heading = content;
        if (line <= after || line < from || line > to) continue;
        checkSizes(content, line, dialect, sizes);
        if (isBlank(content)) continue;
        if (row.spansLines && warnings.length === 0 && looksLikeRows(content, dialect, header.length)) {
          warnings.push(message('rows-within-quotes', { line }));
        }
        const isHeading = (content.charCodeAt(0) === 0xfeff ? content.slice(1) : content) === heading;
        kept.push(isHeading ? { line, content, fault: REPEATED_HEADER } : text.checked(row, content));
      }
      return kept;
    };
    for await (const piece of text.pieces()) {
      yield data(framer.push(piece));
      const isLong = framer.unfinished > sizes.limits.rowSize;
      if (isLong) yield data(framer.catchUp());
      if (framer.line > to) return;
      sizes.check('rowSize', framer.unfinished, framer.line, isLong && framer.inQuotes);
    }
    yield data(framer.end());
  }

  const pad = request.input.ragged === 'pad';
  return {
    reading: { format: 'csv', dialect, header, headerLine, headerFrom, pad, hints: hint ? [hint] : [] },
    warnings,
    rows,
  };
}

/** Two stray quotes, lines apart, make valid CSV. The sign is that each of the lines has as many cells as a row. */
function looksLikeRows(content: string, { delimiter }: Dialect, width: number): boolean {
  return (
    width > 1 && content.split(/\r\n|\r|\n/, 20).every((line) => line.split(delimiter, width + 1).length === width)
  );
}
