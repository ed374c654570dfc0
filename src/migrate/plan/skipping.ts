// Compiles `input.skip`, which leaves out rows such as totals by the text in one of their columns.

import { RowError } from '../../errors.js';
import { withPlace } from '../../model/names.js';
import { cleaned } from '../cells/cleaning.js';
import { type FieldValue, isList } from '../cells/json-paths.js';
import { type Cell, type FileOutline, textIn } from '../cells/source-row.js';
import type { Migration } from '../definition/migration.js';
import { CellSources } from './cell-sources.js';
import { compileFilter } from './filter.js';

/**
 * Returns the test for a row's cells, or undefined if nothing is skipped. A row is skipped if any listed column fits.
 */
export function compileSkipping(
  migration: Migration,
  file: FileOutline,
): ((cells: readonly Cell[]) => boolean) | undefined {
  const { input } = migration;
  if (!input.skip) return undefined;
  const sources = new CellSources(migration, file);
  const tests = Object.entries(input.skip).map(([column, texts]) => {
    const { read } = sources.named(column, 'input.skip');
    const filter = withPlace('input.skip', () => compileFilter([texts].flat().map((text) => [text, 'skip'])));
    const fits = (value: FieldValue): boolean => {
      if (isList(value)) return value.some(fits);
      const text = cleaned(textIn(value), input, true);
      return (filter.literal(text) ?? filter.pattern(text)) !== undefined;
    };
    return (cells: readonly Cell[]): boolean => fits(read(cells));
  });
  return (cells) => {
    try {
      return tests.some((test) => test(cells));
    } catch (error) {
      // A row whose cells cannot be read is not skipped, so that it fails when it is built.
      if (error instanceof RowError) return false;
      throw error;
    }
  };
}
