// The library's `serialise` and `deserialise`, which turn a record and its dependents into versioned JSON and back. The
// pipeline's own jobs use the more compact format of `flat/wire.ts`.

import { messageOf, RowgraftError } from '../errors.js';
import { getOrAdd } from '../maps.js';
import type { AnyRecord } from '../model/declared/declaration.js';
import { propertyNamed, typeNamed, unknownProperty } from '../model/names.js';
import type { Model } from '../model/public-model.js';
import { keyParts, referenceFilling } from '../model/records/keys.js';
import { assign } from '../model/records/links.js';
import { withDependents } from '../model/records/ownership.js';
import { blankRecord } from '../model/records/record.js';
import { membersOf, referencedRecord, typeOf, valueIn, valuesOf } from '../model/records/state.js';
import { type Column, declaredName, holdsKey, isReference, leadsToDependents, type Reference } from '../model/types.js';
import { exactJson } from '../model/values/typed.js';

const VERSION = 1;

/** A value that JSON cannot hold exactly is an object with one key, which names its kind. */
type Encoded = string | number | boolean | null | Readonly<Record<string, string>>;

/** One record in the JSON. */
interface Entry {
  readonly type: string;
  readonly values: Readonly<Record<string, Encoded>>;
  /** Each linked record is given by its position in the list of entries, which is its surrogate id. */
  readonly references: Readonly<Record<string, number | readonly number[] | null>>;
}

function encode(value: unknown): Encoded {
  if (typeof value === 'bigint') return { bigint: String(value) };
  if (typeof value === 'number' && (!Number.isFinite(value) || Object.is(value, -0))) {
    return { number: Object.is(value, -0) ? '-0' : String(value) };
  }
  if (value instanceof Uint8Array) return { bytes: Buffer.from(value).toString('base64') };
  if (value instanceof Date) return { date: value.toISOString() };
  return typeof value === 'object' && value !== null ? { json: exactJson(value) } : (value as Encoded);
}

const DECODERS = new Map<string, (text: string) => unknown>([
  ['bigint', BigInt],
  ['number', Number],
  ['bytes', (text) => Buffer.from(text, 'base64')],
  ['date', (text) => new Date(text)],
  // JSON stays text, as records hold it, since parsing it would round big numbers.
  ['json', (text) => text],
]);

function decode(value: Encoded): unknown {
  if (typeof value !== 'object' || value === null) return value;
  const [kind = '', text] = Object.entries(value)[0] ?? [];
  const decoder = DECODERS.get(kind);
  if (!decoder || typeof text !== 'string') throw new RowgraftError('a value is of no known kind');
  return decoder(text);
}

/** The properties that identify a record which is only referred to: its complete keys, or else all its own columns. */
function identifying(record: object): { columns: readonly Column[]; references: readonly Reference[] } {
  const type = typeOf(record);
  const dependentColumns = type.references
    .filter(leadsToDependents)
    .flatMap(({ foreignKey }) => foreignKey?.columns ?? []);
  const keys = type.keys.filter(
    (key) => keyParts(record, key) && !key.columns.some((column) => dependentColumns.includes(column)),
  );
  if (keys.length === 0) return { columns: type.columns, references: type.references.filter(holdsKey) };
  const columns = [...new Set(keys.flatMap((key) => key.columns))];
  return { columns, references: [...new Set(columns.flatMap((column) => referenceFilling(record, column) ?? []))] };
}

/** JSON for a record: its values, its dependents in full, and the other records that they refer to by their keys. */
export function serialise(root: object): string {
  const writtenInFull = withDependents(root);
  const ids = new Map([...writtenInFull].map((record, id) => [record, id]));
  const idOf = (record: object): number => getOrAdd(ids, record, () => ids.size);
  const records: Entry[] = [];
  // The loop also comes to the records that `idOf` adds.
  for (const record of ids.keys()) {
    const { columns, references } = writtenInFull.has(record) ? typeOf(record) : identifying(record);
    const values = columns.flatMap((column) =>
      valueIn(record, column) === undefined ? [] : [[column.name, encode(valueIn(record, column))]],
    );
    const links = references.flatMap((reference): [string, Entry['references'][string]][] => {
      const members = membersOf(record, reference).map(idOf);
      const [firstMember] = members;
      if (firstMember !== undefined) return [[reference.property, reference.many ? members : firstMember]];
      return referencedRecord(record, reference) === null ? [[reference.property, null]] : [];
    });
    records.push({
      type: declaredName(typeOf(record)),
      values: Object.fromEntries(values),
      references: Object.fromEntries(links),
    });
  }
  return JSON.stringify({ rowgraft: VERSION, records });
}

/** Reads back the record that `serialise` wrote. Only the model's types and properties are accepted. */
export function deserialise<D>(model: Model<D>, json: string): AnyRecord {
  try {
    const { rowgraft: version, records: entries } = JSON.parse(json) as { rowgraft?: number; records: Entry[] };
    if (version !== VERSION) {
      throw new RowgraftError(version ? `it has version ${version}: upgrade Rowgraft` : 'it has no version');
    }
    const revived = entries.map((entry) => ({ entry, record: blankRecord(typeNamed(model.inner, entry.type)) }));
    const records = revived.map(({ record }) => record);
    // Collections come first, so that their members keep their order.
    for (const many of [true, false]) {
      for (const { entry, record } of revived) reviveReferences(record, entry, records, many);
    }
    // Values come last, because setting a reference would take away the values of its foreign key.
    for (const { entry, record } of revived) reviveValues(record, entry.values);
    if (!records[0]) throw new RowgraftError('it holds no record');
    return records[0];
  } catch (error) {
    throw new RowgraftError(`cannot read the serialised graph: ${messageOf(error)}`, { cause: error });
  }
}

function reviveReferences(record: object, { references }: Entry, records: readonly object[], many: boolean): void {
  const recordAt = (id: number): object => {
    if (Number.isInteger(id) && records[id]) return records[id];
    throw new RowgraftError('a reference leads to no record');
  };
  for (const [name, held] of Object.entries(references)) {
    const reference = propertyNamed(typeOf(record), name);
    if (!isReference(reference)) throw unknownProperty(typeOf(record), name);
    if (reference.many !== many) continue;
    if (held === null) assign(record, reference, null);
    else assign(record, reference, typeof held === 'number' ? recordAt(held) : held.map(recordAt));
  }
}

function reviveValues(record: object, values: Entry['values']): void {
  const type = typeOf(record);
  for (const [name, value] of Object.entries(values)) {
    if (!type.columns.some((column) => column.name === name)) throw unknownProperty(type, name);
    valuesOf(record)[name] = decode(value);
  }
}
