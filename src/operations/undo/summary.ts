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

/** What one call has done. */
export interface UndoSummary {
  readonly run: string;
  readonly dryRun: boolean;
  readonly records: Readonly<
    Record<string, { readonly deleted: number; readonly restored: number; readonly left: number }>
  >;
  /** The first thousand. */
  readonly left: readonly LeftRecord[];
  readonly warnings: readonly string[];
  /** The same warnings as data. */
  readonly notices: readonly Notice[];
}

const MOST_LISTED = 1000;

interface TableTally {
  deleted: number;
  /** By key, since a record can be in many entries. */
  readonly restored: Set<string>;
  readonly left: Map<string, LeftRecord | undefined>;
}

function countsOf({ deleted, restored, left }: TableTally): UndoSummary['records'][string] {
  return { deleted, restored: restored.size, left: left.size };
}

export class UndoTally {
  private readonly tables = new Map<string, TableTally>();
  private listed = 0;
  private progressed = false;

  beginPass(): void {
    for (const { left } of this.tables.values()) left.clear();
    [this.listed, this.progressed] = [0, false];
  }

  get isWorthAnotherPass(): boolean {
    return this.progressed && this.listed > 0;
  }

  isLeft(table: string, key: string): boolean {
    return this.tables.get(table)?.left.has(key) ?? false;
  }

  add(table: string, entry: JournalEntry, { done, left, stamps }: Reversal): void {
    const tally = getOrAdd(this.tables, table, () => ({ deleted: 0, restored: new Set<string>(), left: new Map() }));
    this.progressed ||= done.length > 0;
    for (const index of done) {
      if (entry.befores) tally.restored.add(stamps[index]!.json);
      else {
        tally.deleted++;
        tally.restored.delete(stamps[index]!.json);
      }
    }
    for (const [index, reason] of left) {
      const { json } = stamps[index]!;
      // The newest entry has the reason, and the oldest the row.
      const why = tally.left.get(json)?.reason ?? reason;
      const key = Object.fromEntries(entry.key.map((name, at) => [name, (JSON.parse(json) as string[])[at]!]));
      const isListed = tally.left.has(json) ? tally.left.get(json) !== undefined : this.listed++ < MOST_LISTED;
      const row = [entry.rows[index]!].flat()[0] || null;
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
