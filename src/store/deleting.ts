// A store's `delete`: removes records from the database with their dependents and their many-to-many memberships.

import { RowError, RowgraftError } from '../errors.js';
import { addTo } from '../maps.js';
import { unlink } from '../model/records/links.js';
import { ownerReference, withDependents } from '../model/records/ownership.js';
import { printRecord } from '../model/records/printing.js';
import { membersOf, typeOf, valuesOf } from '../model/records/state.js';
import {
  fillsItself,
  holdsKey,
  leadsToDependents,
  primaryKeyOf,
  type RecordType,
  type Reference,
  storedType,
} from '../model/types.js';
import { textOf } from '../model/values/typed.js';
import { classifyError, isDatabaseError } from '../postgres/errors.js';
import type { Connection } from '../postgres/sql.js';
import { deleteRecords } from '../postgres/statements/changes.js';
import { findRecords, type FoundRecord } from '../postgres/statements/lookups.js';
import { databaseRefusal } from '../writer/faults.js';
import { relatedRecords } from '../writer/related.js';
import type { StoredValues } from './fetched-values.js';
import { findStored } from './finding.js';
import type { Session } from './session.js';

/** Deletes records with their stored dependents, whether or not those are in memory or their foreign keys cascade. */
export async function deleteAll(session: Session, records: readonly object[]): Promise<void> {
  const found = await findStored(session, records, () => true);
  const byType = new Map<RecordType, StoredValues[]>();
  for (const record of records) {
    const stored = found.get(record);
    if (!stored) throw new RowgraftError(`${printRecord(record)} cannot be deleted: it does not exist`);
    const type = session.boundModel.types.find(({ name }) => name === storedType(typeOf(record)).name)!;
    addTo(byType, type, stored);
  }
  try {
    for (const [type, group] of byType) {
      const locked = await lockRecords(session.connection, type, group);
      await deleteFound(session.connection, type, locked, new Set());
    }
  } catch (error) {
    throw isDatabaseError(error) && classifyError(error) === 'row' ? new RowError(databaseRefusal(error, [])) : error;
  }
  for (const record of records) for (const deleted of withDependents(record)) session.savedValues.delete(deleted);
  for (const record of records) session.deleted.set(record, () => forget(record));
}

/** Finds and locks stored records by their primary key, or by all their columns if the table has no primary key. */
function lockRecords(connection: Connection, type: RecordType, group: readonly StoredValues[]): Promise<FoundRecord[]> {
  const columns = primaryKeyOf(type)?.columns ?? type.columns;
  const tuples = group.map((stored) =>
    columns.map((column) => {
      const value = stored.get(column.name);
      return value == null ? null : textOf(column, value);
    }),
  );
  const search = { type, parts: columns.map((column) => ({ column })), indexed: false };
  return findRecords(connection, search, tuples, type.columns, { locks: true });
}

/** Deletes records and all that they own. `seen` holds the records already reached, so that a cycle of owners ends. */
async function deleteFound(
  connection: Connection,
  type: RecordType,
  found: readonly FoundRecord[],
  seen: Set<string>,
): Promise<void> {
  const records: FoundRecord[] = [];
  for (const record of found) {
    const identity = JSON.stringify([type.name, record.location]);
    if (seen.has(identity)) continue;
    seen.add(identity);
    records.push(record);
  }
  if (records.length === 0) return;
  const follow = async (reference: Reference): Promise<void> =>
    deleteFound(connection, reference.to, await relatedRecords(connection, reference, records), seen);
  const memberships = type.references.flatMap(({ join }) => join?.near.inverse ?? []);
  const dependents = type.references.filter(leadsToDependents);
  // Whichever side holds the foreign key is deleted first.
  for (const reference of new Set([...dependents, ...memberships])) {
    if (reference.inverse.foreignKey) await follow(reference);
  }
  await deleteRecords(connection, type, records);
  for (const reference of dependents.filter(holdsKey)) await follow(reference);
}

/**
 * Unlinks a deleted record from its owner and from many-to-many collections, since saving those would create it again.
 * The record and its dependents also lose their generated ids.
 */
function forget(record: object): void {
  const toOwner = ownerReference(record);
  if (toOwner) for (const owner of membersOf(record, toOwner)) unlink(record, toOwner, owner, null);
  for (const deleted of withDependents(record)) {
    const type = typeOf(deleted);
    for (const reference of type.references.filter(({ join }) => join)) {
      for (const member of membersOf(deleted, reference)) unlink(deleted, reference, member, null);
    }
    for (const column of primaryKeyOf(type)?.columns.filter(fillsItself) ?? []) delete valuesOf(deleted)[column.name];
  }
}
