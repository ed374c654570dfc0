// Deletes records together with their dependents, and makes the journal entries from which undo can bring them back. A
// migration's `absent` key deletes in this way.

import { messageOf } from '../errors.js';
import { holdsKey, leadsToDependents, type RecordType, type Reference } from '../model/types.js';
import type { SessionSettings } from '../postgres/connection/settings.js';
import { unlessRefused } from '../postgres/connection/transaction.js';
import { isolateRefused } from '../postgres/isolate.js';
import type { Connection, Text } from '../postgres/sql.js';
import { checkDeferred, deleteRecords, lockedImages } from '../postgres/statements/changes.js';
import type { Located } from '../postgres/statements/locator.js';
import type { FoundRecord } from '../postgres/statements/lookups.js';
import { referrersOf } from '../postgres/statements/referrers.js';
import { identityOf, splitStamp } from '../postgres/statements/stamps.js';
import { entryFor, type JournalEntry } from './journal/entry.js';
import { declined, isRefusal, withoutCascade } from './not-written.js';
import { relatedRecords } from './related.js';

/** What became of some records that were to be deleted. */
export interface Deleted {
  readonly entries: JournalEntry[];
  /** The deleted records and their deleted dependents, each with all its columns. */
  readonly records: { readonly type: RecordType; readonly texts: readonly Text[] }[];
  /** The requested records that were not deleted, each with the reason. */
  readonly left: Map<FoundRecord, string>;
}

interface PlannedDeletion extends FoundRecord {
  /** The record that the caller asked to delete: this record, or an owner of it. */
  readonly requested: FoundRecord;
}

/** Thrown to roll back an attempt in which some records turned out to be referred to. */
class SomeAreReferred extends Error {}

/**
 * Deletes records with their dependents. The records must be locked, and must have all their columns. A record is left
 * whole if anything else refers to it or to any of its dependents, so the database never cascades into a record that
 * the journal lacks.
 */
export async function deleteWithDependents(
  connection: Connection,
  session: SessionSettings,
  type: RecordType,
  records: readonly FoundRecord[],
): Promise<Deleted> {
  const result: Deleted = { entries: [], records: [], left: new Map() };
  // An attempt that has to leave some records is rolled back, and repeated without them.
  const deleteGroup = async (group: readonly FoundRecord[]): Promise<void> => {
    for (;;) {
      const attempt = new Attempt(connection, session);
      const deletions = group
        .filter((record) => !result.left.has(record))
        .map((requested) => ({ ...requested, requested }));
      await unlessRefused(
        connection,
        (error) => error instanceof SomeAreReferred,
        async () => {
          await attempt.delete(type, deletions);
          if (attempt.left.size > 0) throw new SomeAreReferred();
          await checkDeferred(connection);
        },
      );
      for (const [record, reason] of attempt.left) result.left.set(record, reason);
      if (attempt.left.size > 0) continue;
      for (const entry of attempt.entries) result.entries.push(entry);
      for (const record of attempt.records) result.records.push(record);
      return;
    }
  };
  const refusals = await isolateRefused(connection, records, deleteGroup, isRefusal);
  for (const { item, error } of refusals) result.left.set(item, messageOf(error));
  return result;
}

/** One try at deleting a group of records. The caller must roll it back if it leaves any record. */
class Attempt implements Deleted {
  readonly entries: Deleted['entries'] = [];
  readonly records: Deleted['records'] = [];
  readonly left: Deleted['left'] = new Map();
  private readonly seen = new Set<string>();

  constructor(
    private readonly connection: Connection,
    private readonly session: SessionSettings,
  ) {}

