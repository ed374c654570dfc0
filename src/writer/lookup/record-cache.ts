// Keeps the records that earlier batches of a run have found, to save looking them up again. A cached record is
// rechecked like any other before a batch is written. That costs a fraction of a lookup, and shows every rollback and
// every other writer's change.

import { getOrAdd } from '../../maps.js';
import type { Matcher } from '../plan/table-plan.js';
import type { CachedRecord } from '../state/records.js';

const MOST_RECORDS = 64_000;
/** A key keeps this many records at first, and one more for each time that a cached record has been used. */
const FIRST_ALLOWANCE = 5000;
/** A record with more characters than this is not cached. */
const LONGEST_RECORD = 400;

export class RecordCache {
  private byKey = new WeakMap<Matcher, KeyCache>();
  private total = { size: 0 };

  /**
   * The cache for a matcher. Undefined unless a unique index guarantees that a record which is still there is the only
   * match.
   */
  forKey(matcher: Matcher): KeyCache | undefined {
    if (!matcher.key?.index || matcher.loose || !matcher.table.lookup.versioned) return undefined;
    return getOrAdd(this.byKey, matcher, () => new KeyCache(this.total));
  }

  clear(): void {
    this.byKey = new WeakMap();
    this.total = { size: 0 };
  }
}

/** The cached records of one key, by token. */
class KeyCache {
  private readonly records = new Map<string, CachedRecord>();
  private uses = 0;

  constructor(private readonly total: { size: number }) {}

  get hasRoom(): boolean {
    return this.total.size < MOST_RECORDS && this.records.size < FIRST_ALLOWANCE + this.uses;
  }

  keep(token: string, record: CachedRecord): void {
    let length = token.length;
    for (const value of record.values) if (typeof value === 'string') length += value.length;
    if (!this.hasRoom || length > LONGEST_RECORD) return;
    this.records.set(token, record);
    this.total.size++;
  }

  get(token: string): CachedRecord | undefined {
    const record = this.records.get(token);
    if (!record) return undefined;
    if (record.version) {
      this.uses++;
      return record;
    }
    this.records.delete(token);
    this.total.size--;
    return undefined;
  }
}
