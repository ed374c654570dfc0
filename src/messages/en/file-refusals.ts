// Why a whole file is refused before anything is written.

import { counted, printable, quoted, someOf, suggestion } from '../../text.js';
import type { Message } from '../message.js';
import { lines, sentences } from '../wording.js';
import { SET_DECIMAL } from './file-warnings.js';
import { type Example, example, figure } from './phrases.js';
import {
  DAMAGED_FORMATS,
  type DamagedFormat,
  UNREADABLE_FORMATS,
  type UnreadableFormat,
} from './unreadable-formats.js';

type OfFile = { readonly file: string };
type AtLine = OfFile & { readonly line: number };

/** The names that do exist, from which the nearest is suggested. */
type Known = { readonly known: readonly string[] };

const EXCESSES = {
  cellSize: (most: string) => `a cell has more than ${most} characters`,
  rowSize: (most: string) => `a row has more than ${most} characters`,
  columns: (most: string) => `there are more than ${most} columns`,
  rowValues: (most: string) => `a row has more than ${most} values`,
  nesting: (most: string) => `it nests more than ${most} levels deep`,
  expansion: (most: string) => `it unpacks to more than ${most} times its size`,
  workbookSize: (most: string) => `a workbook of this kind is read whole, and this one has more than ${most} bytes`,
  rowGroupSize: (most: string) => `a row group is read whole, and one has more than ${most} bytes`,
};

type OverLimit = OfFile & {
  readonly line?: number;
  readonly setting: keyof typeof EXCESSES;
  readonly limit: number;
  /** The row is within a quoted cell, so a missing quote may be what makes it so long. */
  readonly isInQuotes?: boolean;
};

function wayUnderLimit({ setting, isInQuotes }: OverLimit): string | undefined {
  if (isInQuotes) return 'It may be that a quote there is never closed.';
  if (setting === 'workbookSize') return 'Save it as xlsx or CSV, which are streamed.';
  return setting === 'rowGroupSize' ? 'Export it with smaller row groups.' : undefined;
}

/** A column that the file lacks, with the unused heading that is most like it. */
type MissingColumn = {
  readonly headings: readonly string[];
  readonly nearest?: string;
  /** The nearest heading is like enough to be proposed. */
  readonly isLikely: boolean;
  /** The file is JSON or XML, in which a column is a key of the rows. */
  readonly isKey: boolean;
};

function nearestHeading({ nearest, isLikely }: MissingColumn): string | undefined {
  if (nearest === undefined) return undefined;
  return isLikely ? `Did you mean ${quoted(nearest)}?` : `The nearest unused one is ${quoted(nearest)}.`;
}

/** A value that could be read in two ways, and two values that each show one of the ways, if the file has both. */
type Doubt = { readonly field: string; readonly ambiguous: Example; readonly witnesses: readonly Example[] };

function doubt({ field, ambiguous, witnesses }: Doubt): string {
  const why = witnesses.length > 0 ? `${witnesses.map(example).join(' and ')} disagree` : 'no other value settles it';
  return `in the column ${quoted(field)}, ${example(ambiguous)} could be read in two ways, and ${why}.`;
}

const EXPORT_AGAIN = 'Correct it, or export the file again.';

