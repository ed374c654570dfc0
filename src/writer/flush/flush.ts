// The writer's last step: writes the net changes of a simulation. Each table gets one update and one insert, and
// referenced tables come first. References that point at tables written later are set by further updates at the end.

import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { type Column, columnsSetBy, fillsItself, type RecordType, scopeText } from '../../model/types.js';
import { unlessRefused } from '../../postgres/connection/transaction.js';
import { isPolicyRefusal } from '../../postgres/errors.js';
import { allDone, type Connection, type Text, unawaited } from '../../postgres/sql.js';
import {
  checkDeferred,
  type ColumnValues,
  drawDefaults,
  insertion,
  insertRecords,
  lockedImages,
  updateRecords,
  updating,
} from '../../postgres/statements/changes.js';
import { probeIndexOf } from '../../postgres/statements/fragments.js';
import { locatorOf } from '../../postgres/statements/locator.js';
import type { ExternalIds, IdPair } from '../external-ids.js';
import { afterTriggers, entryFor, type JournalEntry } from '../journal/entry.js';
import { declined } from '../not-written.js';
import { canWait } from '../plan/order.js';
import type { TablePlan } from '../plan/table-plan.js';
import type { SimulatedTables } from '../simulate/tables.js';
import { finalText, type RecordValue, sameValue, type SimulatedRecord } from '../state/records.js';
import { namingRefused } from './refusals.js';
import { type NamedIds, Sequences } from './sequences.js';

export interface FlushSettings {
  readonly namedIds?: NamedIds;
  readonly externalIds?: ExternalIds;
  /**
   * Stores an entry for each statement. It must use the writer's own connection, so that entry and change roll back
   * together.
   */
  readonly journal?: (entries: readonly JournalEntry[]) => Promise<void>;
  /** The transaction belongs to the application, so the flush leaves its deferred constraints for the commit. */
  readonly leavesDeferred?: boolean;
}

/** Does other work on the connection while a flush goes on. */
export interface FlushObserver {
  /** Called before the first write, with the last table that has changes. */
  begin(last: TablePlan): void;
  /** Called once any further statement would see the table's changes. */
  tableSent(table: TablePlan): void;
  /** Must call `write`, which writes the last table, and may work until that is done. */
  duringLastWrite(write: () => Promise<void>): Promise<void>;
}

/** The records that a flush must write to one table. */
interface TableChanges {
  readonly table: TablePlan;
  readonly created: readonly SimulatedRecord[];
  readonly updated: readonly SimulatedRecord[];
}

export class Flush {
  /** In write order. */
  private readonly changes: readonly TableChanges[];
  private readonly sequences: Sequences;
  /** Warnings for the run's summary. */
  readonly warnings: Message[] = [];
  /** The records whose update a trigger has skipped, because it would have changed nothing. */
  readonly redundant: SimulatedRecord[] = [];
  private readonly entries: JournalEntry[] = [];
  /** Records with references that can be set only once every table is written. */
  private readonly late: { table: TablePlan; records: readonly SimulatedRecord[]; columns?: readonly Column[] }[] = [];

  constructor(
    private readonly connection: Connection,
    private readonly tables: SimulatedTables,
    private readonly settings: FlushSettings,
    private readonly observer?: FlushObserver,
  ) {
    this.sequences = new Sequences(connection, settings.namedIds ?? {});
    this.changes = tables.writePlan.tables.map((table) => {
      const { changed } = tables.stateOf(table);
      return {
        table,
        created: changed.filter((record) => record.alive && !record.stored),
        updated: changed.filter(
          (record) => record.stored && table.lookup.fetched.some((column) => hasChanged(record, column)),
        ),
      };
    });
  }

  /**
   * Call this in a savepoint. The last statements are not awaited, so their errors surface when the savepoint is
   * released.
   */
  async run(): Promise<void> {
    const { changes, observer } = this;
    const last = changes.findLast(({ created, updated }) => created.length + updated.length > 0);
    if (!last) return this.saveExternalIds();
    for (const { table, created } of changes) await this.sequences.beforeWriting(table, created);
    for (const tableChanges of changes) await this.reserveIds(tableChanges);
    // An external id needs its record's primary key. Reading a generated key makes the insert return it.
    for (const { table } of changes) {
      for (const record of this.tables.stateOf(table).gainedIds.values()) primaryValues(record);
    }

    observer?.begin(last.table);
    for (const tableChanges of changes) {
      if (observer && tableChanges === last) await observer.duringLastWrite(() => this.write(tableChanges));
      else await this.write(tableChanges);
      observer?.tableSent(tableChanges.table);
    }
    for (const { table, records, columns } of this.late) await this.update(table, records, columns);

    for (const { table, created, updated } of changes) {
      await this.sequences.afterWriting(table, [...created, ...updated]);
    }
    this.saveExternalIds();
    if (!this.settings.leavesDeferred) unawaited(checkDeferred(this.connection));
    if (this.settings.journal && this.entries.length > 0) unawaited(this.settings.journal(this.entries));
  }

