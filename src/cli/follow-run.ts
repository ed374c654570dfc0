// What the commands that wait for a run share: the progress bar, `--rejects`, `--extract`, `--dashboard` and the exit
// status.

import { dirname } from 'node:path';
import type { Command } from 'commander';
import type { Rowgraft, RunOptions, RunSummary } from '../index.js';
import { type GlobalOptions, withRowgraft } from './connection.js';
import { withDashboard } from './dashboard-server.js';
import { exitFor } from './exit.js';
import { checkWritable, writePieces } from './files.js';
import { interruption } from './interruption.js';
import { Progress } from './progress.js';
import { printSummary } from './summary.js';

export interface ResultFiles {
  readonly rejects?: string;
  readonly extract?: string;
}

export function addResultFiles(command: Command): Command {
  return command
    .option('--rejects <file>', 'write the failed rows here: as a workbook if it ends in .xlsx, else as CSV')
    .option('--extract <file>', "write the extract shims' lines here: as CSV if it ends in .csv, else as JSON Lines");
}

/**
 * Shows a run's progress while `work` waits for the run, then prints the summary and writes the files asked for.
 * `inputs` are the files that the command reads, which must not be overwritten.
 */
export function followCommand(
  command: Command,
  inputs: readonly (string | undefined)[],
  work: (
    rowgraft: Rowgraft,
    following: Pick<RunOptions, 'signal' | 'onProgress'>,
    options: GlobalOptions,
  ) => Promise<RunSummary>,
): Promise<void> {
  const { rejects, extract, detach, dashboard, port } = command.opts<
    ResultFiles & { detach?: boolean; dashboard?: boolean; port: number }
  >();
  // The first argument is the migration's path for `run`, and a run's id for the other commands.
  const [firstArgument] = command.args as [string];
  const signal = interruption();
  const follow = async (rowgraft: Rowgraft, options: GlobalOptions): Promise<void> => {
    for (const path of [rejects, extract]) await checkWritable(path, inputs);
    // An existing run may have been started without an extract. Asking for a line refuses that now, and not after the
    // work.
    const startsNewRun = ['run', 'confirm'].includes(command.name());
    if (extract && !startsNewRun) await rowgraft.extract(firstArgument).next();
    const progress = new Progress();
    const summary = await work(rowgraft, { signal, onProgress: progress.show }, options).finally(() => progress.stop());
    await printSummary(command, summary);
    await writeResultFiles(rowgraft, summary, { rejects, extract });
    if (!detach) process.exitCode = exitFor(summary);
  };
  return withRowgraft(command, (rowgraft, options) => {
    if (!dashboard) return follow(rowgraft, options);
    // The worker that stays for retries needs the shims, which are in the migration's folder.
    const migrations = options.migrations ?? dirname(firstArgument);
    return withDashboard(rowgraft, { migrations }, port, signal, () => follow(rowgraft, options));
  });
}

async function writeResultFiles(
  rowgraft: Rowgraft,
  summary: RunSummary,
  { rejects, extract }: ResultFiles,
): Promise<void> {
  if (rejects && !summary.retry) {
    const pieces = /\.xlsx$/i.test(rejects) ? rowgraft.failedXlsx(summary.run) : rowgraft.failedCsv(summary.run);
    await writePieces(rejects, pieces);
  }
  if (extract && !summary.dryRun) {
    const format = /\.csv$/i.test(extract) ? 'csv' : 'jsonl';
    await writePieces(extract, rowgraft.extract(summary.run, { format }));
  }
}
