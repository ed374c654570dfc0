import { RowgraftError } from '../errors.js';
import { quoted, suggestion } from '../text.js';
import { locateColumn, placesOf } from './columns.js';
import type { FieldMapping, Migration } from './migration.js';
import type { Cell } from './row.js';

/** A cell, or a list of them, as deep as the field has lists. */
export type FieldValue = Cell | readonly FieldValue[];

/** A mapped column of the file. */
export interface Field {
  readonly index: number;
  readonly mapping: FieldMapping;
  /** The column's name in the file's header. */
  readonly name: string;
  /** Its place in the header. */
  readonly place: number;
  /** The lists that the field lies in, the outermost first. */
  readonly lists: readonly string[];
  /** Its values are the elements of its last list, not properties of them. */
  readonly endsInList: boolean;
  read(cells: readonly Cell[]): FieldValue;
}

export function compileFields(migration: Migration, header: readonly string[]): Field[] {
  const mapped = migration.fields.map(({ column }) => column);
  const separators = new Map<number, string>();
  for (const { column, separator, place } of migration.split) {
    const places = placesOf(mapped, column);
    if (places.length === 0) {
      throw new RowgraftError(`${place}: ${quoted(column)} is not a mapped column. ${suggestion(column, mapped)}`);
    }
    for (const index of places) separators.set(index, separator);
  }

  return migration.fields.map((mapping, index) => {
    const place = locateColumn(header, mapping);
    const name = header[place]!;
    const separator = separators.get(index);
    const field = { index, mapping, name, place, endsInList: separator !== undefined };
    if (separator === undefined) return { ...field, lists: [], read: (cells) => cells[place] ?? null };
    const split = (cell: Cell | undefined): FieldValue =>
      !cell?.trim() || migration.input.nulls?.includes(cell.trim()) ? null : cell.split(separator);
    return { ...field, lists: [name], read: (cells) => split(cells[place]) };
  });
}

/** The part of a field's value that belongs to one element of its lists. */
export function valueAt(value: FieldValue, element: readonly number[], depth: number): FieldValue {
  let found: FieldValue = value;
  for (let level = 0; level < depth && found !== null; level++) {
    found = (found as readonly FieldValue[])[element[level]!] ?? null;
  }
  return found;
}
