// The commands that read the journal: `undo` and `trace`.

import type { Command } from 'commander';
import type { Trace, UndoSummary } from '../../index.js';
import { counted } from '../../text.js';
import { withRowgraft } from '../connection.js';
import { EXIT } from '../exit.js';
import { interruption } from '../interruption.js';
import { columns, figure, keyText, printResult, sections, timeText, titled } from '../output.js';

const UNDO_EXAMPLES = `
It leaves, and lists, records that were changed since or that others now refer to, and then
exits with 3. It can be repeated. Afterwards the run can be neither resumed nor retried.

Examples:
  rowgraft undo k3x9tqm2ab --dry-run
  rowgraft undo k3x9tqm2ab`;
const TRACE_EXAMPLES = `
Examples:
  rowgraft trace Customer ann@example.com
  rowgraft trace OrderLine 17,2
  rowgraft trace Product name=Lavender
  rowgraft trace Customer @id=C-1042`;
const MOST_SHOWN = 20;

export function addUndoCommands(program: Command): void {
  program
    .command('undo')
    .description('delete what a run created, and restore what it changed')
    .argument('<run>', "the run's id")
    .option('--dry-run', 'only tell what would happen')
    .addHelpText('after', UNDO_EXAMPLES)
    .action((run: string, { dryRun }: { dryRun?: boolean }, command: Command) => {
      const signal = interruption();
      return withRowgraft(command, async (rowgraft, { json }) => {
        const summary = await rowgraft.undo(run, { dryRun, signal });
        await printResult(json, summary, undoLines(summary));
        if (summary.left.length > 0) process.exitCode = EXIT.failedRows;
      });
    });

  program
    .command('trace')
    .description('tell which runs, files and rows wrote a record')
    .argument('<type>', 'the table')
    .argument('<key...>', 'the values of one of its keys, or column=value')
    .addHelpText('after', TRACE_EXAMPLES)
    .action((type: string, key: string[], _flags, command: Command) =>
      withRowgraft(command, async (rowgraft, { json }) => {
        const traces = await rowgraft.trace(type, key);
        await printResult(json, traces, traceLines(traces));
      }),
    );
}

function traceLines(traces: readonly Trace[]): string[] {
  if (traces.length === 0) return ['The record is there, but no run in the journal wrote it.'];
  const rows = traces.map(({ table, key, action, at, run, row, file }) => [
    `${table} ${keyText(key)}`,
    action,
    timeText(at),
    run,
    row === 0 ? 'absent' : String(row),
    file,
  ]);
  return columns([['Record', 'Was', 'At (UTC)', 'Run', 'Row', 'File'], ...rows]);
}

function undoLines({ run, dryRun, records, left, warnings }: UndoSummary): string[] {
  const counts = Object.entries(records).map(([table, count]) => [
    table,
    ...[count.deleted, count.restored, count.left].map(figure),
  ]);
  const leftCount = Object.values(records).reduce((sum, count) => sum + count.left, 0);
  const leftLines = left.slice(0, MOST_SHOWN).map(({ table, key, row, reason }) => {
    const record = `${table} ${keyText(key)}`.trim();
    return row ? `${record} (row ${row}): ${reason}` : `${record}: ${reason}`;
  });
  if (leftCount > MOST_SHOWN) {
    leftLines.push(`and ${counted(leftCount - MOST_SHOWN, 'other record')}: --json lists up to 1,000`);
  }
  const exception = left.length > 0 ? ', apart from the records that are left' : '';
  const headline = dryRun
    ? `Undoing run ${run} would do this. Nothing has been changed.`
    : `Run ${run} is undone${exception}.`;
  return sections([
    [headline],
    counts.length > 0
      ? columns([['Table', 'Deleted', 'Restored', 'Left'], ...counts])
      : ['There is nothing left to take back.'],
    titled('Left as they are', leftLines),
    titled('Warnings', warnings),
  ]);
}
