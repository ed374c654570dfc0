import { type Fault, fault, refusal } from '../../../errors.js';
import type { StoredRow } from '../../../input/opened-file.js';
import type { SavedRow } from '../../../migrate/row/extract.js';
import type { Extracted, RowBuilder, Setup } from '../builder.js';
import { ProcessLost, ShimProcess } from './process.js';
import type { Request } from './protocol.js';

/** With this many in a row, the fault is not in the rows. */
const MOST_CRASHES_IN_A_ROW = 5;
const MOST_ROUNDS = 3;

/** A builder whose shims run in a process of their own. A row that kills or hangs it is found, and fails alone. */
export class Sandbox implements RowBuilder {
  private readonly process: ShimProcess;
  private turn: Promise<unknown> = Promise.resolve();
  private crashesInARow = 0;

  constructor(setup: Setup, rowSeconds: number) {
    this.process = new ShimProcess(setup, rowSeconds);
  }

  build(rows: readonly StoredRow[]): Promise<string> {
    const spared = (faults: ReadonlyMap<StoredRow, Fault>): Request => ({
      build: rows.map((row) => (faults.has(row) ? [row[0], row[1], row[2], faults.get(row)] : row)),
    });
    return this.isolatingCrashes<StoredRow, string>(rows, (row) => ({ build: [row] }), spared).then(
      ({ result }) => result,
    );
  }

  async extract(rows: readonly SavedRow[]): Promise<Extracted> {
    const { result, faults } = await this.isolatingCrashes<SavedRow, Extracted>(
      rows,
      (row) => ({ extract: [row] }),
      (faults) => ({ extract: rows.map((row) => (faults.has(row) ? { row: row.row, records: [], cells: [] } : row)) }),
    );
    return { ...result, results: result.results.map((lines, index) => faults.get(rows[index]!) ?? lines) };
  }

  close(): void {
    this.process.close();
  }

  /** Sends the whole batch. If that ends the process, it tries each row alone, and then the batch without those that end it. */
  private isolatingCrashes<Row, Result>(
    rows: readonly Row[],
    alone: (row: Row) => Request,
    whole: (faults: ReadonlyMap<Row, Fault>) => Request,
  ): Promise<{ result: Result; faults: Map<Row, Fault> }> {
    const work = async (): Promise<{ result: Result; faults: Map<Row, Fault> }> => {
      const faults = new Map<Row, Fault>();
      for (let round = 1; ; round++) {
        try {
          const result = await this.process.ask<Result>(whole(faults));
          if (faults.size === 0) this.crashesInARow = 0;
          return { result, faults };
        } catch (error) {
          if (!(error instanceof ProcessLost)) throw error;
          if (round === MOST_ROUNDS) throw refusal('shims-fail-whole-batch', { reason: error.reason });
        }
        for (const row of rows) {
          const fault = faults.get(row) ?? (await this.tryAlone(alone(row)));
          if (fault) faults.set(row, fault);
        }
      }
    };
    const result = this.turn.then(work);
    this.turn = result.catch(() => {});
    return result;
  }

  /** A crash may be chance, so it must happen twice. A hang has by now been waited out twice. */
  private async tryAlone(request: Request, chances = 2): Promise<Fault | undefined> {
    try {
      await this.process.ask(request);
      this.crashesInARow = 0;
      return undefined;
    } catch (error) {
      if (!(error instanceof ProcessLost)) throw error;
      if (!error.hung && chances > 1) return this.tryAlone(request, chances - 1);
      if (++this.crashesInARow > MOST_CRASHES_IN_A_ROW) throw refusal('shims-fail-every-row', { reason: error.reason });
      return fault('shim', null, error.reason);
    }
  }
}
