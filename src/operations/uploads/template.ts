// Templates: empty files with the headings that a migration reads, for a user to fill in.

import { RowgraftError } from '../../errors.js';
import { sheetPattern } from '../../input/export/patterns.js';
import { type LoadedMigration, loadMigrations, requiredInputsOf } from '../../input/migration/load.js';
import { wantedColumns } from '../../migrate/definition/columns.js';
import { headerRange } from '../../migrate/input-settings.js';
import { csvLine } from '../../output/csv.js';
import { xlsxOf } from '../../output/xlsx.js';
import { quoted, suggestion } from '../../text.js';

/** Loads a migration only for its columns. Those do not depend on the parameters, so any values will do. */
async function withAnyParams(path: string): Promise<LoadedMigration[]> {
  const params = [...(await requiredInputsOf(path)).params].map(([name, usual]) => [name, usual ?? '0']);
  return loadMigrations(path, { params: Object.fromEntries(params) });
}

const headingsOf = ({ migration }: LoadedMigration): string[] => wantedColumns(migration).map(({ column }) => column);
const headerLine = ({ migration }: LoadedMigration): number => headerRange(migration.input)?.to ?? 1;

/** The template as CSV. For an export, `pattern` picks the entry. */
export async function csvTemplate(path: string, pattern?: string): Promise<string> {
  const all = await withAnyParams(path);
  const loaded = all.find(({ entry }) => entry?.pattern === pattern);
  if (!loaded) {
    const patterns = all.flatMap(({ entry }) => entry?.pattern ?? []);
    throw new RowgraftError(
      `the migration has no entry ${quoted(pattern ?? '')}. ${suggestion(pattern ?? '', patterns)}`,
    );
  }
  const line = '\r\n'.repeat(headerLine(loaded) - 1) + csvLine(headingsOf(loaded), loaded.migration.input.delimiter);
  // Without a byte-order mark, Excel reads UTF-8 as its own code page.
  return Buffer.byteLength(line) === line.length ? line : `\ufeff${line}`;
}

/** The template as a workbook. For an export it has a sheet for each entry. */
export async function* xlsxTemplate(path: string): AsyncGenerator<Uint8Array> {
  const sheets = (await withAnyParams(path)).map((loaded) => {
    const { sheet = loaded.migration.target.name } = loaded.migration.input;
    const name = loaded.entry ? sheetPattern(loaded.entry.pattern).replace(/[*?]/g, '1') : String(sheet);
    return { name, headings: headingsOf(loaded), headerLine: headerLine(loaded) };
  });
  yield* xlsxOf(sheets);
}
