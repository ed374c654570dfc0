// Prints a run's summary, which most commands end with: its counts, its warnings, and the commands that make sense
// next.

import type { Command } from 'commander';
import type { FailureCause, RunSummary } from '../index.js';
import { asksToAllowAbsent } from '../messages/catalogue.js';
import { counted, quoted } from '../text.js';
import { type GlobalOptions, sameDatabaseFlags } from './connection.js';
import { columns, duration, figure, keyText, printResult, sections, titled } from './output.js';

const MOST_SHOWN = 20;
const DRY_RUN_NOTE = 'Nothing has been written: this is what a real run would do.';
const UNFINISHED_NOTE = 'The saved rows stay in the database, and the pending ones in the ledger.';

export function printSummary(command: Command, summary: RunSummary): Promise<void> {
  const lines = sections([
    headline(summary),
    titled('Cells that would change', cellLines(summary)),
    fileLines(summary),
    recordLines(summary),
    titled('Absent, but left as they are', leftLines(summary)),
    titled('Some of the changes', changeLines(summary)),
    titled(
      'Parameters',
      Object.entries(summary.params).map(([name, value]) => `${name} = ${quoted(value)}`),
    ),
    titled('Read as', summary.reading),
    titled('Matched', summary.matching),
    titled('Links', summary.links),
    titled('Top causes of failure', causeLines(summary.causes, (summary.retry ?? summary).rows.failed)),
    titled('Warnings', summary.warnings),
    titled(
      'Next',
      nextCommands(summary).map((line) => `rowgraft ${line}${sameDatabaseFlags(command)}`),
    ),
  ]);
  return printResult(command.optsWithGlobals<GlobalOptions>().json, summary, lines);
}

/** Two lines for each cause. `failed` counts all failed rows, of which `causes` may cover only some. */
export function causeLines(causes: readonly FailureCause[], failed: number): string[] {
  const others = failed - causes.reduce((sum, { count }) => sum + count, 0);
  const lines = causes.flatMap(({ count, code, cause, row, file, line, message }) => {
    const whichRow = count > 1 ? `first at row ${row}` : `row ${row}`;
    const whichLine = file === undefined ? `line ${line}` : `${file} line ${line}`;
    const detail = message === cause ? '' : `: ${message}`;
    return [`${counted(count, 'row')}, ${code}: ${cause}`, `  ${whichRow}, ${whichLine}${detail}`];
  });
  return others > 0 ? [...lines, `${counted(others, 'row')} for other causes`] : lines;
}

function cellLines({ retry }: RunSummary): string[] {
  const { cells = [], cellCount = 0 } = retry ?? {};
  const lines = cells.map((cell) => `row ${cell.row}, ${cell.field}: ${quoted(cell.old)} → ${quoted(cell.new)}`);
  return cellCount > cells.length ? [...lines, `and ${figure(cellCount - cells.length)} more`] : lines;
}

function changeLines({ changes = [] }: RunSummary): string[] {
  return changes.map(({ row, table, action, key, fields }) => {
    const values = fields.map((field) => {
      const before = action === 'update' ? `${shownValue(field.old)} → ` : '';
      return `${field.name} ${before}${shownValue(field.new)}`;
    });
    // Row 0 stands for the changes that `absent` makes.
    const author = row === 0 ? 'absent' : `row ${row}`;
    const record = `${table} ${keyText(key)}`.trim();
    const detail = values.length > 0 ? `: ${values.join(', ')}` : '';
    return `${author} ${action}s ${record}${detail}`;
  });
}

function shownValue(value: string | null): string {
  if (value === null) return 'empty';
  // A dry run describes the id of a record that it would create, and that description is not a value to quote.
  return value.startsWith('(new ') ? value : quoted(value);
}

function headline(summary: RunSummary): string[] {
  const { run, file, state, reason, rows, dryRun, retry, startedAt, endedAt } = summary;
  if (retry) {
    const outcome = Object.entries(retry.rows).map(([name, count]) => `${figure(count)} ${name}`);
    return [
      `Dry run of a retry of ${run}`,
      `The retried rows would be: ${outcome.join(', ')}`,
      'Nothing has been changed.',
    ];
  }
  const took =
    state === 'completed' && startedAt && endedAt ? ` in ${duration(Date.parse(endedAt) - Date.parse(startedAt))}` : '';
  const why = reason ? ` (${reason})` : '';
  const counts = Object.entries(rows)
    .filter(([name, count]) => count > 0 || name === 'read' || name === 'saved')
    .map(([name, count]) => `${figure(count)} ${name === 'saved' ? savedLabel(summary) : name}`);
  const lines = [
    `${dryRun ? 'Dry run' : 'Run'} ${run} of ${file}: ${state}${took}${why}`,
    `Rows: ${counts.join(', ')}`,
  ];
  if (dryRun) lines.push(DRY_RUN_NOTE);
  else if (rows.pending > 0 && (state === 'stopped' || state === 'paused')) lines.push(UNFINISHED_NOTE);
  return lines;
}

function savedLabel({ dryRun, state }: RunSummary): string {
  if (dryRun) return 'would be saved';
  return state === 'undone' ? 'loaded before the undo' : 'saved';
}

function fileLines({ files }: RunSummary): string[] {
  const rows = files?.map(({ name, target, firstRow, read, failed }) => [
    name,
    target,
    ...[firstRow, read, failed].map(figure),
  ]);
  return rows ? columns([['File', 'Into', 'From row', 'Read', 'Failed'], ...rows]) : [];
}

function leftLines({ left = [] }: RunSummary): string[] {
  const lines = left.slice(0, MOST_SHOWN).map(({ table, key, reason }) => `${table} ${keyText(key)}: ${reason}`);
  return left.length > MOST_SHOWN ? [...lines, 'and others: --json lists up to 1,000'] : lines;
}

function hasAbsent(records: RunSummary['records']): boolean {
  return Object.values(records).some(({ absent }) => absent);
}

function recordLines(summary: RunSummary): string[] {
  const { records } = summary;
  const { rows } = summary.retry ?? summary;
  const showsAbsent = hasAbsent(records);
  const counts = Object.entries(records).map(([table, { created, updated, absent = 0 }]) => [
    table,
    ...[created, updated, ...(showsAbsent ? [absent] : [])].map(figure),
  ]);
  const unwritten = 'No record needed to be created or changed, so none was written.';
  if (counts.length === 0) return rows.saved > 0 ? [unwritten] : [];
  return columns([['Table', 'Created', 'Updated', ...(showsAbsent ? ['Absent'] : [])], ...counts]);
}

/** The commands to suggest, without the leading `rowgraft`. */
function nextCommands(summary: RunSummary): string[] {
  const { run, state, rows, target, dryRun, confirmBy, retry } = summary;
  if (retry) return [];
  const listFailed = rows.failed > 0 ? [`failed ${run}`] : [];
  const allowAbsent = asksToAllowAbsent(summary) ? ' --allow-absent' : '';
  if (state === 'queued' || state === 'running') return [`status ${run} --wait`];
  if (state === 'undoing') return [`undo ${run}`];
  if (confirmBy && rows.saved > 0) return [...listFailed, `confirm ${run}${allowAbsent}`];
  if (dryRun || state === 'cancelled' || state === 'undone') return listFailed;
  if (state === 'paused' || state === 'stopped') return [...listFailed, `resume ${run}${allowAbsent}`];
  if (rows.failed > 0) return [...listFailed, `retry ${run}`];
  return /^[a-z_][a-z\d_]*$/.test(target) ? [`db sql 'select * from "${target}" limit 10'`] : ['status'];
}
