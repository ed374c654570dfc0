import { type Command, Option } from 'commander';
import { FAILURE_CODES } from '../../errors.js';
import type { Rowgraft } from '../../index.js';
import type { ListingFilter } from '../../ledger/failures/failed-rows.js';
import { counted } from '../../text.js';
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
    .addOption(new Option('--code <code>', 'only the rows that failed with this code').choices(FAILURE_CODES))
    .addHelpText('after', EXAMPLES)
    .action(
      (run: string, { csv, xlsx, ...filter }: ListingFilter & { csv?: boolean; xlsx?: string }, command: Command) =>
        withRowgraft(command, async (rowgraft, { json }) => {
          if (csv) return printCsv(rowgraft.failedCsv(run, filter));
          if (xlsx !== undefined) {
            if (/\.csv$/i.test(xlsx))
              command.error('error: --xlsx writes a workbook. For CSV, use --csv', { exitCode: EXIT.usage });
            if (xlsx === '-') {
              for await (const piece of rowgraft.failedXlsx(run, filter)) await write(piece);
              return;
            }
            await writePieces(xlsx, rowgraft.failedXlsx(run, filter));
            return printResult(json, { run, file: xlsx }, [`Wrote ${xlsx}. ${await adviceFor(rowgraft, run, filter)}`]);
          }
          if (filter.file !== undefined && !json)
            command.error('error: --file goes with --xlsx, --csv or --json', { exitCode: EXIT.usage });
          return json ? printArray(rowgraft.failedRows(run, filter)) : printCauses(rowgraft, run, filter);
        }),
    );
}

async function adviceFor(rowgraft: Rowgraft, run: string, filter: ListingFilter): Promise<string> {
  if ((await rowgraft.failedRows(run, { ...filter, limit: 1 }).next()).done) return 'It has no rows.';
  const { dryRun, state } = await rowgraft.status(run);
  if (dryRun) return 'A dry run cannot be retried: mend its input, or confirm it and take the rows of that run.';
  if (['cancelled', 'undoing', 'undone'].includes(state)) return 'The run can no longer be retried.';
  const restore = filter.dismissed ? ` after "rowgraft dismiss ${run} --restore"` : '';
  return `Edit it, and give it to "rowgraft retry ${run} --fixed"${restore}.`;
}

async function printCauses(rowgraft: Rowgraft, run: string, { code, dismissed }: ListingFilter): Promise<void> {
  const causes = (await rowgraft.failureCauses(run, { dismissed })).filter(
    (cause) => (code ?? cause.code) === cause.code,
  );
  const noun = dismissed ? 'dismissed row' : 'failed row';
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
