// A path can fill a virtual column as it does any other, though no table has that column. There are two kinds: `@id`,
// and a key within a json column. Each virtual column is one object, so columns can be compared with `===`.

import { RowgraftError } from '../errors.js';
import { getOrAdd } from '../maps.js';
import { findNamed } from './names.js';
import type { Column, Key, RecordType } from './types.js';

const VIRTUAL = {
  kind: 'text',
  sqlType: 'text',
  castType: 'text',
  nullable: true,
  mandatory: false,
  index: -1,
} as const;

/** A record's id in the system that its file came from. The ledger keeps it. */
export const EXTERNAL_ID: Column = { ...VIRTUAL, name: '@id' };

/** The key made of `@id`, which is tried before the table's own keys. */
export const ID_KEY: Key = {
  parts: [{ column: EXTERNAL_ID }],
  columns: [EXTERNAL_ID],
  primary: false,
  nullsEqual: false,
};

export function isVirtual({ index }: Column): boolean {
  return index < 0;
}

/** The table's real columns behind these columns. An `@id` has none, and a json key has its json column. */
export function storedColumns(columns: readonly Column[]): Column[] {
  return columns.flatMap((column) => column.within?.column ?? (isVirtual(column) ? [] : column));
}

const jsonKeysByColumn = new WeakMap<Column, Map<string, Column>>();

/** The virtual column for a key at any depth within a json column. Its values are JSON. */
export function jsonKey(column: Column, keys: readonly string[]): Column {
  return getOrAdd(
    getOrAdd(jsonKeysByColumn, column, () => new Map()),
    JSON.stringify(keys),
    (): Column => ({
      ...VIRTUAL,
      name: [column.name, ...keys].join('.'),
      computed: column.computed,
      within: { column, keys },
    }),
  );
}

/** The key that a path such as `settings.theme.colour` names, if it starts at a json column. */
export function findJsonKey(type: RecordType, [first = '', ...keys]: readonly string[]): Column | undefined {
  const column = keys.length > 0 ? findNamed(type.columns, first) : undefined;
  if (column?.kind !== 'json') return undefined;
  if (keys.includes('')) throw new RowgraftError(`a key in ${column.name} needs a name`);
  return jsonKey(column, keys);
}
