// Converts one cell to the canonical text of a column's type. A property's reader calls this as its last step.

import type { Column } from '../../model/types.js';
import { canonicalText } from '../../model/values/canonical.js';
import { badValue, sheetError } from '../../model/values/invalid-value.js';
import { isNumeric, type Notation, readValue } from '../../model/values/notation.js';
import { PLAIN_NUMBER } from '../../model/values/number-notation.js';
import { arrayLiteral } from '../../model/values/typed.js';
import { cellOf, type Json, jsonIn, jsonText } from './json-values.js';
import { textIn, type TypedCell } from './source-row.js';

/** From this size on, a number with an exponent has been through a float and lost digits. */
const EXACT_IN_A_FLOAT = 1e15;

/** The array types whose elements may be in the file's own notation, and the kind of their elements. */
const ELEMENT_KINDS = new Map<string, Column['kind']>([
  ['numeric[]', 'decimal'],
  ['date[]', 'date'],
  ['timestamp without time zone[]', 'timestamp'],
  ['timestamp with time zone[]', 'timestamptz'],
]);

/**
 * Makes a cell of a text from the migration or a shim. There `1.5` has a decimal point, whatever the file's numbers
 * have.
 */
export function asWritten(column: Column, text: string): string | TypedCell {
  if (column.kind === 'json') return { kind: 'json', text };
  return isNumeric(column) && PLAIN_NUMBER.test(text) ? { kind: 'number', text } : text;
}

/**
 * The JSON for a key within a json column. A cell becomes a JSON string unless it is a list, or the input gave its
 * type.
 */
export function jsonKeyValue(key: Column, cell: string | TypedCell, isTyped: boolean): string {
  if (typeof cell === 'object' && cell.kind === 'error') throw sheetError(cell.text);
  const text = canonicalText(key, textIn(cell));
  return typeof cell === 'object' && (isTyped || text[0] === '[') ? text : JSON.stringify(text);
}

/** The canonical text of a cell that is not empty. Throws `InvalidValue`. */
export function cellValue(column: Column, cell: string | TypedCell, notation: Notation): string {
  if (column.within) return jsonKeyValue(column, cell, false);
  if (typeof cell === 'string') return readValue(column, cell, notation);
  const { kind, text } = cell;
  if (kind === 'error') throw sheetError(text);
  if (kind === 'number' && isNumeric(column)) return typedNumberValue(column, cell, notation);
  if (kind === 'number' || column.kind === 'json' || !/^[[{]/.test(text)) return readValue(column, text, notation);
  if (text[0] === '{') throw badValue('unexpected-object', text);
  if (column.kind !== 'array') throw badValue('unexpected-list', text);
  return arrayValue(column, jsonIn(cell) as Json[], notation);
}

/** Converts a cell that its file marks as a number. Its text is plain, so the file's decimal mark does not apply. */
function typedNumberValue(column: Column, { text, isPercent }: TypedCell, notation: Notation): string {
  if (isPercent && notation.percent === 'number') return canonicalText(column, `${text}e2`);
  const hasHarmlessExponent = /e/i.test(text) && Math.abs(Number(text)) < EXACT_IN_A_FLOAT && column.kind !== 'float';
  if (!hasHarmlessExponent) return canonicalText(column, text);
  // An integer column would refuse `1.5e3` as having lost digits, so the number is first written out in full.
  const inFull = canonicalText({ ...column, kind: 'decimal', precision: undefined }, text);
  return canonicalText(column, inFull);
}

function arrayValue(column: Column, items: readonly Json[], notation: Notation): string {
  const elementKind = ELEMENT_KINDS.get(column.castType);
  const elementOf = (item: Json): unknown => {
    if (item === null) return null;
    if (/^jsonb?\[/.test(column.castType)) return jsonText(item);
    if (typeof item === 'string' && elementKind) {
      return readValue({ ...column, kind: elementKind }, item, { ...notation, decimal: notation.decimal ?? '.' });
    }
    return Array.isArray(item) ? item.map(elementOf) : textIn(cellOf(item));
  };
  return canonicalText(column, arrayLiteral(items.map(elementOf)));
}
