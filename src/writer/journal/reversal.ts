// Undoes one entry of the journal: deletes the records that it created, restores the records that it updated, or
// inserts again the records that it deleted. A record that has changed since is left alone.

import { messageOf } from '../../errors.js';
import { addTo } from '../../maps.js';
import type { Column, RecordType } from '../../model/types.js';
import { type SessionSettings, withOwnRole } from '../../postgres/connection/settings.js';
import { unlessRefused } from '../../postgres/connection/transaction.js';
import { isDenied } from '../../postgres/errors.js';
import { isolateRefused } from '../../postgres/isolate.js';
import type { Connection, Text } from '../../postgres/sql.js';
import {
  checkDeferred,
  type ColumnValues,
  deleteRecords,
  insertRecords,
  updateRecords,
} from '../../postgres/statements/changes.js';
import { probeIndexOf, valuesAt } from '../../postgres/statements/fragments.js';
import { referrersOf } from '../../postgres/statements/referrers.js';
import {
  keysNotSurelyGone,
  lockByHashes,
  lockByKeys,
  type LockedRecord,
  type StampedTable,
} from '../../postgres/statements/stamped.js';
import { type SplitStamp, splitStamp } from '../../postgres/statements/stamps.js';
import { declined, isRefusal, withoutCascade } from '../not-written.js';
import type { JournalEntry } from './entry.js';

/** One of the entry's records, as it is in the table now. */
interface EntryRecord extends LockedRecord {
  /** The record's index in the entry. */
  readonly index: number;
}

const placeOf = ({ location }: Pick<LockedRecord, 'location'>): string => location.join('\0');

export class Reversal {
  /** The indexes in the entry of the records that were deleted or restored. */
  readonly done: number[] = [];
  /** By index in the entry: the records that were left as they are, each with the reason. */
  readonly left = new Map<number, string>();
  /** For restored records that a trigger has touched: the hash that they had, and the hash that they now have. */
  readonly rehashed: [was: string, became: string][] = [];
  readonly stamps: readonly SplitStamp[];
  private readonly befores?: readonly SplitStamp[];
  private table!: StampedTable;

  constructor(
    private readonly connection: Connection,
    private readonly session: SessionSettings,
    private readonly entry: JournalEntry,
  ) {
    this.stamps = entry.stamps.split('\n').map(splitStamp);
    this.befores = entry.befores?.split('\n').map(splitStamp);
  }

  /**
   * `type` is undefined if the table is gone. `rehashed` holds what earlier reversals have made of the hashes. `isLeft`
   * says whether undoing a later entry had to leave the record with a key. If so, and the record looks as this entry
   * left it, that is the result of someone's edit.
   */
  async run(
    type: RecordType | undefined,
    rehashed: readonly (readonly [was: string, became: string])[],
    isLeft: (key: string) => boolean,
  ): Promise<void> {
    const { entry, stamps, befores } = this;
    const lost = type && entry.columns.find((name) => !type.columns.some((column) => column.name === name));
    if (!type || lost !== undefined) {
      const reason = type
        ? `its column ${lost} is gone, so there is no telling whether it has changed`
        : 'its table is gone';
      for (const index of stamps.keys()) this.left.set(index, reason);
      return;
    }
    const named = (name: string): Column => type.columns.find((column) => column.name === name)!;
    const withImages = befores !== undefined;
    this.table = { type, columns: entry.columns.map(named), key: entry.key.map(named), withImages };

    if (entry.deleted) {
      const all = [...stamps.keys()].map((index) => ({ index }));
      return this.reverse(all, (group) => this.reinsert(group));
    }
    const equalHashes = new Map<string, string[]>();
    for (const [was, became] of rehashed) addTo(equalHashes, was, became);
    const hashesOf = (index: number): string[] => {
      const { hash } = stamps[index]!;
      return [hash, ...(equalHashes.get(hash) ?? [])];
    };
    const isKeyed = entry.key.length > 0;
    const found = await (isKeyed ? this.findByKey(hashesOf) : this.findByContent(hashesOf));
    for (const { index, filled } of found) {
      if (isKeyed && isLeft(stamps[index]!.json)) this.left.set(index, 'it has been changed since');
      else if (!befores && filled !== null) this.left.set(index, `it has a value in the new column ${filled}`);
    }
    const records = found.filter(({ index }) => !this.left.has(index)).reverse();
    await this.reverse(records, (group) => (befores ? this.restore(group) : this.delete(group)));
  }

