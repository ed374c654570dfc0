import {
  type Column,
  fillsItself,
  holdsKey,
  isSetIn,
  type KeyedReference,
  type RecordType,
  scopeText,
} from '../model/types.js';
import type { Connection } from '../postgres/sql.js';
import { findRecords } from '../postgres/statements/lookups.js';
import { isKnown, PendingValue, type RecordValues } from './state/records.js';
import { type Change, type ChangedValues, sampleText } from './state/sample.js';

const DEEPEST = 3;

/** Names the records of a change by values that its file could have. */
export async function byKeys(
  connection: Connection,
  { fields }: Change,
  { type, before, after }: ChangedValues,
): Promise<Change['byKeys']> {
  const named = new Map<string, Change['fields'][number]>();
  for (const field of fields) {
    const column = type.columns.find(({ name }) => name === field.name)!;
    const reference = referenceOf(type, column, after!) ?? referenceOf(type, column, before ?? []);
    const nameIn = async (values: RecordValues = []): Promise<string | null> =>
      (await referredName(connection, reference!, values, 1)) ?? null;
    if (reference) {
      named.set(reference.name, { name: reference.name, old: await nameIn(before), new: await nameIn(after) });
    } else if (!(after![column.index] instanceof PendingValue)) {
      named.set(field.name, field);
    }
  }
  return { record: await nameOf(connection, type, (before ?? after)!, 0), fields: [...named.values()] };
}

function referenceOf(type: RecordType, column: Column, values: RecordValues): KeyedReference | undefined {
  if (scopeText(type, column) !== undefined) return undefined;
  return type.references
    .filter(holdsKey)
    .find(({ foreignKey }) => foreignKey.columns.includes(column) && isSetIn(foreignKey, ({ index }) => values[index]));
}

/** A key that is not generated, or else its first texts. */
function namingColumns(type: RecordType, values: RecordValues): readonly Column[] {
  const isGiven = (column: Column): boolean => values[column.index] != null;
  const keys = type.keys
    .toSorted((a, b) => Number(a.primary) - Number(b.primary))
    .filter(({ columns }) => columns.every(isGiven));
  const natural = keys.find(({ columns, primary }) => !primary || !columns.some(fillsItself));
  const texts = type.columns.filter((column) => column.kind === 'text' && isGiven(column)).slice(0, 2);
  const columns = natural?.columns ?? (texts.length > 0 ? texts : (keys[0]?.columns ?? []));
  return columns.filter((column) => scopeText(type, column) === undefined || columns.length === 1);
}

async function nameOf(connection: Connection, type: RecordType, values: RecordValues, depth: number): Promise<string> {
  const parts = new Set<string>();
  for (const column of namingColumns(type, values)) {
    const reference = depth < DEEPEST ? referenceOf(type, column, values) : undefined;
    const other = reference && (await referredName(connection, reference, values, depth + 1));
    parts.add(other ? `${reference.name} (${other})` : `${column.name} ${sampleText(values[column.index])}`);
  }
  return [...parts].join(', ');
}

async function referredName(
  connection: Connection,
  { to, foreignKey }: KeyedReference,
  values: RecordValues,
  depth: number,
): Promise<string | undefined> {
  const tuple = foreignKey.columns.map(({ index }) => values[index] ?? null);
  if (tuple.includes(null)) return undefined;
  if (!isKnown(tuple)) {
    const record = tuple.find((value) => value instanceof PendingValue)!.source?.record;
    return (record && (await nameOf(connection, record.table.type, record.values, depth))) || `a new ${to.name}`;
  }
  const search = { type: to, parts: foreignKey.referencedColumns.map((column) => ({ column })), indexed: true };
  const [found] =
    to.spec.privileges?.select === false ? [] : await findRecords(connection, search, [tuple], to.columns);
  return (found && (await nameOf(connection, to, found.texts, depth))) || tuple.join(', ');
}
