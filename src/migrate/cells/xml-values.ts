// The XML reader gives an element that has attributes as a JSON object, with a key `@name` for each attribute. These
// functions let a mapping use such an element as a plain value.

import { type FieldValue, isList, XML_TEXT } from './json-paths.js';
import { cellOf, jsonIn, JsonObject } from './json-values.js';
import type { TypedCell } from './source-row.js';

/** Replaces an element by its own text, if it has any: `<price currency="EUR">2</price>` becomes `2`. */
export function elementText(value: FieldValue): FieldValue {
  if (isList(value)) return value.map(elementText);
  const element = jsonIn(value);
  const text = element instanceof JsonObject ? element.entries.find(([key]) => key === XML_TEXT) : undefined;
  return text ? cellOf(text[1]) : value;
}

/** Whether a cell is an element with neither text nor children, which counts as empty. */
export function hasOnlyAttributes(cell: TypedCell): boolean {
  const element = jsonIn(cell);
  return element instanceof JsonObject && element.entries.every(([key]) => key.startsWith('@'));
}
