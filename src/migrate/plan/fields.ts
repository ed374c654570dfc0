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
  /**
   * The places in the header of the cells that it reads. A constant has none, and nor has a column that the file lacks.
   */
  readonly places: readonly number[];
  /** `missing`: it is optional, and the file lacks it. */
  readonly source: 'cell' | 'template' | 'constant' | 'missing';
  /** For one of the columns that `*` stands for: the key under which it goes. */
  readonly key?: string;
  /** The lists that the field lies in, the outermost first. */
  readonly lists: readonly string[];
  /** Its values are the elements of its last list, not properties of them. */
  readonly endsInList: boolean;
  readonly notation: Notation;
  /** Its text is a JSON string, and not JSON's own text. */
  readonly fromJson: boolean;
  readonly fromXml: boolean;
  /** Its numbers and booleans are the input's own, and not a sheet's reading of what was typed. */
  readonly isTyped: boolean;
  /** Throws `RowError`. */
  read(cells: readonly Cell[]): FieldValue;
}

export function notationOf({ decimal, dates, timezone, percent, epoch }: InputSettings): Notation {
  return { decimal, dates, percent, epoch, zone: timezone === undefined ? undefined : new Zone(timezone) };
}

export function compileFields(migration: Migration, file: FileOutline): Field[] {
  const separators = separatorsOf(migration);
  const { decimal, dates, ...given } = notationOf(migration.input);
  const sources = new CellSources(migration, file);
  const mapped = migration.fields.flatMap((mapping, at) =>
    sources.isOthers(mapping.column)
      ? []
      : { mapping, source: sources.of(mapping.column), separator: separators.get(at), key: undefined },
  );
  const rest = migration.fields.find(({ column }) => sources.isOthers(column));
  const others = (rest ? sources.others(rest.place) : []).map((source) => ({
    mapping: { ...rest!, column: source.name },
    source,
    separator: undefined,
    key: source.name,
  }));

  return [...mapped, ...others].map(({ mapping, source, separator, key }, index) => {
    const { name, kind, lists } = source;
    const settled = file.settled?.find(({ column }) => column === name);
    const isPlain = kind === 'constant' && PLAIN_NUMBER.test(source.read([]) as string);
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
        decimal: isPlain ? '.' : (decimal ?? settled?.decimal),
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

/** By the index of the field. */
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

function splitting({ name, read }: CellSource, separator: string, settings: InputSettings): Field['read'] {
  const { rowValues } = limitsOf(settings);
  const split = (value: FieldValue): FieldValue => {
    if (isList(value)) return value.map(split);
    if (typeof value !== 'string') return value && (value.kind === 'json' ? follow(jsonIn(value), [null]) : [value]);
    if (value.trim() === '' || settings.nulls?.includes(value.trim())) return null;
    const items = withoutTextFormula(value).split(separator, rowValues + 1);
    if (items.length <= rowValues) return items;
    throw invalidValue(name, name, badValue('list-too-long', value, { limit: rowValues }));
  };
  return (cells) => split(read(cells));
}
