import { RowError, RowgraftError } from '../errors.js';
import { addTo } from '../maps.js';
import { unlink } from '../model/records/links.js';
import { ownerOf, ownerReference, withDependents } from '../model/records/ownership.js';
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
import { findStored } from './finding.js';
import type { Session } from './session.js';

/** Deletes records with their stored dependents, whether or not those are in memory or their foreign keys cascade. */
export async function deleteAll(session: Session, records: readonly object[]): Promise<void> {
  const found = await findStored(session, records, () => true);
  const byType = new Map<RecordType, object[]>();
  for (const record of records) {
    if (!found.has(record)) throw new RowgraftError(`${printRecord(record)} cannot be deleted: it does not exist`);
    const type = session.bound.types.find(({ name }) => name === storedType(typeOf(record)).name)!;
    addTo(byType, type, record);
  }
  try {
    for (const [type, group] of byType) {
      const columns = primaryKeyOf(type)?.columns ?? type.columns;
      const tuples = group.map((record) =>
        columns.map((column) => {
          const value = found.get(record)!.get(column.name);
          return value == null ? null : textOf(column, value);
        }),
      );
      const search = { type, parts: columns.map((column) => ({ column })), indexed: false };
      await deleteFound(
        session.connection,
        type,
        await findRecords(session.connection, search, tuples, type.columns, { locks: true }),
        new Set(),
      );
    }
  } catch (error) {
    throw isDatabaseError(error) && classifyError(error) === 'row' ? new RowError(databaseRefusal(error, [])) : error;
  }
  for (const record of records) for (const gone of withDependents(record)) session.savedValues.delete(gone);
  for (const record of records) session.deleted.set(record, () => forget(record));
}

async function deleteFound(
  connection: Connection,
  type: RecordType,
  found: readonly FoundRecord[],
  seen: Set<string>,
): Promise<void> {
  const records = found.filter(({ location }) => {
    const identity = JSON.stringify([type.name, location]);
    return !seen.has(identity) && seen.add(identity);
  });
  if (records.length === 0) return;
  const follow = async (reference: Reference): Promise<void> =>
    deleteFound(connection, reference.to, await relatedRecords(connection, reference, records), seen);
  const memberships = type.references.flatMap(({ join }) => join?.near.inverse ?? []);
  const dependents = type.references.filter(leadsToDependents);
  for (const reference of new Set([...dependents, ...memberships]))
    if (reference.inverse.foreignKey) await follow(reference);
  await deleteRecords(connection, type, records);
  for (const reference of dependents.filter(holdsKey)) await follow(reference);
}

/** Takes a deleted record out of what would save it again, and its generated ids from it and its dependents. */
function forget(record: object): void {
  const owner = ownerOf(record);
  if (owner) unlink(record, ownerReference(record)!, owner, null);
  for (const gone of withDependents(record)) {
    const type = typeOf(gone);
    for (const reference of type.references.filter(({ join }) => join)) {
      for (const member of membersOf(gone, reference)) unlink(gone, reference, member, null);
    }
    for (const column of primaryKeyOf(type)?.columns.filter(fillsItself) ?? []) delete valuesOf(gone)[column.name];
  }
}
