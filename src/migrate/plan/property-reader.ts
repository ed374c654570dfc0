// How one mapped property gets its value from a row. Every value that reaches a column goes through its reader, in this
// order: the cell is trimmed, rewritten (by a filter, say), given its default if it is now empty, passed to its shim,
// and converted to the column's type. The survey asks a reader what it will do, and so need not know these steps.

import { getOrAdd } from '../../maps.js';
import type { Column } from '../../model/types.js';
import { badValue, InvalidValue, invalidValue } from '../../model/values/invalid-value.js';
import { hasLostDigits } from '../../model/values/lost-digits.js';
import { isDated, isNumeric } from '../../model/values/notation.js';
import { exactJson, textOf } from '../../model/values/typed.js';
import { cleaned } from '../cells/cleaning.js';
import { asWritten, cellValue, jsonKeyValue } from '../cells/conversion.js';
import { type FieldValue, isList } from '../cells/json-paths.js';
import { type Json, jsonText } from '../cells/json-values.js';
import { type Cell, textIn, type TypedCell } from '../cells/source-row.js';
import { hasOnlyAttributes } from '../cells/xml-values.js';
import type { InputSettings } from '../input-settings.js';
import { type Field, notationOf } from './fields.js';
import type { Filter } from './filter.js';

/** What the migration says of one property. */
export interface ReaderSpec {
  readonly column: Column;
  readonly settings: InputSettings;
  /** The file's column that feeds the property. A property that only has a default, or that a hook sets, has none. */
  readonly field?: Field;
  readonly filter?: Filter;
  /** The migration's default, as it is typed there. */
  readonly defaultText?: string;
  /** Records are matched by this property, so a value that may have lost digits fails its row. */
  readonly isKey?: boolean;
}

/** A cell that is not empty. */
export type FilledCell = NonNullable<Cell>;

/** One step between trimming a cell and converting it. */
interface Rewrite {
  /** Returns the new cell, or null if the cell is now empty. */
  readonly apply: (cell: FilledCell) => Cell;
  /** The step can return other text than it was given, so the file's raw text no longer shows what is converted. */
  readonly changesText: boolean;
}

/** Words for "no value". They count only in number, date and boolean columns: in text they are text. */
const NULL_WORDS = new Set(['NULL', '\\N', 'NA', 'N/A', '#N/A']);

const readersOfUnmapped = new WeakMap<Column, PropertyReader>();

export class PropertyReader {
  /** The migration's default: as typed, for a shim, and as the canonical text that fills an empty value. */
  readonly fallback?: { readonly typed: string; readonly fill: string };
  private readonly rewrites: readonly Rewrite[];
  /** The column takes numbers, dates or booleans. Spaces around those mean nothing, whatever `input.trim` says. */
  private readonly takesNoWords: boolean;
  private elementReader?: PropertyReader;

  /** Throws `InvalidValue` if the column cannot take the default. */
  constructor(private readonly spec: ReaderSpec) {
    const { column, settings, defaultText } = spec;
    this.takesNoWords = isNumeric(column) || isDated(column) || column.kind === 'boolean';
    this.rewrites = rewritesFor(spec, this.takesNoWords);
    if (defaultText !== undefined) {
      this.fallback = { typed: defaultText, fill: writtenValue(column, defaultText, settings) };
    }
  }

  /** The reader for a column that the migration does not map, but that a hook has given a value. */
  static ofUnmapped(column: Column): PropertyReader {
    return getOrAdd(readersOfUnmapped, column, () => new PropertyReader({ column, settings: {} }));
  }

  /** Compiles a reader that also follows what `more` says. */
  with(more: Partial<ReaderSpec>): PropertyReader {
    return new PropertyReader({ ...this.spec, ...more });
  }

  get isKey(): boolean {
    return this.spec.isKey ?? false;
  }

  /** Whether the text that is converted is one whole cell as the file has it, so that a row's raw text shows it. */
  get readsCellAsItStands(): boolean {
    const { field } = this.spec;
    return field?.source === 'cell' && !field.endsInList && !this.rewrites.some(({ changesText }) => changesText);
  }

  /**
   * Trims and rewrites a value of the field. Returns the cell that goes to the shim or to `convert`, or null if it is
   * empty.
   */
  prepare(value: FieldValue): Cell {
    if (value === null) return null;
    if (isList(value)) return this.wholeList(value);
    let cell = this.trim(value);
    for (const rewrite of this.rewrites) {
      if (cell === null) break;
      cell = rewrite.apply(cell);
    }
    return cell;
  }

