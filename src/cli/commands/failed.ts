// The command `failed`, which shows a run's failed rows by cause, or gives them as a file to edit and retry.

import { type Command, Option } from 'commander';
import type { Rowgraft } from '../../index.js';
import type { ListingFilter } from '../../ledger/failures/failed-rows.js';
import { counted } from '../../text.js';
import { codeOption } from '../arguments.js';
import { withRowgraft } from '../connection.js';
import { EXIT } from '../exit.js';
import { writePieces } from '../files.js';
import { printArray, printCsv, printResult, write } from '../output.js';
import { causeLines } from '../summary.js';

const EXAMPLES = `
With --json, every failed row is printed, with its values.

Examples:
  rowgraft failed k3x9tqm2ab
  rowgraft failed k3x9tqm2ab --xlsx bad.xlsx
  rowgraft failed k3x9tqm2ab --csv > bad.csv`;

export function addFailedCommand(program: Command): void {
  program
    .command('failed')
    .description("show a run's failed rows, grouped by cause")
    .argument('<run>', "the run's id")
    .addOption(
      new Option('--xlsx <file>', 'write the rows as a workbook, to be edited and given to "retry --fixed"').conflicts(
        'csv',
      ),
    )
    .option('--csv', 'print them as CSV, for the same')
    .option('--dismissed', 'the rows that were dismissed, in place of the failed ones')
    .option('--file <name>', "with --xlsx, --csv or --json: only the rows of one of an export's files")
    .addOption(codeOption())
    .addHelpText('after', EXAMPLES)
    .action(
      (run: string, { csv, xlsx, ...filter }: ListingFilter & { csv?: boolean; xlsx?: string }, command: Command) =>
        withRowgraft(command, async (rowgraft, { json }) => {
          if (csv) return printCsv(rowgraft.failedCsv(run, filter));
          if (xlsx !== undefined) {
            if (/\.csv$/i.test(xlsx)) {
              command.error('error: --xlsx writes a workbook. For CSV, use --csv', { exitCode: EXIT.usage });
            }
            return writeWorkbook(rowgraft, run, filter, xlsx, json);
          }
          if (filter.file !== undefined && !json) {
            command.error('error: --file goes with --xlsx, --csv or --json', { exitCode: EXIT.usage });
          }
          return json ? printArray(rowgraft.failedRows(run, filter)) : printCauses(rowgraft, run, filter);
        }),
    );
}

async function writeWorkbook(
  rowgraft: Rowgraft,
  run: string,
  filter: ListingFilter,
  path: string,
  json: boolean | undefined,
): Promise<void> {
  const pieces = rowgraft.failedXlsx(run, filter);
  if (path === '-') {
    for await (const piece of pieces) await write(piece);
    return;
  }
  await writePieces(path, pieces);
  const advice = await adviceFor(rowgraft, run, filter);
  await printResult(json, { run, file: path }, [`Wrote ${path}. ${advice}`]);
}

/** Says what the user can do with the workbook that has just been written. */
async function adviceFor(rowgraft: Rowgraft, run: string, filter: ListingFilter): Promise<string> {
  const firstRow = await rowgraft.failedRows(run, { ...filter, limit: 1 }).next();
  if (firstRow.done) return 'It has no rows.';
  const { dryRun, state } = await rowgraft.status(run);
  if (dryRun) return 'A dry run cannot be retried: mend its input, or confirm it and take the rows of that run.';
  if (['cancelled', 'undoing', 'undone'].includes(state)) return 'The run can no longer be retried.';
  const restore = filter.dismissed ? ` after "rowgraft dismiss ${run} --restore"` : '';
  return `Edit it, and give it to "rowgraft retry ${run} --fixed"${restore}.`;
}

async function printCauses(rowgraft: Rowgraft, run: string, { code, dismissed }: ListingFilter): Promise<void> {
  const allCauses = await rowgraft.failureCauses(run, { dismissed });
  const causes = allCauses.filter((cause) => code === undefined || cause.code === code);
  const noun = dismissed ? 'dismissed row' : 'failed row';
  // The list of causes may be cut short, so the run's own count is used where no filter applies.
  const failed =
    (code ?? dismissed) ? causes.reduce((sum, { count }) => sum + count, 0) : (await rowgraft.status(run)).rows.failed;

  await printResult(false, undefined, [
    failed === 0
      ? `Run ${run} has no ${noun}s.`
      : `Run ${run} has ${counted(failed, noun)}. --xlsx or --csv gives them to edit, and --json lists them.`,
    ...(failed === 0 ? [] : ['']),
    ...causeLines(causes, failed),
  ]);
}
