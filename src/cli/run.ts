import type { Command } from 'commander';
import { DEFAULT_SETTINGS } from '../../config/defaults.js';
import type { RunOptions } from '../index.js';
import { exitFor } from './exit.js';
import { checkWritable, writeText } from './files.js';
import { interruption } from './interruption.js';
import { rowRange, wholeNumber, withRowgraft } from './options.js';
import { Progress } from './progress.js';
import { printSummary } from './summary.js';

type RunFlags = Omit<RunOptions, 'extract'> & { readonly extract?: string };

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
    .option('--rows <from:to>', 'load only these data rows, as in 2:100, 50: or :10', rowRange)
    .option('--extract <file>', "write the extract shims' lines here: as CSV if it ends in .csv, else as JSON Lines")
    .addHelpText('after', RUN_EXAMPLES)
    .action((migration: string, file: string, { extract, ...options }: RunFlags, command: Command) => {
      const signal = interruption();
      return withRowgraft(command, async (rowgraft) => {
        await checkWritable(extract);
        const progress = new Progress();
        const running = rowgraft.run(migration, file, {
          ...options,
          extract: extract !== undefined,
          signal,
          onProgress: progress.show,
        });
        const summary = await running.finally(() => progress.stop());
        if (extract)
          await writeText(
            extract,
            rowgraft.extract(summary.run, { format: /\.csv$/i.test(extract) ? 'csv' : 'jsonl' }),
          );
        await printSummary(command, summary);
        process.exitCode = exitFor(summary);
      });
    });
}
