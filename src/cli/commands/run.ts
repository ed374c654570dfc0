// The commands `run` and `enqueue`, which both start a run from a migration and a file.

import { readFileSync, statSync } from 'node:fs';
import type { Command } from 'commander';
import type { EnqueueOptions } from '../../index.js';
import { printable } from '../../text.js';
import {
  addRunArguments,
  allowAbsentOption,
  libraryOptions,
  rowRange,
  runArguments,
  wholeNumber,
} from '../arguments.js';
import { withRowgraft } from '../connection.js';
import { portOption } from '../dashboard-server.js';
import { EXIT } from '../exit.js';
import { inputNamed } from '../files.js';
import { addResultFiles, followCommand, type ResultFiles } from '../follow-run.js';
import { interruption } from '../interruption.js';
import { printSummary } from '../summary.js';

const RUN_EXAMPLES = `
Examples:
  rowgraft run orders.yaml orders.csv --dry-run
  rowgraft run orders.yaml orders.csv --database postgres://localhost/shop --rejects bad.csv`;

const ENQUEUE_EXAMPLES = `
Workers do the rest: see "rowgraft worker".

Examples:
  rowgraft enqueue orders.yaml orders.csv --key orders-2025-03
  rowgraft status k3x9tqm2ab --wait --rejects bad.csv`;

const MIGRATION_PATH = /\.(ya?ml|[cm]?[jt]s)$/i;

/** Whether a path looks like that of a migration. A `.json` file can be a migration or data, so its text decides. */
function isMigration(path: string): boolean {
  if (!/\.json$/i.test(path)) return MIGRATION_PATH.test(path);
  const stats = statSync(path, { throwIfNoEntry: false });
  const text = stats?.isFile() && stats.size < 1_000_000 ? readFileSync(path, 'utf8') : '';
  const hasFiles = /"files"\s*:\s*\{/.test(text);
  const hasMapping = /"target"\s*:/.test(text) && /"fields"\s*:/.test(text);
  return /^\s*\{/.test(text) && (hasFiles || hasMapping);
}

function refuseSwapped(command: Command): void {
  const [migration, file] = command.args as [string, string];
  if (!isMigration(migration) && isMigration(file)) {
    command.error(
      `error: the arguments seem to be swapped. The migration comes first: rowgraft ${command.name()} ${printable(file)} ${printable(migration)}`,
      { exitCode: EXIT.usage },
    );
  }
}

function addLoadArguments(command: Command): Command {
  return addRunArguments(command)
    .hook('preAction', refuseSwapped)
    .argument('<migration>', 'the migration file')
    .argument(
      '<file>',
      'the file to load, or - for standard input; for a migration with files, a folder, zip archive or workbook',
    )
    .option('--rows <from:to>', 'load only these data rows, as in 2:100, 50: or :10', rowRange)
    .option('--max-failures <rows>', 'stop once more rows than this have failed', wholeNumber(0))
    .option('--key <text>', 'an idempotency key: a second call with it gives the first run, and loads nothing')
    .addOption(allowAbsentOption())
    .option('--no-journal', 'keep no journal, so that the run can be neither undone nor traced');
}

type Flags = Pick<EnqueueOptions, 'rows' | 'maxFailures' | 'journal'> & { readonly key?: string };

export function addRunCommands(program: Command): void {
  addResultFiles(addLoadArguments(program.command('run')))
    .description('load a file: enqueue it, work on it, and wait for the end')
    .option('--dry-run', 'tell what the run would do, and leave the tables as they are')
    .option('--dashboard', 'serve the dashboard beside the run')
    .addOption(portOption())
    .addHelpText('after', RUN_EXAMPLES)
    .action((migration: string, file: string, { key, ...flags }: Flags & ResultFiles, command: Command) => {
      const { input, name } = inputNamed(file);
      const options = {
        ...libraryOptions(flags),
        ...runArguments(command),
        name,
        idempotencyKey: key,
        extract: flags.extract !== undefined,
      };
      return followCommand(command, [migration, file], (rowgraft, following) =>
        rowgraft.run(migration, input, { ...options, ...following }),
      );
    });

  addLoadArguments(program.command('enqueue'))
    .description('store a file in the ledger for workers to load, and return')
    .option('--extract', 'call the extract shims; "status --wait --extract FILE" then writes their lines')
    .addHelpText('after', ENQUEUE_EXAMPLES)
    .action((migration: string, file: string, { key, ...flags }: Flags & { extract?: boolean }, command: Command) => {
      const { input, name } = inputNamed(file);
      const options = {
        ...libraryOptions(flags),
        ...runArguments(command),
        name,
        idempotencyKey: key,
        extract: flags.extract,
        signal: interruption(),
      };
      return withRowgraft(command, async (rowgraft) =>
        printSummary(command, await rowgraft.enqueue(migration, input, options)),
      );
    });
}
