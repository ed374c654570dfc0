import { RowError } from '../../errors.js';
import { withPlace } from '../../model/names.js';
import { cleaned } from '../cells/cleaning.js';
import { type FieldValue, isList } from '../cells/json-paths.js';
import { type Cell, type FileOutline, textIn } from '../cells/source-row.js';
import type { Migration } from '../definition/migration.js';
import { CellSources } from './cell-sources.js';
import { compileFilter } from './filter.js';

/** Tells the rows that `input.skip` leaves out: those in which any of its columns fits. */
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
      if (error instanceof RowError) return false;
      throw error;
    }
  };
}