  /** The canonical text of a prepared cell. Throws `RowError`. */
  convert(cell: FilledCell): string {
    const { column, field, isKey } = this.spec;
    try {
      if (isKey && this.mayBeRounded(cell)) throw badValue('lost-digits', textIn(cell));
      if (column.within) return jsonKeyValue(column, cell, field?.isTyped ?? false);
      const isJsonString = column.kind === 'json' && field?.fromJson && typeof cell === 'string';
      return cellValue(column, isJsonString ? JSON.stringify(cell) : cell, field?.notation ?? {});
    } catch (error) {
      throw this.asRowError(error);
    }
  }

  /** The canonical text of a value that a hook has given. Throws `RowError`. */
  convertFromHook(value: unknown): string {
    const { column } = this.spec;
    if (typeof value === 'string') return this.convert(asWritten(column, value));
    try {
      return column.within ? exactJson(value) : textOf(column, value);
    } catch (error) {
      throw this.asRowError(error);
    }
  }

  /** Whether a spreadsheet may have rounded a cell. A number in JSON or Parquet is as its program wrote it. */
  mayBeRounded(cell: FilledCell): boolean {
    if (typeof cell === 'string') return hasLostDigits(cell);
    return cell.kind === 'number' && this.spec.field?.isTyped === false && hasLostDigits(cell.text);
  }

  private trim(cell: FilledCell): Cell {
    const { column, field, settings } = this.spec;
    if (typeof cell === 'string') {
      const text = cleaned(cell, settings, this.takesNoWords);
      return isEmpty(text, settings) ? null : text;
    }
    const isEmptyElement = field?.fromXml && column.kind !== 'json' && hasOnlyAttributes(cell);
    return isEmptyElement || isEmpty(cell.text, settings) ? null : cell;
  }

  /** Prepares a list that goes whole into an array or json column. An empty piece of a split cell is no element. */
  private wholeList(list: readonly FieldValue[]): TypedCell {
    this.elementReader ??= this.with({ column: { ...this.spec.column, kind: 'text' }, defaultText: undefined });
    const { elementReader } = this;
    const prepared = (items: readonly FieldValue[]): Json[] =>
      items.flatMap((item): Json[] => {
        if (isList(item)) return [prepared(item)];
        const cell = elementReader.prepare(item);
        return cell === null && item !== null ? [] : [cell];
      });
    return { kind: 'json', text: jsonText(prepared(list)) };
  }

  private asRowError(error: unknown): unknown {
    const { column, field } = this.spec;
    return error instanceof InvalidValue ? invalidValue(field?.name ?? null, column.name, error) : error;
  }
}

/** The canonical text of a value that the migration itself gives, such as a default. Throws `InvalidValue`. */
export function writtenValue(column: Column, text: string, settings: InputSettings): string {
  return cellValue(column, asWritten(column, text), notationOf(settings));
}

function isEmpty(text: string, { nulls }: InputSettings): boolean {
  return text === '' || (nulls?.includes(text) ?? false);
}

function isNullWord(text: string): boolean {
  // The test on the first character spares most numbers and dates a lookup in the set.
  return (text[0]! > '9' || text[0] === '#') && NULL_WORDS.has(text.toUpperCase());
}

/** The steps that the migration asks for, in the order in which they apply. */
function rewritesFor({ column, settings, filter }: ReaderSpec, takesNoWords: boolean): Rewrite[] {
  if (filter) return [{ apply: filtering(filter, column, settings, takesNoWords), changesText: true }];
  if (takesNoWords) return [{ apply: (cell) => (isNullWord(textIn(cell)) ? null : cell), changesText: false }];
  return [];
}

/**
 * A filter's literals come before the words for "no value", so that `NA` can be mapped. Its patterns come after them.
 */
function filtering(filter: Filter, column: Column, settings: InputSettings, takesNoWords: boolean): Rewrite['apply'] {
  const trimmedOutput = (output: string | null): string | null => output && (cleaned(output, settings) || null);
  return (cell) => {
    const text = textIn(cell);
    const literal = filter.literal(text);
    if (literal !== undefined) {
      const output = trimmedOutput(literal);
      return output && asWritten(column, output);
    }
    if (takesNoWords && isNullWord(text)) return null;
    const replaced = filter.pattern(text);
    if (replaced === undefined) return cell;
    // What a pattern makes of a text cell is still in the file's notation, but a typed cell's text never was.
    const output = trimmedOutput(replaced);
    return output && typeof cell !== 'string' ? asWritten(column, output) : output;
  };
}