  private saveExternalIds(): void {
    for (const { table } of this.changes) {
      const pairs: IdPair[] = [];
      const createdKeys: string[] = [];
      for (const [id, record] of this.tables.stateOf(table).gainedIds) {
        const key = JSON.stringify(primaryValues(record).map(finalText));
        pairs.push([id, key]);
        if (!record.stored) createdKeys.push(key);
      }
      if (pairs.length > 0) unawaited(this.settings.externalIds!.save(table.type, pairs, createdKeys));
    }
  }

  private createdIn(type: RecordType): readonly SimulatedRecord[] {
    return this.changes[this.tables.writePlan.tableOf(type).rank]!.created;
  }

  private async write({ table, created, updated }: TableChanges): Promise<void> {
    // Updates go first, to free unique values, unless they may point at records that are still to be inserted.
    if (table.flush.backward.length > 0 && updated.length > 0) this.late.push({ table, records: updated });
    else await this.update(table, updated);
    await this.insert(table, created);
  }

  /**
   * Draws ids from their defaults ahead of the inserts, so that new records can point at each other as they are
   * inserted.
   */
  private async reserveIds({ table, created }: TableChanges): Promise<void> {
    for (const reference of table.flush.backward) {
      if (reference.to !== table.type && canWait(reference)) continue;
      const { columns, referencedColumns } = reference.foreignKey;
      for (const [index, idColumn] of referencedColumns.entries()) {
        const pointsAtNew = (record: SimulatedRecord): boolean => finalText(record.read(columns[index]!)) === undefined;
        if (!idColumn.defaultSql || idColumn.sequence?.usable === false || !created.some(pointsAtNew)) continue;
        const records = this.createdIn(reference.to).filter((record) => record.values[idColumn.index] === undefined);
        const ids = await drawDefaults(this.connection, idColumn, records.length);
        records.forEach((record, position) => {
          record.returned ??= [];
          record.returned[idColumn.index] = ids[position];
        });
      }
    }
  }

  /** The nullable columns of the references that point at records which are not written yet. */
  private postponedColumns(table: TablePlan, records: readonly SimulatedRecord[]): Column[] {
    return table.flush.backward.flatMap((reference) => {
      const { to } = reference;
      const columns = columnsSetBy(reference);
      const unwritten =
        to === table.type
          ? records.some((record) => columns.some((column) => finalText(record.read(column)) === undefined))
          : this.createdIn(to).length > 0;
      return unwritten
        ? columns.filter((column) => column.nullable && scopeText(table.type, column) === undefined)
        : [];
    });
  }

  private async insert(table: TablePlan, records: readonly SimulatedRecord[]): Promise<void> {
    if (records.length === 0) return;
    const postponed = this.postponedColumns(table, records);
    const unfinished = records.filter((record) => postponed.some((column) => record.values[column.index] != null));
    if (unfinished.length > 0) this.late.push({ table, records: unfinished, columns: postponed });

    const columns = insertedColumns(table, records, postponed);
    const returning = {
      locator: unfinished.length > 0,
      stamp: this.settings.journal && table.type.spec.traceable,
      columns: this.tables.writePlan.wholeRecords
        ? table.type.columns
        : table.flush.referenced.filter((column) => records.some((record) => record.pendingValues?.[column.index])),
    };
    const wantsRows = returning.locator || returning.columns.length > 0;
    const insert = (stamp?: boolean): ReturnType<typeof insertRecords> =>
      insertRecords(this.connection, table.type, records.length, columns, { ...returning, stamp });
    // A policy can let a user insert records that the user may not read. The insert is then repeated without stamps.
    const mayBeUnreadable = returning.stamp && !wantsRows && table.type.spec.rowSecurity;
    const change = insertion(table.type, records.length, columns);
    const inserting = namingRefused(this.connection, records, change, () =>
      mayBeUnreadable ? unlessRefused(this.connection, isPolicyRefusal, () => insert(true)) : insert(returning.stamp),
    );
    if (!mayBeUnreadable) this.observer?.tableSent(table);
    const stamped = await inserting;
    const { rows, count, stamps } = stamped ?? (await namingRefused(this.connection, records, change, insert));
    if (!stamped) {
      this.warnings.push(message('hidden-records-not-journalled', { table: table.type.name }));
    }
    if (count !== records.length && (wantsRows || !table.type.spec.redirects)) throw declined(table.type);
    if (stamps) await this.addEntry(table, { rows: records.map(({ rows }) => rows ?? []), stamps });
    if (!wantsRows) return;
    const locatorWidth = returning.locator ? locatorOf(table.type).selected.length : 0;
    records.forEach((record, index) => {
      const row = rows[index]!;
      if (locatorWidth > 0) record.location = row.slice(0, locatorWidth);
      keepReturned(record, returning.columns, row, locatorWidth);
    });
  }

