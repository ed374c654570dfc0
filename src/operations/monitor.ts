// The dashboard's view of the ledger and the queues.

import type { Queue } from 'bullmq';
import { dismissedCount } from '../ledger/failures/dismissed-rows.js';
import { findUpload } from '../ledger/input/uploads.js';
import { currentRates, type Throughput, throughputOf } from '../ledger/runs/batches.js';
import { type Totals, totalsOf } from '../ledger/runs/totals.js';
import { type LiveWorker, liveWorkers } from '../ledger/runs/workers.js';
import type { Logger } from '../logger.js';
import type { Diagram } from '../migrate/plan/diagram.js';
import { type QueueName, STAGES } from '../queues/queues.js';
import type { Runtime } from '../run/connections/runtime.js';
import { readPinned } from '../run/pinned.js';
import { columnNames } from './failed-rows/failed-rows.js';
import type { Answers } from './uploads/matching.js';

const CHART_POINTS = 60;

/** What a run's page shows besides the run's summary. */
export interface MonitoredRun {
  /** The columns of the run's files. */
  readonly columns: readonly string[];
  /** How many of the skipped rows were dismissed. */
  readonly dismissed: number;
  /** For a dry run: the id of its upload, while that upload can be matched again. */
  readonly upload: string | null;
  /** The headings and input settings that were given for the run. */
  readonly answers: Answers;
  readonly diagram: Diagram;
  readonly throughput: readonly Throughput[];
}

/** A run's own headings or settings, as the Match step would have given them. */
function asTexts(given: object): Record<string, string> {
  const textOf = (value: unknown): string => {
    if (value == null) return '';
    return typeof value === 'string' ? value : JSON.stringify(value);
  };
  return Object.fromEntries(Object.entries(given).map(([name, value]) => [name, textOf(value)]));
}

/** What the dashboard shows beyond the public API: workers, rates, totals, and a run's charts. It changes nothing. */
export class Monitor {
  readonly log: Logger;

  constructor(private readonly runtime: Runtime) {
    this.log = runtime.log;
  }

  workers(): Promise<LiveWorker[]> {
    return liveWorkers(this.runtime.ledger);
  }

  rates(): Promise<Map<string, number>> {
    return currentRates(this.runtime.ledger);
  }

  totals(): Promise<Totals> {
    return totalsOf(this.runtime.ledger);
  }

  async details(run: string): Promise<MonitoredRun> {
    const { ledger } = this.runtime;
    const { files, givenColumns = {}, givenInput = {} } = await readPinned(ledger, run);
    const links = new Map(files.flatMap(({ diagram }) => diagram.links).map((link) => [JSON.stringify(link), link]));
    return {
      diagram: { tables: [...new Set(files.flatMap(({ diagram }) => diagram.tables))], links: [...links.values()] },
      columns: [...new Set(files.flatMap(({ reading }) => columnNames(reading.header)))],
      throughput: await throughputOf(ledger, run, CHART_POINTS),
      dismissed: await dismissedCount(ledger, run),
      upload: (await findUpload(ledger, 'run', run))?.upload ?? null,
      answers: { columns: asTexts(givenColumns), input: asTexts(givenInput) },
    };
  }

  queues(): Promise<{ name: QueueName; queue: Queue<string> }[]> {
    return Promise.all(
      [...STAGES, 'dead-letter' as const].map(async (name) => ({ name, queue: await this.runtime.queues.queue(name) })),
    );
  }

  /** Rejects unless both the ledger and the queues answer. */
  async ping(): Promise<void> {
    await this.workers();
    await (await this.runtime.queues.queue('read')).getWaitingCount();
  }
}
