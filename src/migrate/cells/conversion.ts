import type { Column } from '../../model/types.js';
import { canonicalText } from '../../model/values/canonical.js';
import { badValue, InvalidValue, invalidValue, sheetError } from '../../model/values/invalid-value.js';
import { hasLostDigits } from '../../model/values/lost-digits.js';
import { isDated, isNumeric, type Notation, readValue } from '../../model/values/notation.js';
import { PLAIN_NUMBER } from '../../model/values/number-notation.js';
import { arrayLiteral, exactJson, textOf } from '../../model/values/typed.js';
import type { InputSettings } from '../input-settings.js';
import type { Assignment } from '../plan/parts.js';
import { cleaned } from './cleaning.js';
import { type FieldValue, isList } from './json-paths.js';
import { cellOf, type Json, jsonIn, jsonText } from './json-values.js';
import { type Cell, textIn, type TypedCell } from './source-row.js';
import { hasOnlyAttributes } from './xml-values.js';

const NULL_WORDS = new Set(['NULL', '\\N', 'NA', 'N/A', '#N/A']);
/** Beyond this, a number with an exponent has been through a float and lost digits. */
const EXACT_IN_A_FLOAT = 1e15;

/** The arrays whose elements the file may write in its own notation. */
const ELEMENT_KINDS = new Map<string, Column['kind']>([
  ['numeric[]', 'decimal'],
  ['date[]', 'date'],
  ['timestamp without time zone[]', 'timestamp'],
  ['timestamp with time zone[]', 'timestamptz'],
]);

type Destination = Pick<Assignment, 'column' | 'field' | 'isKey'>;

/** A cell trimmed and filtered, or null if that leaves it empty. */
export function filteredCell(assignment: Assignment, value: FieldValue, settings: InputSettings): Cell {
  if (value === null) return null;
  if (isList(value)) return wholeList(assignment, value, settings);
  const { filter, column } = assignment;
  const wordless = isNumeric(column) || isDated(column) || column.kind === 'boolean';
  if (typeof value !== 'string' && assignment.field?.fromXml && column.kind !== 'json' && hasOnlyAttributes(value))
    return null;
  const text = typeof value === 'string' ? cleaned(value, settings, wordless) : value.text;
  if (text === '' || settings.nulls?.includes(text)) return null;
  const literal = outputOf(filter?.literal(text), settings);
  if (literal !== undefined) return literal && asWritten(column, literal);
  // The test on the first character spares most numbers and dates a hash.
  if (wordless && (text[0]! > '9' || text[0] === '#') && NULL_WORDS.has(text.toUpperCase())) return null;
  const replaced = outputOf(filter?.pattern(text), settings);
  if (replaced === undefined) return typeof value === 'string' ? text : value;
  return replaced && typeof value !== 'string' ? asWritten(column, replaced) : replaced;
}

function outputOf(output: string | null | undefined, settings: InputSettings): string | null | undefined {
  return output && (cleaned(output, settings) || null);
}

/** Text from the migration or a shim, whose `1.5` has a decimal point whatever the file's numbers have. */
export function asWritten(column: Column, text: string): string | TypedCell {
  if (column.kind === 'json') return { kind: 'json', text };
  return isNumeric(column) && PLAIN_NUMBER.test(text) ? { kind: 'number', text } : text;
}

/** A list that goes whole into an array or json column. An empty piece of a split cell is no element. */
function wholeList(assignment: Assignment, list: readonly FieldValue[], settings: InputSettings): TypedCell {
  const element = { ...assignment, column: { ...assignment.column, kind: 'text' as const } };
  const filtered = (items: readonly FieldValue[]): Json[] =>
    items.flatMap((item): Json[] => {
      if (isList(item)) return [filtered(item)];
      const cell = filteredCell(element, item, settings);
      return cell === null && item !== null ? [] : [cell];
    });
  return { kind: 'json', text: jsonText(filtered(list)) };
}

/** The JSON for a key within a json column. Text stays text, whatever it looks like. */
function keyValue(key: Column, cell: string | TypedCell, isTyped: boolean): string {
  if (typeof cell === 'object' && cell.kind === 'error') throw sheetError(cell.text);
  const text = canonicalText(key, textIn(cell));
  return typeof cell === 'object' && (isTyped || text[0] === '[') ? text : JSON.stringify(text);
}

/** The canonical text of a cell that is not empty. Throws `InvalidValue`. */
export function cellValue(column: Column, cell: string | TypedCell, notation: Notation): string {
  if (column.within) return keyValue(column, cell, false);
  if (typeof cell === 'string') return readValue(column, cell, notation);
  const { kind, text } = cell;
  if (kind === 'error') throw sheetError(text);
  if (kind === 'number' && isNumeric(column)) {
    if (cell.isPercent && notation.percent === 'number') return canonicalText(column, `${text}e2`);
    const isWhole = /e/i.test(text) && Math.abs(Number(text)) < EXACT_IN_A_FLOAT && column.kind !== 'float';
    return canonicalText(
      column,
      isWhole ? canonicalText({ ...column, kind: 'decimal', precision: undefined }, text) : text,
    );
  }
  if (kind === 'number' || column.kind === 'json' || !/^[[{]/.test(text)) return readValue(column, text, notation);
  if (text[0] === '{') throw badValue('unexpected-object', text);
  if (column.kind !== 'array') throw badValue('unexpected-list', text);
  const elementKind = ELEMENT_KINDS.get(column.castType);
  const element = (item: Json): unknown => {
    if (item !== null && /^jsonb?\[/.test(column.castType)) return jsonText(item);
    if (typeof item === 'string' && elementKind)
      return readValue({ ...column, kind: elementKind }, item, { ...notation, decimal: notation.decimal ?? '.' });
    return Array.isArray(item) ? item.map(element) : item === null ? null : textIn(cellOf(item));
  };
  return canonicalText(column, arrayLiteral((jsonIn(cell) as Json[]).map(element)));
}

/** Whether a spreadsheet may have rounded it. A number in JSON or Parquet is as its program wrote it. */
export function isRounded(cell: string | TypedCell, field: Destination['field']): boolean {
  return typeof cell === 'string'
    ? hasLostDigits(cell)
    : cell.kind === 'number' && field?.isTyped === false && hasLostDigits(cell.text);
}

/** The canonical text of a file's cell. Throws `RowError`. */
export function convertedCell({ column, field, isKey }: Destination, cell: string | TypedCell): string {
  try {
    if (isKey && isRounded(cell, field)) throw badValue('lost-digits', textIn(cell));
    if (column.within) return keyValue(column, cell, field?.isTyped ?? false);
    const isJsonString = column.kind === 'json' && field?.fromJson && typeof cell === 'string';
    return cellValue(column, isJsonString ? JSON.stringify(cell) : cell, field?.notation ?? {});
  } catch (error) {
    throw error instanceof InvalidValue ? invalidValue(field?.name ?? null, column.name, error) : error;
  }
}

/** The canonical text of what a shim gives. Throws `RowError`. */
export function converted(destination: Destination, value: unknown): string {
  const { column, field } = destination;
  if (typeof value === 'string') return convertedCell(destination, asWritten(column, value));
  try {
    return column.within ? exactJson(value) : textOf(column, value);
  } catch (error) {
    throw error instanceof InvalidValue ? invalidValue(field?.name ?? null, column.name, error) : error;
  }
}
