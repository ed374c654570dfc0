// Moves sequences past the ids that a file gives explicitly, so that the database never generates one of those ids.

import type { Column } from '../../model/types.js';
import type { Connection } from '../../postgres/sql.js';
import { advanceSequence } from '../../postgres/statements/changes.js';
import type { TablePlan } from '../plan/table-plan.js';
import type { SimulatedRecord } from '../state/records.js';

/** By sequence name: the highest id that any row of the file names. */
export type NamedIds = Readonly<Record<string, string>>;

export function drawsFromSequence(column: Column): column is Column & Required<Pick<Column, 'sequence'>> {
  return column.sequence?.ascending === true && (column.kind === 'integer' || column.kind === 'bigint');
}

export class Sequences {
  constructor(
    private readonly connection: Connection,
    private readonly named: NamedIds,
  ) {}

  /**
   * Moves a sequence past every id in the file, but only when an id is about to be generated. Otherwise a failed row's
   * wild id would use up the sequence for nothing.
   */
  async beforeWriting(table: TablePlan, created: readonly SimulatedRecord[]): Promise<void> {
    for (const column of table.type.columns.filter(drawsFromSequence)) {
      if (!created.some((record) => record.values[column.index] === undefined)) continue;
      await this.advance(column.sequence.name, [this.named[column.sequence.name], ...explicitIds(column, created)]);
    }
  }

  /** Moves each of the table's sequences past the ids that have just been written. */
  async afterWriting(table: TablePlan, written: readonly SimulatedRecord[]): Promise<void> {
    for (const column of table.type.columns.filter(drawsFromSequence)) {
      await this.advance(column.sequence.name, explicitIds(column, written));
    }
  }

  private async advance(sequence: string, ids: readonly (string | undefined)[]): Promise<void> {
    let highest: bigint | undefined;
    for (const id of ids) if (id !== undefined && (highest === undefined || BigInt(id) > highest)) highest = BigInt(id);
    if (highest !== undefined) await advanceSequence(this.connection, sequence, highest);
  }
}

function explicitIds({ index }: Column, records: readonly SimulatedRecord[]): string[] {
  const ids: string[] = [];
  for (const { values, stored } of records) {
    const value = values[index];
    if (typeof value === 'string' && value !== stored?.values[index]) ids.push(value);
  }
  return ids;
}
