import type { Command } from 'commander';
import type { RunStatus } from '../index.js';
import { wholeNumber, withRowgraft } from './options.js';
import { columns, figure, printResult } from './output.js';
import { printSummary } from './summary.js';

const EXAMPLES = `
Examples:
  rowgraft status
  rowgraft status k3x9tqm2ab --json`;

export function addStatusCommand(program: Command): void {
  program
    .command('status')
    .description("show one run's summary, or list the runs")
    .argument('[run]', "the run's id")
    .option('--limit <runs>', 'list this many of the newest runs', wholeNumber(1), 50)
    .addHelpText('after', EXAMPLES)
    .action((run: string | undefined, { limit }: { limit: number }, command: Command) =>
      withRowgraft(command, async (rowgraft, { json }) => {
        if (run !== undefined) return printSummary(command, await rowgraft.status(run));
        const runs = await rowgraft.runs({ limit });
        return printResult(json, runs, runs.length > 0 ? listing(runs) : ['There are no runs yet.']);
      }),
    );
}

function listing(runs: readonly RunStatus[]): string[] {
  return columns([
    ['Run', 'Enqueued (UTC)', 'State', 'Read', 'Saved', 'Skipped', 'Failed', 'Pending', 'File'],
    ...runs.map(({ run, createdAt, state, rows, file }) => [
      run,
      createdAt.slice(0, 19).replace('T', ' '),
      state,
      ...[rows.read, rows.saved, rows.skipped, rows.failed, rows.pending].map(figure),
      file,
    ]),
  ]);
}
