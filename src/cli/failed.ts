import type { Command } from 'commander';
import type { FailedRow, Rowgraft } from '../index.js';
import { counted } from '../text.js';
import { withRowgraft } from './options.js';
import { printResult, write } from './output.js';
import { causeLines } from './summary.js';

const EXAMPLES = `
With --json, every failed row is printed, with its values.

Examples:
  rowgraft failed k3x9tqm2ab
  rowgraft failed k3x9tqm2ab --json`;

export function addFailedCommand(program: Command): void {
  program
    .command('failed')
    .description("show a run's failed rows, grouped by cause")
    .argument('<run>', "the run's id")
    .addHelpText('after', EXAMPLES)
    .action((run: string, _options, command: Command) =>
      withRowgraft(command, (rowgraft, { json }) =>
        json ? printRows(rowgraft.failedRows(run)) : printCauses(rowgraft, run),
      ),
    );
}

/** One JSON array, written as it is read. */
async function printRows(rows: AsyncIterable<FailedRow>): Promise<void> {
  let count = 0;
  for await (const row of rows) await write(`${count++ === 0 ? '[' : ','}\n  ${JSON.stringify(row)}`);
  await write(count === 0 ? '[]\n' : '\n]\n');
}

async function printCauses(rowgraft: Rowgraft, run: string): Promise<void> {
  const { failed } = (await rowgraft.status(run)).rows;
  const causes = await rowgraft.failureCauses(run);

  await printResult(false, undefined, [
    failed === 0
      ? `Run ${run} has no failed rows.`
      : `Run ${run} has ${counted(failed, 'failed row')}. --json lists each with its values.`,
    ...(failed === 0 ? [] : ['']),
    ...causeLines(causes, failed),
  ]);
}
