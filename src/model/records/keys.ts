// Reads the keys of a record in memory. Where a reference is set, the referenced record stands for its foreign key.

import { type Column, holdsKey, type Key, type KeyedReference, primaryKeyOf, type RecordType } from '../types.js';
import { referencedRecord, typeOf, valueIn } from './state.js';

/** The reference that is set on a record and fills a column, with the record that it leads to. */
export function filledByReference(
  record: object,
  column: Column,
): { reference: KeyedReference; referenced: object } | undefined {
  for (const reference of typeOf(record).references) {
    if (!holdsKey(reference) || !reference.foreignKey.columns.includes(column)) continue;
    const referenced = referencedRecord(record, reference);
    if (referenced) return { reference, referenced };
  }
  return undefined;
}

/** The reference that is set on a record and fills a column. */
export function referenceFilling(record: object, column: Column): KeyedReference | undefined {
  return filledByReference(record, column)?.reference;
}

/** A key's parts: values, and for a foreign key the record that it refers to. Undefined if a part is missing. */
export function keyParts(record: object, key: Key | undefined): unknown[] | undefined {
  const parts: unknown[] = [];
  const seenReferences = new Set<KeyedReference>();
  for (const column of key?.columns ?? []) {
    const reference = referenceFilling(record, column);
    if (reference && seenReferences.has(reference)) continue;
    if (reference) seenReferences.add(reference);
    parts.push(reference ? referencedRecord(record, reference) : valueIn(record, column));
  }
  return parts.length === 0 || parts.some((part) => part == null) ? undefined : parts;
}

function keyValue(record: object, key: Key | undefined): unknown {
  const parts = keyParts(record, key);
  return parts?.length === 1 ? parts[0] : parts;
}

/** The secondary key, then the alternates. A partial index is left out: only the database can test its predicate. */
export function naturalKeysOf(type: RecordType): Key[] {
  return type.keys.filter((key) => !key.primary && !key.predicate);
}

/** The value of the primary key, or a list if it has several parts. Undefined if a part is missing. */
export function primaryKey(record: object): unknown {
  return keyValue(record, primaryKeyOf(typeOf(record)));
}

export function secondaryKey(record: object): unknown {
  return keyValue(record, naturalKeysOf(typeOf(record))[0]);
}

/** The value of the first alternate key that is complete. */
export function alternateKey(record: object): unknown {
  const values = naturalKeysOf(typeOf(record)).map((key) => keyValue(record, key));
  return values.slice(1).find((value) => value !== undefined);
}

/** The value of the first complete key among the primary, secondary and alternate keys. */
export function keyOf(record: object): unknown {
  return primaryKey(record) ?? secondaryKey(record) ?? alternateKey(record);
}
