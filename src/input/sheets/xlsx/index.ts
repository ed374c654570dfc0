// Opens an xlsx workbook. Its sheets are streamed. The strings and styles that they share are read only when the first
// sheet is.

import { message } from '../../../messages/catalogue.js';
import type { Message } from '../../../messages/message.js';
import type { Archive } from '../../bytes/archive.js';
import type { Book, CellRange, Sheet } from '../book.js';
import type { NumberFormat } from '../number-formats.js';
import { SheetReader } from './sheet.js';
import { SharedStrings } from './strings.js';
import { readFormats } from './styles.js';
import { readWorkbook, totalsOf } from './workbook.js';

/** The book takes over the archive, and closes it. */
export async function openXlsx(archive: Archive): Promise<Book> {
  const { sheets, from1904, isUncalculated, stringsPart, stylesPart } = await readWorkbook(archive).catch(
    (error: unknown) => {
      archive.close();
      throw error;
    },
  );
  let strings: SharedStrings | undefined;
  let formats: NumberFormat[] | undefined;
  return {
    format: 'xlsx',
    from1904,
    sheets: sheets.map(({ name, hidden, part }): Sheet => {
      const warnings: Message[] = [];
      return {
        name,
        hidden,
        warnings,
        async *rows(merges?: CellRange[]) {
          strings ??= await SharedStrings.read(archive, stringsPart);
          formats ??= await readFormats(archive, stylesPart);
          const totals = await totalsOf(archive, part);
          const reader = new SheetReader(archive, { strings, formats, from1904 }, { part, totals, merges });
          yield* reader.read();
          if (isUncalculated && reader.formulas.line > 0 && reader.formulas.areAllZero) {
            // The sheet may be read more than once, and must warn only once.
            warnings[0] = message('formulas-not-calculated', { line: reader.formulas.line });
          }
        },
      };
    }),
    close() {
      strings?.close();
      archive.close();
    },
  };
}
