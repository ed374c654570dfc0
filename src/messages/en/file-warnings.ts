// Warnings about a file: how it was read, what of it is left out, and values that may not be what was meant.

import { quoted, someOf } from '../../text.js';
import { sentences } from '../wording.js';
import { type Example, example } from './phrases.js';

export const SET_DECIMAL = 'Set input.decimal to "." or ",".';

type InColumn = { readonly field: string };
type Columns = { readonly columns: readonly string[] };

/** An encoding, and some of the file's words as that encoding reads them. */
type EncodingSample = { readonly encoding: string; readonly sample: string };

function withSample({ encoding, sample }: EncodingSample): string {
  return `${encoding} (${quoted(sample)})`;
}

function cellAt({ field, value, line }: InColumn & Example): string {
  return `In ${quoted(field)}, ${example({ value, line })}`;
}

type TotalsRow = { readonly line: number; readonly label?: string };

function totalsSubject(rows: readonly TotalsRow[], hasMore: boolean): string {
  const lines = rows.map(({ line, label }) => (label === undefined ? line : `${line} (${quoted(label)})`)).join(', ');
  return rows.length === 1
    ? `The row on line ${lines} looks`
    : `The rows on lines ${lines}${hasMore ? ' and more' : ''} look`;
}

export const FILE_WARNINGS = {
  // How the file is read
  'encoding-guessed': sentences((args: EncodingSample & { others: readonly EncodingSample[]; utf8Line?: number }) => {
    const guess = `The file is not UTF-8, and was read as ${withSample(args)}.`;
    const others = args.others.length > 0 ? ` It could also be ${args.others.map(withSample).join(' or ')}.` : '';
    const mixed = args.utf8Line === undefined ? '' : ` Line ${args.utf8Line} looks like UTF-8.`;
    return { problem: guess + others + mixed, advice: 'If its letters come out wrong, set input.encoding.' };
  }),
  'encoding-overruled': sentences(({ encoding }: { encoding: string }) => ({
    problem: `The file looks like UTF-8, but was read as ${encoding}.`,
    advice: 'That is what input.encoding says.',
  })),
  'idle-setting': sentences(({ setting }: { setting: string }) => ({
    problem: `This kind of file has no ${setting} to choose.`,
    advice: `So input.${setting} means nothing for it.`,
  })),
  'rows-within-quotes': sentences(({ line }: { line: number }) => ({
    problem: `The quoted cell that starts on line ${line} holds what look like further rows.`,
    remedy: 'Check that its quotes are meant.',
  })),
  'rows-path-guessed': sentences(({ path, emptyArray }: { path: string; emptyArray?: string }) => {
    const doubt =
      emptyArray === undefined ? 'the root has the mapped keys too' : `${quoted(emptyArray)} is an empty array`;
    return {
      problem: `The rows were taken from ${quoted(path)}, though ${doubt}.`,
      advice: 'input.path says where they are.',
    };
  }),
  'formulas-not-calculated': sentences(({ line }: { line: number }) => ({
    problem: `Every formula, from line ${line} on, has the result 0, so they may never have been calculated.`,
    remedy: 'If so, open the workbook and save it.',
  })),

  // What is left out
  'unmapped-columns': sentences(({ columns }: Columns) => ({
    problem: `These columns are not mapped, so they are not loaded: ${someOf(columns)}.`,
  })),
  'unmapped-paths': sentences(({ paths }: { paths: readonly string[] }) => ({
    problem: `These paths are not mapped, so they are not loaded: ${someOf(paths)}.`,
  })),
  'keys-in-no-row': sentences(({ columns }: Columns) => ({
    problem: `No row has these, so they are empty: ${someOf(columns)}.`,
  })),
  'column-without-heading': sentences(({ column }: { column: string }) => ({
    problem: `Column ${column} has values but no heading, so it is not loaded.`,
  })),
  'other-sheet-fits': sentences(({ sheet }: { sheet: string }) => ({
    problem: `The sheet ${quoted(sheet)} has the mapped columns too, and is not loaded.`,
    advice: 'input.sheet chooses it.',
  })),
  'other-elements-fit': sentences(({ paths }: { paths: readonly string[] }) => ({
    problem: `The elements at ${someOf(paths, 10)} look like rows too, and are not loaded.`,
    advice: 'input.path chooses them.',
  })),
  'unlisted-files': sentences(({ files }: { files: readonly string[] }) => ({
    problem: `These files are not in the migration, so they are not loaded: ${someOf(files)}.`,
  })),
  'hidden-sheets-loaded': sentences(({ sheets }: { sheets: readonly string[] }) => ({
    problem: `These sheets are hidden, but fit a pattern, so they are loaded: ${someOf(sheets)}.`,
  })),
  'no-rows': sentences(({ isRange }: { isRange: boolean }) => ({
    problem: `There are no data rows${isRange ? ' in that range' : ''}.`,
  })),

  // Values that load, but may not be what was meant
  'totals-rows': sentences((args: { rows: readonly TotalsRow[]; hasMore: boolean; field: string; value: string }) => ({
    problem: `${totalsSubject(args.rows, args.hasMore)} like totals.`,
    advice: `Leave out what is no data with input.skip, as in { ${quoted(args.field)}: ${quoted(args.value)} }.`,
  })),
  'look-alike-keys': sentences(({ field, value, lines }: InColumn & { value: string; lines: readonly number[] }) => ({
    problem: `In ${quoted(field)}, ${quoted(value)} is spelt in two ways that look alike, on lines ${lines.join(' and ')}, so they are two keys.`,
    advice: 'If they are one, set input.normalize to true.',
  })),
  'maybe-lost-digits': sentences((args: InColumn & Example) => ({
    problem: `${cellAt(args)} may have lost digits in a spreadsheet.`,
    remedy: 'If they matter, export the column as text.',
  })),
  'backslashes-kept': sentences((args: InColumn & Example) => ({
    problem: `${cellAt(args)} is stored with its backslashes.`,
    advice: 'If they are escapes, as MySQL writes them, set input.escape to backslash.',
  })),
  'maybe-seconds': sentences((args: InColumn & Example) => ({
    problem: `${cellAt(args)} is in January 1970.`,
    advice: 'If it counts seconds, set input.epoch to s.',
  })),
  'maybe-year-first': sentences(({ field }: InColumn) => ({
    problem: `The dates in ${quoted(field)} may have the year first.`,
    advice: 'If so, set input.dates to ymd.',
  })),
  'lone-decimal-comma': sentences(
    ({ field, witness, ambiguous }: InColumn & { witness: Example; ambiguous: Example }) => ({
      problem: `Only ${example(witness)} says that ${quoted(field)} has a decimal comma, also in ${example(ambiguous)}.`,
      advice: SET_DECIMAL,
    }),
  ),
  'mixed-decimal-marks': sentences((args: InColumn & Example & { otherField: string }) => ({
    problem: `${cellAt(args)} is read with a decimal point, though ${quoted(args.otherField)} has a comma.`,
    advice: SET_DECIMAL,
  })),
};
