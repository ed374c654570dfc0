// What an undo reports, and the tally from which that report is made.

import { getOrAdd } from '../../maps.js';
import type { Notice } from '../../messages/message.js';
import type { JournalEntry } from '../../writer/journal/entry.js';
import type { Reversal } from '../../writer/journal/reversal.js';

/** A record that an undo has left as it is. */
export interface LeftRecord {
  readonly table: string;
  /** Empty if the table has no key. */
  readonly key: Readonly<Record<string, string>>;
  /** The first row of the file that wrote it. */
  readonly row: number | null;
  readonly reason: string;
}

/** What one call of `undo` has done, or with `dryRun` would do. */
export interface UndoSummary {
  readonly run: string;
  readonly dryRun: boolean;
  readonly records: Readonly<
    Record<string, { readonly deleted: number; readonly restored: number; readonly left: number }>
  >;
  /** The first thousand records that were left. */
  readonly left: readonly LeftRecord[];
  readonly warnings: readonly string[];
  /** The same warnings as data. */
  readonly notices: readonly Notice[];
}

const MOST_LISTED = 1000;

interface TableTally {
  deleted: number;
  /** Records are counted by their keys, since one record can be in many journal entries. */
  readonly restored: Set<string>;
  /** A record beyond the first thousand is only counted, and so has the value undefined. */
  readonly left: Map<string, LeftRecord | undefined>;
}

function countsOf({ deleted, restored, left }: TableTally): UndoSummary['records'][string] {
  return { deleted, restored: restored.size, left: left.size };
}

/** Counts what an undo has reversed and left. Each pass tries the left records again, so only the last pass's count. */
export class UndoTally {
  private readonly tables = new Map<string, TableTally>();
  private leftCount = 0;
  private hasProgressed = false;

  beginPass(): void {
    for (const { left } of this.tables.values()) left.clear();
    this.leftCount = 0;
    this.hasProgressed = false;
  }

  get isWorthAnotherPass(): boolean {
    return this.hasProgressed && this.leftCount > 0;
  }

  isLeft(table: string, key: string): boolean {
    return this.tables.get(table)?.left.has(key) ?? false;
  }

  add(table: string, entry: JournalEntry, { done, left, stamps }: Reversal): void {
    const tally = getOrAdd(this.tables, table, () => ({ deleted: 0, restored: new Set<string>(), left: new Map() }));
    this.hasProgressed ||= done.length > 0;
    for (const index of done) {
      const { json } = stamps[index]!;
      if (entry.befores) {
        tally.restored.add(json);
      } else {
        // A record that the run created and then updated counts only as deleted.
        tally.deleted++;
        tally.restored.delete(json);
      }
    }
    for (const [index, reason] of left) {
      const { json } = stamps[index]!;
      // Entries come newest first. The reason is taken from a record's newest entry, and the row from its oldest.
      const why = tally.left.get(json)?.reason ?? reason;
      const values = JSON.parse(json) as string[];
      const key = Object.fromEntries(entry.key.map((name, part) => [name, values[part]!]));
      const isNew = !tally.left.has(json);
      if (isNew) this.leftCount++;
      const isListed = isNew ? this.leftCount <= MOST_LISTED : tally.left.get(json) !== undefined;
      // A change that `absent` made has the row 0.
      const row = [entry.rows[index]].flat()[0] || null;
      tally.left.set(json, isListed ? { table, key, row, reason: why } : undefined);
    }
  }

  summary(): Pick<UndoSummary, 'records' | 'left'> {
    const tables = [...this.tables].sort(([a], [b]) => (a < b ? -1 : 1));
    return {
      records: Object.fromEntries(tables.map(([name, tally]) => [name, countsOf(tally)])),
      left: tables.flatMap(([, { left }]) => [...left.values()].filter((record) => record !== undefined)),
    };
  }
}
