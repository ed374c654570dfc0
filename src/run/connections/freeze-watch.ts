// Keeps a frozen process from holding its locks for good. Every process that works on runs marks its transactions,
// notes in the ledger that it is alive while one of them lasts, and ends those of a process that has stopped doing so.

import { createHash, randomInt } from 'node:crypto';
import { messageOf } from '../../errors.js';
import type { Ledger } from '../../ledger/ledger.js';
import { endFrozenProcesses, noteAlive } from '../../ledger/runs/processes.js';
import type { Pool } from '../../postgres/connection/pool.js';
import { markingSql, type ProcessMark } from '../../postgres/connection/stalled-sessions.js';
import { isDenied } from '../../postgres/errors.js';
import type { Settings } from './settings.js';

const TICK_MS = 250;
/** A process counts as frozen after three times `lockSeconds`. That leaves time to notice it within four times. */
const PATIENCE_IN_LOCKS = 3;
/** The server's own limit on an idle transaction, which needs no other process, comes after four times. */
const IDLE_LIMIT_IN_LOCKS = 4;
const LARGEST_KEY = 2 ** 31 - 1;

/** A task that is started at most once in a period, and never while it is still under way. */
class Periodic {
  private startedAt = Date.now();
  private isRunning = false;

  constructor(
    private readonly periodMs: number,
    private readonly task: () => Promise<void>,
  ) {}

  runIfDue(): void {
    if (this.isRunning || Date.now() - this.startedAt < this.periodMs) return;
    this.startedAt = Date.now();
    this.isRunning = true;
    void this.task().finally(() => {
      this.isRunning = false;
    });
  }
}

export class FreezeWatch {
  /** How many workers this process has. They look for frozen processes even while they wait for nothing. */
  workers = 0;
  private readonly mark: ProcessMark;
  private readonly heartbeat: Periodic;
  private readonly search: Periodic;
  private readonly periodMs: number;
  private readonly clock = setInterval(() => this.tick(), TICK_MS).unref();
  private hasWarned = false;

  constructor(
    private readonly pool: Pool,
    private readonly ledger: Ledger,
    private readonly settings: Settings,
  ) {
    const { lockSeconds } = settings;
    this.mark = {
      group: createHash('sha256').update(ledger.id).digest().readUInt32BE() >>> 1,
      process: randomInt(1, LARGEST_KEY),
      patience: Math.min(lockSeconds * PATIENCE_IN_LOCKS, LARGEST_KEY),
    };
    pool.watch({ marking: markingSql(this.mark), idleLimitMs: lockSeconds * IDLE_LIMIT_IN_LOCKS * 1000 });
    // The frozen process may have a shorter `lockSeconds` than this one, so the period has a ceiling.
    this.periodMs = Math.min(lockSeconds * 500, 2000);
    this.heartbeat = new Periodic(this.periodMs, () => this.noteAlive());
    this.search = new Periodic(this.periodMs, () => this.endFrozen());
  }

  stop(): void {
    clearInterval(this.clock);
  }

  private tick(): void {
    const now = Date.now();
    // Only a transaction that has stood still can be ended, so short transactions need no heartbeat.
    if (now - this.pool.oldestWatchedSince >= this.periodMs) this.heartbeat.runIfDue();
    const isKeptWaiting = now - this.pool.silentSince >= TICK_MS;
    if (this.workers > 0 || isKeptWaiting) this.search.runIfDue();
  }

  private async noteAlive(): Promise<void> {
    await noteAlive(this.ledger, this.mark.process).catch((error: unknown) =>
      this.settings.logger.debug({ cause: messageOf(error) }, 'the heartbeat could not be recorded'),
    );
  }

  private async endFrozen(): Promise<void> {
    const { logger } = this.settings;
    try {
      const sessions = await endFrozenProcesses(this.ledger, this.mark);
      if (sessions.length > 0) logger.warn({ sessions }, 'ended the transactions of a process that has frozen');
    } catch (error) {
      const level = isDenied(error) && !this.hasWarned ? 'warn' : 'debug';
      this.hasWarned ||= level === 'warn';
      logger[level]({ cause: messageOf(error) }, 'could not end the transactions of frozen processes');
    }
  }
}
