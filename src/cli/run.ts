import type { Command } from 'commander';
import { DEFAULT_SETTINGS } from '../../config/defaults.js';
import type { RunOptions } from '../index.js';
import { exitFor } from './exit.js';
import { interruption } from './interruption.js';
import { wholeNumber, withRowgraft } from './options.js';
import { Progress } from './progress.js';
import { printSummary } from './summary.js';

const RUN_EXAMPLES = `
Examples:
  rowgraft run orders.yaml orders.csv
  rowgraft run orders.yaml orders.csv --database postgres://localhost/shop --json`;

export function addRunCommands(program: Command): void {
  program
    .command('run')
    .description('load a file: enqueue it, work on it, and wait for the end')
    .argument('<migration>', 'the migration file')
    .argument('<file>', 'the file to load')
    .option('--batch-size <rows>', `rows in a transaction (default: ${DEFAULT_SETTINGS.batchSize})`, wholeNumber(1))
    .addHelpText('after', RUN_EXAMPLES)
    .action((migration: string, file: string, options: RunOptions, command: Command) => {
      const signal = interruption();
      return withRowgraft(command, async (rowgraft) => {
        const progress = new Progress();
        const running = rowgraft.run(migration, file, { ...options, signal, onProgress: progress.show });
        const summary = await running.finally(() => progress.stop());
        await printSummary(command, summary);
        process.exitCode = exitFor(summary);
      });
    });
}