  async delete(type: RecordType, found: readonly PlannedDeletion[]): Promise<void> {
    const { connection } = this;
    let deletions = this.takeUnseen(type, found);
    if (deletions.length === 0) return;
    if (!type.spec.traceable) {
      for (const { requested } of deletions) this.left.set(requested, `undo could not bring back its ${type.name}`);
      return;
    }

    // Whichever side holds the foreign key must go first: these dependents now, and the others after their owners.
    const dependents = type.references.filter(leadsToDependents);
    for (const reference of dependents) if (!holdsKey(reference)) await this.deleteDependents(reference, deletions);
    const hidden = await this.leaveReferred(type, deletions);
    deletions = deletions.filter(({ requested }) => !this.left.has(requested));
    if (deletions.length === 0) return;

    const befores = await lockedImages(connection, type, deletions, 'update');
    if (befores.includes(null)) throw declined(type, 'delete');
    const seen = { columns: type.columns, hashes: befores.map((before) => splitStamp(before!).hash) };
    const count = await withoutCascade(connection, type, hidden, deletions.length, () =>
      deleteRecords(connection, type, deletions, seen),
    );
    if (count < deletions.length) throw declined(type, 'delete');
    this.entries.push(deletionEntry(type, deletions, befores));
    for (const { texts } of deletions) this.records.push({ type, texts });
    for (const reference of dependents.filter(holdsKey)) await this.deleteDependents(reference, deletions);
  }

  /** Drops the records that this attempt has already met, since several references can lead to the same record. */
  private takeUnseen(type: RecordType, deletions: readonly PlannedDeletion[]): PlannedDeletion[] {
    const unseen: PlannedDeletion[] = [];
    for (const deletion of deletions) {
      const place = placeOf(type, deletion);
      if (this.seen.has(place)) continue;
      this.seen.add(place);
      unseen.push(deletion);
    }
    return unseen;
  }

  private async deleteDependents(reference: Reference, deletions: readonly PlannedDeletion[]): Promise<void> {
    const related = await relatedRecords(this.connection, reference, deletions);
    await this.delete(
      reference.to,
      related.map((record) => ({ ...record, requested: deletions[record.probe]!.requested })),
    );
  }

  /**
   * Notes in `left` the records that something refers to, unless the referrer is being deleted along with them. Returns
   * the tables in which a row-level policy may hide further referrers.
   */
  private async leaveReferred(type: RecordType, deletions: readonly PlannedDeletion[]): Promise<string[]> {
    const { referrers, hidden } = await referrersOf(this.connection, this.session, type, deletions);
    const byPlace = new Map(deletions.map((deletion) => [placeOf(type, deletion), deletion]));
    // A record that stays keeps the records to which it refers, so repeat until no further record stays.
    let leftBefore: number;
    do {
      leftBefore = this.left.size;
      for (const { index, table, location } of referrers) {
        const deletion = deletions[index]!;
        const referrer = location && byPlace.get(placeOf(type, { location }));
        const isReferrerDeleted = referrer && !this.left.has(referrer.requested);
        if (isReferrerDeleted || this.left.has(deletion.requested)) continue;
        this.left.set(
          deletion.requested,
          `a record of ${table} refers to ${deletion.location === deletion.requested.location ? 'it' : `its ${type.name}`}`,
        );
      }
    } while (this.left.size > leftBefore);
    return hidden;
  }
}

/** The journal entry for deleted records. `befores` has the hash and image of each record, in the same order. */
function deletionEntry(type: RecordType, records: readonly FoundRecord[], befores: readonly Text[]): JournalEntry {
  const keyColumns = identityOf(type);
  const stamps = records.map(({ texts, location }, position) => {
    const key = keyColumns.length > 0 ? keyColumns.map(({ index }) => texts[index]) : location.slice(0, 1);
    return `${splitStamp(befores[position]!).hash} ${JSON.stringify(key)}`;
  });
  return entryFor(type, {
    rows: records.map(() => []),
    stamps: stamps.join('\n'),
    befores: befores.join('\n'),
    deleted: true,
  });
}

function placeOf({ name }: RecordType, { location }: Located): string {
  return JSON.stringify([name, location]);
}