  /** Runs `work`, which returns the records that it has dealt with. A record that the database refuses is left. */
  private async reverse<T extends { index: number }>(
    records: readonly T[],
    work: (group: readonly T[]) => Promise<readonly T[]>,
  ): Promise<void> {
    const reverse = async (group: readonly T[]): Promise<void> => {
      const done = await work(group);
      await checkDeferred(this.connection);
      for (const { index } of done) {
        this.done.push(index);
        this.left.delete(index);
      }
    };
    const refusals = await isolateRefused(this.connection, records, reverse, isRefusal);
    for (const { item, error } of refusals) this.left.set(item.index, messageOf(error));
  }

  /** Locks and returns the records that still have the hash of their stamp. */
  private async findByKey(hashesOf: (index: number) => string[]): Promise<EntryRecord[]> {
    const keys = JSON.parse(`[${this.stamps.map(({ json }) => json).join()}]`) as Text[][];
    const found = await lockByKeys(this.connection, this.table, keys);
    const missing = [...keys.keys()].filter((index) => !found[index]);
    const hidden = await this.hiddenAmong(missing, keys);
    return found.flatMap((current, index) => {
      if (current && hashesOf(index).includes(current.hash)) return Object.assign(current, { index });
      if (hidden.has(index)) this.left.set(index, 'a row-level policy hides it, or it has been deleted since');
      // A created record that is gone already needs no undoing, and no mention.
      else if (current ?? this.befores) this.left.set(index, `it has been ${current ? 'changed' : 'deleted'} since`);
      return [];
    });
  }

  /**
   * Of the records that the session cannot find, the indexes of those that a policy may only be hiding. The
   * connection's own role is asked, since it is often free of the policies.
   */
  private async hiddenAmong(missing: readonly number[], keys: readonly Text[][]): Promise<Set<number>> {
    const { connection, session, table } = this;
    if (missing.length === 0 || !table.type.spec.rowSecurity) return new Set();
    const missingKeys = missing.map((index) => keys[index]!);
    const positions = await unlessRefused(connection, isDenied, () =>
      withOwnRole(connection, session, () => keysNotSurelyGone(connection, table, missingKeys)),
    );
    return new Set(positions?.map((position) => missing[position]!) ?? missing);
  }

  /** Does the work of `findByKey` for a table with no key, where any record with the same values will do. */
  private async findByContent(hashesOf: (index: number) => string[]): Promise<EntryRecord[]> {
    const records = new Map<string, EntryRecord>();
    let missing = [...this.stamps.keys()];
    // Look first at the places on disk that the stamps name, and only then scan the whole table.
    const stampedPlaces = this.stamps.map(({ json }) => (JSON.parse(json) as Text[])[0] as Text);
    for (const places of [stampedPlaces, undefined]) {
      if (missing.length === 0) break;

      const free = new Map<string, LockedRecord[]>();
      for (const current of await lockByHashes(this.connection, this.table, missing.flatMap(hashesOf), places)) {
        if (!records.has(placeOf(current))) addTo(free, current.hash, current);
      }
      const stillMissing: number[] = [];
      for (const index of missing) {
        const candidates = hashesOf(index).map((hash) => free.get(hash));
        const current = candidates.find((withHash) => withHash?.length)?.pop();
        if (current) records.set(placeOf(current), { ...current, index });
        else stillMissing.push(index);
      }
      missing = stillMissing;
    }
    for (const index of missing) this.left.set(index, 'it has been changed or deleted since');
    return [...records.values()];
  }

  /** A record's hash and image from before the statement. Only entries for updates and deletions have them. */
  private before(index: number): SplitStamp {
    return this.befores![index]!;
  }

  /** Notes a restored record's hash if a trigger has made the record differ from what it was. */
  private noteHash(index: number, became: string): void {
    const was = this.before(index).hash;
    if (became !== was) this.rehashed.push([was, became]);
  }

