import { type Fault, fault, refusal } from '../../../errors.js';
import type { StoredRow } from '../../../input/opened-file.js';
import type { SavedRow } from '../../../migrate/row/extract.js';
import type { BuilderSetup, Extracted, RowBuilder } from '../builder.js';
import { ProcessLost, ShimProcess } from './process.js';
import type { Request } from './protocol.js';

/** If more rows than this in succession each end the process, the fault is in the shims and not in the rows. */
const MOST_CRASHES_IN_A_ROW = 5;
/** How often a batch is sent whole before the run stops. */
const MOST_ROUNDS = 3;

/** How to ask the child process about one row alone, and about a whole batch with some rows already failed. */
interface Requests<Row> {
  forRow(row: Row): Request;
  forBatch(faults: ReadonlyMap<Row, Fault>): Request;
}

interface Isolated<Row, Result> {
  readonly result: Result;
  /** The rows that end the process, and that the result therefore leaves out. */
  readonly faults: ReadonlyMap<Row, Fault>;
}

/**
 * A builder whose shims run in a process of their own. A row that kills or hangs that process is found, and fails
 * alone.
 */
export class Sandbox implements RowBuilder {
  private readonly process: ShimProcess;
  /** Resolves once the requests made so far have been answered. */
  private idle: Promise<unknown> = Promise.resolve();
  private crashesInARow = 0;

  constructor(setup: BuilderSetup, rowSeconds: number) {
    this.process = new ShimProcess(setup, rowSeconds);
  }

  async build(rows: readonly StoredRow[]): Promise<string> {
    // A row that comes with a fault is failed by the builder without calling any hook.
    const withFault = (stored: StoredRow, rowFault: Fault | undefined): StoredRow => {
      const [row, line, content] = stored;
      return rowFault ? [row, line, content, rowFault] : stored;
    };
    const { result } = await this.askInTurn<StoredRow, string>(rows, {
      forRow: (row) => ({ build: [row] }),
      forBatch: (faults) => ({ build: rows.map((row) => withFault(row, faults.get(row))) }),
    });
    return result;
  }

  async extract(rows: readonly SavedRow[]): Promise<Extracted> {
    const withoutRecords = ({ row }: SavedRow): SavedRow => ({ row, records: [], cells: [] });
    const { result, faults } = await this.askInTurn<SavedRow, Extracted>(rows, {
      forRow: (row) => ({ extract: [row] }),
      forBatch: (known) => ({ extract: rows.map((row) => (known.has(row) ? withoutRecords(row) : row)) }),
    });
    return { ...result, results: result.results.map((lines, index) => faults.get(rows[index]!) ?? lines) };
  }

  close(): void {
    this.process.close();
  }

  /** Waits for earlier requests, since the process takes one at a time. */
  private askInTurn<Row, Result>(rows: readonly Row[], requests: Requests<Row>): Promise<Isolated<Row, Result>> {
    const answer = this.idle.then(() => this.askIsolatingCrashes<Row, Result>(rows, requests));
    this.idle = answer.catch(() => {});
    return answer;
  }

  /**
   * Sends the whole batch. If that ends the process, it tries each row alone, and then the batch without the rows to
   * blame.
   */
  private async askIsolatingCrashes<Row, Result>(
    rows: readonly Row[],
    requests: Requests<Row>,
  ): Promise<Isolated<Row, Result>> {
    const faults = new Map<Row, Fault>();
    for (let round = 1; ; round++) {
      try {
        const result = await this.process.ask<Result>(requests.forBatch(faults));
        if (faults.size === 0) this.crashesInARow = 0;
        return { result, faults };
      } catch (error) {
        if (!(error instanceof ProcessLost)) throw error;
        if (round === MOST_ROUNDS) throw refusal('shims-fail-whole-batch', { reason: error.reason });
      }
      for (const row of rows) {
        const rowFault = faults.get(row) ?? (await this.tryAlone(requests.forRow(row)));
        if (rowFault) faults.set(row, rowFault);
      }
    }
  }

  /**
   * Returns the fault of a row that ends the process when it is sent alone. A crash may be chance, so it must happen
   * twice. A hang gets no second chance, since it has already been waited out once with the whole batch.
   */
  private async tryAlone(request: Request, chances = 2): Promise<Fault | undefined> {
    try {
      await this.process.ask(request);
      this.crashesInARow = 0;
      return undefined;
    } catch (error) {
      if (!(error instanceof ProcessLost)) throw error;
      if (!error.hung && chances > 1) return this.tryAlone(request, chances - 1);
      this.crashesInARow++;
      if (this.crashesInARow > MOST_CRASHES_IN_A_ROW) throw refusal('shims-fail-every-row', { reason: error.reason });
      return fault('shim', null, error.reason);
    }
  }
}