export const FILE_REFUSALS = {
  /** The refusals of an export's files, a line each. */
  'several-refusals': lines(({ refusals }: { refusals: readonly Message[] }, say) => ({
    problem: refusals.map(say).join('\n'),
  })),

  // The file as a whole
  'empty-file': sentences(({ file }: OfFile) => ({ problem: `${file} is empty: it needs at least a header line.` })),
  'unreadable-format': sentences(({ file, format }: OfFile & { format: UnreadableFormat }) => ({
    problem: `${file} is ${UNREADABLE_FORMATS[format].name}, which Rowgraft cannot read.`,
    remedy: UNREADABLE_FORMATS[format].remedy,
  })),
  'damaged-file': sentences(({ file, format, detail }: OfFile & { format: DamagedFormat; detail: string }) => ({
    problem: `${file} is a damaged or cut-off ${DAMAGED_FORMATS[format].name} (${printable(detail)}).`,
    remedy: DAMAGED_FORMATS[format].remedy,
  })),
  'password-protected': sentences(({ file, isArchive }: OfFile & { isArchive: boolean }) => ({
    problem: `${file} is protected by a password.`,
    remedy: isArchive ? 'Unpack it first.' : 'Save it without one.',
  })),
  'not-the-given-format': sentences(({ file, expected }: OfFile & { expected: string }) => ({
    problem: `${file} is not in the format that is expected, ${expected}.`,
    advice: 'That is what input.format says.',
  })),
  'over-limit': sentences((args: OverLimit) => ({
    problem: `${args.file}${args.line === undefined ? '' : `:${args.line}`}: ${EXCESSES[args.setting](figure(args.limit))}, which is the limit.`,
    remedy: wayUnderLimit(args),
    advice: `If that size is meant, raise input.limits.${args.setting}.`,
  })),
  'mixed-encodings': sentences(({ file, line }: AtLine) => ({
    problem: `${file}:${line}: this line is not UTF-8, though the file has UTF-8 too.`,
    remedy: 'Save it again as UTF-8.',
    advice: 'Or set input.encoding: with utf-8, only such lines fail.',
  })),
  /** A fault that would fail one row of delimited text, in a format where it spoils the whole file. */
  'unreadable-line': sentences(({ file, line, reason }: AtLine & { reason: Message }, say) => ({
    problem: `${file}:${line}: ${say(reason)}`,
  })),
  'invalid-json': sentences(({ file, line, detail, value }: AtLine & { detail: string; value: string }) => ({
    problem: `${file}:${line}: this is not valid JSON: ${detail}, at ${quoted(value)}.`,
    remedy: EXPORT_AGAIN,
  })),
  'invalid-xml': sentences(({ file, line, detail, isEntity }: AtLine & { detail: string; isEntity: boolean }) => ({
    problem: `${file}:${line}: this is not valid XML, or it is cut off: ${detail}.`,
    remedy: isEntity
      ? 'Only the five entities of XML itself are read: write the character, or its number.'
      : EXPORT_AGAIN,
  })),

  // Archives and exports
  'zip-within-zip': sentences(({ file }: OfFile) => ({
    problem: `${file} is a zip archive within another.`,
    remedy: 'Unpack it first.',
  })),
  'empty-zip': sentences(({ file }: OfFile) => ({ problem: `${file} is a zip archive that holds no files.` })),
  'zip-of-several-files': sentences(({ file, files }: OfFile & { files: readonly string[] }) => ({
    problem: `${file} is a zip archive of several files: ${someOf(files, 10)}.`,
    remedy: 'Load one of them.',
    advice: 'A migration that has `files` loads them all.',
  })),
  'too-many-files': sentences(({ file, limit }: OfFile & { limit: number }) => ({
    problem: `${file} holds more than ${counted(limit, 'file')}.`,
  })),
  'no-listed-file': sentences(({ file }: OfFile) => ({
    problem: `${file} has none of the files that the migration names.`,
  })),
  'missing-file': sentences(({ file, pattern, known }: OfFile & Known & { pattern: string }) => ({
    problem: `${file} has nothing named ${quoted(pattern)}.`,
    remedy: known.length > 0 ? suggestion(pattern, known) : undefined,
  })),
  'missing-files': lines(({ refusals, isOneFile }: { refusals: readonly Message[]; isOneFile: boolean }, say) => ({
    problem: refusals.map(say).join('\n'),
    remedy: isOneFile ? 'This migration is for an export: give it a folder, a zip archive or a workbook.' : undefined,
    advice: isOneFile ? undefined : 'If an export may lack a file, give it `optional: true`.',
  })),
  'file-fits-two-patterns': sentences(({ file, pattern }: OfFile & { pattern: string }) => ({
    problem: `${quoted(file)} also fits ${quoted(pattern)}.`,
    advice: 'Make one of them more specific.',
  })),
  'file-in-two-folders': sentences(({ files, pattern }: { files: readonly string[]; pattern: string }) => ({
    problem: `both ${files.map(quoted).join(' and ')} fit.`,
    advice: `Name the folder, or write \`*/${pattern}\` for all.`,
  })),

  // Where the rows are
  'no-such-sheet': sentences(({ sheet, known }: Known & { sheet: string }) => ({
    problem: `the workbook has no sheet ${quoted(sheet)}.`,
    remedy: suggestion(sheet, known),
  })),
  'no-such-path': sentences(({ file, path, known, isXml }: OfFile & Known & { path: string; isXml: boolean }) => ({
    problem: `${file} has no ${isXml ? 'element' : 'array'} at ${quoted(path)}.`,
    remedy: suggestion(path, known),
  })),
  'several-lists': sentences(({ file, paths, isXml }: OfFile & { paths: readonly string[]; isXml: boolean }) => ({
    problem: `${file} has several ${isXml ? 'kinds of element that could be its rows' : 'arrays of objects'}: ${someOf(paths, 10)}.`,
    remedy: 'Keep only the one with the rows.',
    advice: 'Or name that one in input.path.',
  })),
  'no-header-on-line': sentences(({ file, header }: OfFile & { header: string }) => ({
    problem: `${file} should have its header on line ${header}, but that line is blank or not among the first.`,
    advice: 'input.header names it.',
  })),
  /** A hint that goes with another refusal. */
  'header-of-two-rows': sentences(({ header, columns }: { header: string; columns: readonly string[] }) => ({
    problem: `The header seems to have two rows, whose columns are ${someOf(columns, 12)}.`,
    advice: `To read it so, set input.header to "${header}".`,
  })),

  // Columns
  'missing-column': sentences((args: MissingColumn) => ({
    problem: `${args.isKey ? 'no row of the file has' : 'the file has no column'} ${args.headings.map(quoted).join(' or ')}.`,
    remedy: nearestHeading(args),
  })),
  'missing-columns': lines(
    (args: { refusals: readonly Message[]; unused: readonly string[]; field: string; nearest?: string }, say) => {
      const unused = args.unused.length > 1 ? [`Its unused headings are ${someOf(args.unused, 12)}.`] : [];
      const flag = (heading: string): string => `--column ${quoted(`${args.field}=${heading}`)}`;
      return {
        problem: [...args.refusals.map(say), ...unused].join('\n'),
        advice: `For this run, ${flag(args.nearest ?? 'HEADING')} names the file's heading, and ${flag('')} says that it has none.`,
      };
    },
  ),
  'no-such-column': sentences(({ field, known }: Known & { field: string }) => ({
    problem: `the file has no column ${quoted(field)}.`,
    remedy: suggestion(field, known),
  })),
  'column-twice': sentences(({ field }: { field: string }) => ({
    problem: `the column ${quoted(field)} stands twice in the file's header.`,
    advice: `Name one of them as ${quoted(`${field}#1`)} or ${quoted(`${field}#2`)}.`,
  })),
  'decimal-mark-in-doubt': sentences((args: Doubt) => ({ problem: doubt(args), advice: SET_DECIMAL })),
  'date-order-in-doubt': sentences((args: Doubt) => ({
    problem: doubt(args),
    advice: 'Set input.dates to dmy or mdy.',
  })),
  'headings-disagree': sentences(({ file, field, heading }: OfFile & { field: string; heading: string }) => ({
    problem: `${field} is taken from ${quoted(heading)} in other files of its kind, but not in ${file}.`,
    remedy: 'Choose a heading that all of them have, or give them the same headings and upload them again.',
  })),

  // Fixed files
  'no-row-column': sentences(({ file }: OfFile) => ({
    problem: `${file} has no _row column.`,
    remedy: "Start from the file of the run's failed rows.",
  })),
  'not-a-row-number': sentences(({ file, line, value }: AtLine & { value: string }) => ({
    problem: `${file}:${line}: _row is ${quoted(value)}, which is no row's number`,
  })),
  'row-of-another-run': sentences(({ file, line, run, otherRun }: AtLine & { run: string; otherRun: string }) => ({
    problem: `${file}:${line}: this is a failed row of the run ${otherRun}, and not of ${run}`,
  })),
  'row-fixed-twice': sentences(({ row }: { row: number }) => ({
    problem: `the row ${row} is fixed twice: keep one of them`,
  })),
};
