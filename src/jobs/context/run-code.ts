// A worker's access to one run's shims. A worker that lacks them leaves the run's jobs to other workers.

import { type CodeRefs, locateCode, modulePaths } from '../../input/migration/user-code.js';
import { Requeue } from '../../queues/requeue.js';
import type { LedgerRuntime } from '../../run/connections/ledger-runtime.js';
import { hasCode } from '../../run/user-modules.js';
import { Builder, type BuilderSetup, type RowBuilder } from '../builders/builder.js';
import { Sandbox } from '../builders/sandbox/index.js';

/** How long a job is left to other workers when this one lacks the run's modules. */
const LEAVE_MS = 500;
/** How soon the worker looks for the modules again, since they may have been deployed meanwhile. */
const LOOK_AGAIN_MS = 3000;

/** Where a worker may take a run's modules from. No code travels through a queue or the ledger. */
export interface CodeSource {
  /** The folder that `--migrations` names. */
  readonly folder?: string;
  /** A command's own run, whose modules may also be where they were when it was enqueued. */
  readonly ownRun?: string;
}

/** Finds a run's shims and declared model on this worker, and gives the builder that uses them. */
export class RunCode {
  /** Whether the run has any modules. */
  readonly exists: boolean;
  /** This worker has looked for the run's modules, and does not have them. */
  isLacking = false;
  private hasWarned = false;
  private search?: { readonly startedAt: number; readonly found: Promise<CodeRefs[] | undefined> };
  private sandbox?: Sandbox;
  private inProcess?: Builder;

  constructor(
    private readonly runtime: LedgerRuntime,
    private readonly source: CodeSource,
    private readonly run: string,
    private readonly setup: Omit<BuilderSetup, 'code'>,
  ) {
    this.exists = setup.pinned.files.some(({ code }) => hasCode(code));
  }

  /** The builder for a run that has no modules, which works in this process. */
  get plainBuilder(): Builder {
    if (this.exists) throw new Error('a batch that has shims came without its graphs');
    this.inProcess ??= new Builder({ ...this.setup, code: [] });
    return this.inProcess;
  }

  /** Throws `Requeue` if the run has modules and this worker does not have the very same. */
  async builder(): Promise<RowBuilder> {
    if (!this.exists) return this.plainBuilder;
    if (this.sandbox) return this.sandbox;
    if (!this.search || Date.now() - this.search.startedAt > LOOK_AGAIN_MS) {
      this.search = { startedAt: Date.now(), found: this.findModules() };
    }
    const code = await this.search.found;
    this.isLacking = !code;
    if (!code) throw new Requeue(LEAVE_MS);
    // Another job may have made the sandbox during the search.
    this.sandbox ??= new Sandbox({ ...this.setup, code }, this.runtime.settings.rowSeconds);
    return this.sandbox;
  }

  close(): void {
    this.sandbox?.close();
  }

  private async findModules(): Promise<CodeRefs[] | undefined> {
    const { run, source } = this;
    const wanted = this.setup.pinned.files.map((file) => file.code);
    const found = await locateCode(wanted, source.folder, source.ownRun === run);
    // A command that only helps with someone else's run is not expected to have that run's modules.
    const isOnlyHelping = source.ownRun !== undefined && source.ownRun !== run;
    if (!found && !isOnlyHelping && !this.hasWarned) {
      this.hasWarned = true;
      this.runtime.log.warn(
        { run, module: modulePaths(wanted).join(), migrations: source.folder },
        "this worker's shims are missing or differ from the run's, so it leaves the run to others: check --migrations",
      );
    }
    return found;
  }
}