  private async reinsert<T extends { index: number }>(records: readonly T[]): Promise<readonly T[]> {
    const { type, columns } = this.table;
    const images = records.map(({ index }) => JSON.parse(this.before(index).json) as Text[]);
    const values = columns.flatMap((column, position) =>
      column.computed ? [] : { column, values: valuesAt(images, position) },
    );
    const { rows } = await insertRecords(this.connection, type, records.length, values, {
      locator: false,
      columns: [],
      hashOf: columns,
    });
    if (rows.length < records.length) throw declined(type);
    rows.forEach(([hash], position) => this.noteHash(records[position]!.index, hash!));
    return records;
  }

  private async restore(records: readonly EntryRecord[]): Promise<readonly EntryRecord[]> {
    const { type, columns } = this.table;
    const images = records.map(({ index, image }) => ({
      old: JSON.parse(this.before(index).json) as Text[],
      current: JSON.parse(image!) as Text[],
    }));
    const changed = columns
      .map((column, position) => ({
        column,
        values: images.map(({ old, current }) => (old[position] === current[position] ? undefined : old[position])),
      }))
      .filter(({ column, values }) => !column.computed && values.some((value) => value !== undefined));
    if (changed.length === 0) return records;
    const { referred, hidden } = await this.leaveReferred(records, changed);
    if (referred.size > 0) return this.restore(records.filter((record) => !referred.has(record)));
    const returning = { locator: false, columns: [], hashOf: columns };
    const rows = await withoutCascade(this.connection, type, hidden, records.length, () =>
      updateRecords(this.connection, type, records, changed, returning),
    );
    if (rows.length < records.length) throw declined(type);
    for (const row of rows) {
      const [, hash] = row;
      this.noteHash(records[probeIndexOf(row)]!.index, hash!);
    }
    return records;
  }

  /**
   * Leaves the records whose old values would cascade into other records. Returns them, with the tables in which a
   * policy may hide further referrers.
   */
  private async leaveReferred(
    records: readonly EntryRecord[],
    changed: readonly ColumnValues[],
  ): Promise<{ referred: Set<EntryRecord>; hidden: string[] }> {
    const { type } = this.table;
    const referred = new Set<EntryRecord>();
    const hidden: string[] = [];
    for (const { column, values } of changed) {
      const changing = records.filter((_, position) => values[position] !== undefined);

      const found = await referrersOf(this.connection, this.session, type, changing, column);
      hidden.push(...found.hidden);
      for (const { index, table } of found.referrers) {
        const record = changing[index]!;
        referred.add(record);
        this.left.set(record.index, `a record of ${table} refers to its ${column.name}`);
      }
    }
    return { referred, hidden };
  }

  /** Deletes created records, unless a record that stays refers to them. */
  private async delete(records: readonly EntryRecord[]): Promise<readonly EntryRecord[]> {
    const { type } = this.table;
    // Each record that must stay, with the table of a record that refers to it.
    const staying = new Map<EntryRecord, string>();
    const refersTo = new Map<EntryRecord, EntryRecord[]>();
    const { referrers, hidden } = await referrersOf(this.connection, this.session, type, records);
    const byPlace = new Map(referrers.length > 0 ? records.map((record) => [placeOf(record), record]) : []);
    for (const { index, table, location } of referrers) {
      const referenced = records[index]!;
      const referrer = location && byPlace.get(placeOf({ location }));
      if (referrer) addTo(refersTo, referrer, referenced);
      else staying.set(referenced, table);
    }
    // A record that stays keeps the records to which it refers. The loop also visits the entries that it adds.
    for (const [record, table] of staying) {
      this.left.set(record.index, `a record of ${table} refers to it`);
      for (const other of refersTo.get(record) ?? []) if (!staying.has(other)) staying.set(other, type.name);
    }
    const going = records.filter((record) => !staying.has(record));
    if (going.length === 0) return going;
    const count = await withoutCascade(this.connection, type, hidden, going.length, () =>
      deleteRecords(this.connection, type, going, {
        columns: this.table.columns,
        hashes: going.map(({ hash }) => hash),
      }),
    );
    if (count < going.length) throw declined(type, 'delete');
    return going;
  }
}