  /**
   * Writes the changed columns of stored records. With `only`, it writes those columns of records that were just
   * inserted.
   */
  private async update(table: TablePlan, records: readonly SimulatedRecord[], only?: readonly Column[]): Promise<void> {
    if (records.length === 0) return;
    const columns = updatedColumns(table, records, only);
    const stamp = this.settings.journal && table.type.spec.traceable;
    const returning = { locator: false, stamp, columns: this.tables.writePlan.wholeRecords ? table.type.columns : [] };

    const { skipsRedundantUpdates } = table.type.spec;
    const [befores, rows] = await allDone([
      stamp || skipsRedundantUpdates ? lockedImages(this.connection, table.type, records) : ([] as Text[]),
      namingRefused(this.connection, records, updating(table.type, records, columns), () =>
        updateRecords(this.connection, table.type, records, columns, returning),
      ),
    ]);
    if ((rows.length !== records.length && !skipsRedundantUpdates) || befores.includes(null)) {
      throw declined(table.type);
    }
    const rowsByIndex = new Map(rows.map((row) => [probeIndexOf(row), row]));
    if (!only) {
      for (const [index, record] of records.entries()) if (!rowsByIndex.has(index)) this.redundant.push(record);
    }
    if (stamp && rows.length > 0) {
      const indexes = [...rowsByIndex.keys()].sort((a, b) => a - b);
      await this.addEntry(table, {
        // Setting a new record's references is part of its creation, whose entry already names the rows.
        rows: indexes.map((index) => (only ? [] : (records[index]!.rows ?? []))),
        stamps: indexes.map((index) => rowsByIndex.get(index)!.at(-1)).join('\n'),
        befores: indexes.map((index) => befores[index]).join('\n'),
      });
    }
    for (const row of rows) keepReturned(records[probeIndexOf(row)]!, returning.columns, row, 1);
  }

  private async addEntry({ type }: TablePlan, changes: Parameters<typeof entryFor>[1]): Promise<void> {
    const stamps = await afterTriggers(this.connection, type, changes.stamps);
    this.entries.push(entryFor(type, { ...changes, stamps }));
  }
}

/** The values that an insert gives each column. The `postponed` columns are left empty, for a later update to set. */
function insertedColumns(
  table: TablePlan,
  records: readonly SimulatedRecord[],
  postponed: readonly Column[],
): ColumnValues[] {
  return table.type.columns.flatMap((column): ColumnValues[] => {
    const values = records.map((record) => {
      const value = record.values[column.index];
      if (value === undefined) return record.returned?.[column.index];
      return postponed.includes(column) ? null : (finalText(value) ?? null);
    });
    if (!column.supplied && values.every((text) => text === undefined)) return [];
    // The default is undefined if only the database can work it out.
    const defaultText = fillsItself(column) ? column.constantDefault : null;
    if (defaultText === undefined) return [{ column, values }];
    return [{ column, values: values.map((text) => (text === undefined ? defaultText : text)) }];
  });
}

/** The values that an update gives each column: the changed values, or with `only` all the values of those columns. */
function updatedColumns(
  table: TablePlan,
  records: readonly SimulatedRecord[],
  only?: readonly Column[],
): ColumnValues[] {
  const columns = (only ?? table.lookup.fetched).flatMap((column): ColumnValues[] => {
    const values = records.map((record) =>
      only || hasChanged(record, column) ? finalText(record.read(column)) : undefined,
    );
    // The other keys of a json column are written back as they were read, so the column must not have changed since.
    const expected =
      !only && table.flush.patched.includes(column)
        ? records.map(({ stored }) => stored!.values[column.index] as Text)
        : undefined;
    return values.some((text) => text !== undefined) ? [{ column, values, expected }] : [];
  });
  if (only) return columns;
  for (const column of table.type.columns) {
    if (column.supplied === 'always' && !columns.some((given) => given.column === column)) {
      columns.push({ column, values: records.map(() => undefined) });
    }
  }
  return columns;
}

/** Whether a record is a stored record whose value in the column has changed. */
function hasChanged({ stored, values }: SimulatedRecord, column: Column): boolean {
  return stored !== undefined && !sameValue(column, stored.values[column.index], values[column.index]);
}

/** Keeps on a record the `columns` that a statement has returned for it, which begin at `offset` in the row. */
function keepReturned(record: SimulatedRecord, columns: readonly Column[], row: readonly Text[], offset: number): void {
  if (columns.length === 0) return;
  record.returned ??= record.values.map(() => undefined);
  const { returned } = record;
  columns.forEach((column, index) => {
    returned[column.index] = row[offset + index];
  });
}

function primaryValues(record: SimulatedRecord): RecordValue[] {
  return record.table.matching.keys[0]!.columns.map((column) => record.read(column));
}
