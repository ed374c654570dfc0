// A field is one entry of the migration's `fields`, bound to a file. It knows how to get its value from a row's cells,
// and in what notation the file writes that value.

import { RowgraftError } from '../../errors.js';
import { badValue, invalidValue } from '../../model/values/invalid-value.js';
import type { Notation } from '../../model/values/notation.js';
import { PLAIN_NUMBER } from '../../model/values/number-notation.js';
import { Zone } from '../../model/values/zones.js';
import { quoted, suggestion } from '../../text.js';
import { withoutTextFormula } from '../cells/cleaning.js';
import { placesOf } from '../cells/headings.js';
import { type FieldValue, follow, isList } from '../cells/json-paths.js';
import { jsonIn } from '../cells/json-values.js';
import { type Cell, type FileOutline, isNested } from '../cells/source-row.js';
import type { FieldMapping, Migration } from '../definition/migration.js';
import { type InputSettings, limitsOf } from '../input-settings.js';
import { type CellSource, CellSources } from './cell-sources.js';

/** A mapped column of the file. */
export interface Field {
  readonly index: number;
  readonly mapping: FieldMapping;
  /** The column's name in the file's header, or its path. */
  readonly name: string;
  /** The places in the header of the cells that the field reads. A constant or a missing column has none. */
  readonly places: readonly number[];
  readonly source: CellSource['kind'];
  /** For one of the columns that `*` stands for: the JSON key under which the column's value goes. */
  readonly key?: string;
  /** The lists that the field lies in, the outermost first. */
  readonly lists: readonly string[];
  /** The field's values are the elements of its last list, not properties of them. */
  readonly endsInList: boolean;
  readonly notation: Notation;
  /** The file is JSON, so a text cell is the content of a JSON string, and not a piece of JSON. */
  readonly fromJson: boolean;
  readonly fromXml: boolean;
  /**
   * The input format itself says which values are numbers or booleans. A sheet only guesses that from what was typed.
   */
  readonly isTyped: boolean;
  /** Throws `RowError`. */
  read(cells: readonly Cell[]): FieldValue;
}

/** The notation that the settings alone give, with nothing settled from a file. */
export function notationOf({ decimal, dates, timezone, percent, epoch }: InputSettings): Notation {
  return { decimal, dates, percent, epoch, zone: timezone === undefined ? undefined : new Zone(timezone) };
}

/** A key of `fields`, or one of the columns that `*` stands for, with its source in the file. */
interface MappedColumn {
  readonly mapping: FieldMapping;
  readonly source: CellSource;
  readonly separator?: string;
  readonly key?: string;
}

function mappedColumns(migration: Migration, file: FileOutline): MappedColumn[] {
  const separators = separatorsOf(migration);
  const sources = new CellSources(migration, file);
  const named = migration.fields.flatMap((mapping, index) =>
    sources.isOthers(mapping.column)
      ? []
      : { mapping, source: sources.sourceOf(mapping.column), separator: separators.get(index) },
  );
  const wildcard = migration.fields.find(({ column }) => sources.isOthers(column));
  if (!wildcard) return named;
  const others = sources
    .others(wildcard.place)
    .map((source) => ({ mapping: { ...wildcard, column: source.name }, source, key: source.name }));
  return [...named, ...others];
}

export function compileFields(migration: Migration, file: FileOutline): Field[] {
  const { decimal, dates, ...given } = notationOf(migration.input);
  return mappedColumns(migration, file).map(({ mapping, source, separator, key }, index) => {
    const { name, kind, lists } = source;
    const settled = file.settled?.find(({ column }) => column === name);
    // A constant is written in the migration, where `1.5` has a decimal point whatever the file's numbers have.
    const isPlainConstant = kind === 'constant' && PLAIN_NUMBER.test(source.read([]) as string);
    return {
      index,
      mapping,
      name,
      key,
      source: kind,
      places: source.places,
      lists: separator === undefined ? lists : [...lists, name],
      endsInList: separator !== undefined || source.endsInList,
      notation: {
        decimal: isPlainConstant ? '.' : (decimal ?? settled?.decimal),
        dates: dates ?? settled?.dates,
        ...given,
        currencies: settled?.currencies,
        from1904: file.from1904,
      },
      fromJson: kind === 'cell' && (file.format === 'json' || file.format === 'jsonl'),
      fromXml: file.format === 'xml',
      isTyped: kind === 'cell' && isNested(file),
      read: separator === undefined ? source.read : splitting(source, separator, migration.input),
    };
  });
}

/** The separators under `split`, by the index of their column in `fields`. */
function separatorsOf({ fields, split }: Migration): Map<number, string> {
  const mapped = fields.map(({ column }) => column);
  return new Map(
    split.flatMap(({ column, separator, place }) => {
      const indexes = placesOf(mapped, column);
      if (indexes.length > 0) return indexes.map((index) => [index, separator] as const);
      throw new RowgraftError(`${place}: ${quoted(column)} is not a mapped column. ${suggestion(column, mapped)}`);
    }),
  );
}

/**
 * Wraps a source's `read`, so that each text becomes a list. A cell that already holds a JSON list keeps its elements.
 */
function splitting({ name, read }: CellSource, separator: string, settings: InputSettings): Field['read'] {
  const { rowValues } = limitsOf(settings);
  const split = (value: FieldValue): FieldValue => {
    if (isList(value)) return value.map(split);
    if (value === null) return null;
    if (typeof value !== 'string') return value.kind === 'json' ? follow(jsonIn(value), [null]) : [value];
    if (value.trim() === '' || settings.nulls?.includes(value.trim())) return null;
    const items = withoutTextFormula(value).split(separator, rowValues + 1);
    if (items.length <= rowValues) return items;
    throw invalidValue(name, name, badValue('list-too-long', value, { limit: rowValues }));
  };
  return (cells) => split(read(cells));
}
