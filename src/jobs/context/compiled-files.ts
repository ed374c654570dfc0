import { getOrAdd } from '../../maps.js';
import type { Plan } from '../../migrate/plan/plan.js';
import type { TypeSpec } from '../../model/spec.js';
import { watchedTables } from '../../run/absent-lists.js';
import { fileByIndex, fileIndexAt, type Pinned } from '../../run/pinned.js';
import { RunTables } from '../../run/run-tables.js';
import { planFor } from '../../run/tables.js';
import { RecordCache } from '../../writer/lookup/record-cache.js';
import { MOST_COMPILED } from '../builders/builder.js';

/**
 * What a worker compiles from a run's files for writing their rows. An export can have thousands of files, so only
 * those in use are kept.
 */
export class CompiledFiles {
  private readonly tablesByFiles = new Map<string, RunTables>();
  private latestPlan?: { readonly fileIndex: number; readonly plan: Plan };
  private latestCache?: { readonly tables: RunTables; readonly cache: RecordCache };

  constructor(
    private readonly pinned: Pinned,
    /** One for each file. */
    private readonly catalogues: readonly (readonly TypeSpec[])[],
    private readonly isDry: boolean,
  ) {}

  /**
   * The tables for writing the rows of some files together. The files must agree on their scope, session and source.
   */
  tablesOf(fileIndexes: readonly number[]): RunTables {
    const [oldest] = this.tablesByFiles.keys();
    if (oldest !== undefined && this.tablesByFiles.size > MOST_COMPILED) this.tablesByFiles.delete(oldest);
    const { pinned } = this;
    return getOrAdd(this.tablesByFiles, fileIndexes.join(), () => {
      const files = fileIndexes.map((index) => fileByIndex(pinned, index));
      const reporting = { wholeRecords: pinned.extracts, sampled: this.isDry, watched: watchedTables(pinned.absent) };
      return new RunTables(this.catalogues[fileIndexes[0]!]!, files, reporting);
    });
  }

  /** The plan of the file that a row is in. */
  planAt(row: number): Plan {
    const fileIndex = fileIndexAt(this.pinned, row);
    if (this.latestPlan?.fileIndex !== fileIndex) {
      const { migration, reading } = fileByIndex(this.pinned, fileIndex);
      this.latestPlan = { fileIndex, plan: planFor(this.catalogues[fileIndex]!, migration, reading) };
    }
    return this.latestPlan.plan;
  }

  /** The records that earlier batches have found in these tables. Going on to other tables drops them. */
  cacheFor(tables: RunTables): RecordCache {
    if (this.latestCache?.tables !== tables) this.latestCache = { tables, cache: new RecordCache() };
    return this.latestCache.cache;
  }
}
