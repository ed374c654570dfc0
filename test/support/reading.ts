import { fullText } from '../../src/messages/catalogue.js';
import { openFile } from '../../dist/src/input/open.js';
import { spool } from '../../dist/src/input/source.js';
import { sourceRows } from '../../dist/src/input/source-rows.js';
import type { InputSettings } from '../../dist/src/migrate/input-settings.js';
import { textIn } from '../../dist/src/migrate/cells/source-row.js';

// Some formats are read in a thread, which starts from a built file.

/** Reads a file as a run that maps these columns would, with no database. */
export async function read(content: string | Buffer, columns: string[], input: InputSettings = {}, chunkSize?: number) {
  const source = await spool(Buffer.from(content), 'file');
  try {
    const table = await openFile(
      { ...source, chunkSize },
      { fields: columns.map((column) => ({ column, place: 'here' })), input },
    );
    const rows = [];
    for await (const raw of table.rows()) {
      const stored = raw.map(({ line, content: cells, fault }) => [0, line, cells, fault] as const);
      for (const { line, cells, fault } of sourceRows(stored, table.reading))
        rows.push({ line, cells: cells.map(textIn), fault: fault?.message });
    }
    return {
      ...table.reading,
      rows,
      cells: rows.map(({ cells }) => cells),
      warnings: [...table.warnings].map(fullText),
    };
  } finally {
    await source.dispose();
  }
}
