// Parsers for the values of flags, and the flags that several commands share.

import { type Command, InvalidArgumentError, Option } from 'commander';
import { FAILURE_CODES } from '../errors.js';
import type { RunArguments } from '../migrate/definition/migration.js';

export function wholeNumber(least: number): (text: string) => number {
  return (text) => {
    if (/^\d{1,15}$/.test(text) && Number(text) >= least) return Number(text);
    throw new InvalidArgumentError(`Give a whole number of at least ${least}.`);
  };
}

/** Parses `2:100`, `50:`, `:10`, or a single row. */
export function rowRange(text: string): { from?: number; to?: number } {
  const [, from, colon, to] = /^([1-9]\d{0,14})?(:)?([1-9]\d{0,14})?$/.exec(text) ?? [];
  const isWellFormed = colon ? Boolean(from ?? to) : Boolean(from) && !to;
  const first = from ? Number(from) : undefined;
  const afterColon = to ? Number(to) : undefined;
  const last = colon ? afterColon : first;
  if (isWellFormed && (first ?? 1) <= (last ?? Infinity)) return { from: first, to: last };
  throw new InvalidArgumentError('Give the first and last row, counted from 1, as in 2:100.');
}

/** Parses ranges with commas between them. `earlier` holds the ranges from earlier uses of the flag. */
export function rowList(text: string, earlier: readonly object[] = []): object[] {
  return [...earlier, ...text.split(',').map((range) => rowRange(range.trim()))];
}

/** Parses an age such as `30d` or `12h` into days. */
export function days(text: string): number {
  const [, count, unit] = /^(\d+(?:\.\d+)?)([dh]?)$/.exec(text) ?? [];
  if (count === undefined) throw new InvalidArgumentError('Give days or hours, as in 30d or 12h.');
  return Number(count) / (unit === 'h' ? 24 : 1);
}

/** Collects a flag that is given once for each `NAME=VALUE`. */
function pairs(text: string, earlier: Readonly<Record<string, string>> = {}): Record<string, string> {
  const [, name, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (name === undefined || value === undefined) throw new InvalidArgumentError('Give a name, = and a value.');
  if (Object.hasOwn(earlier, name)) throw new InvalidArgumentError(`${name} is given twice.`);
  return { ...earlier, [name]: value };
}

export function addInputOption(command: Command): Command {
  return command.option(
    '--input <key=value>',
    'a setting of how to read the file, as in dates=dmy; repeat it for each',
    pairs,
  );
}

/** Adds the flags that adapt a migration to one run. `runArguments` reads their values. */
export function addRunArguments(command: Command): Command {
  return addInputOption(command)
    .option('--param <name=value>', "a value for one of the migration's params; repeat it for each", pairs)
    .option(
      '--column <name=heading>',
      "the file's heading for a column of the migration, or nothing if it has none",
      pairs,
    );
}

export function runArguments(command: Command): RunArguments {
  const { param, column, input } =
    command.opts<Partial<Record<'param' | 'column' | 'input', Record<string, string>>>>();
  return { params: param, columns: column, input };
}

/** The flags that a command acts on itself, or gives to the library in another form. */
const COMMAND_FLAGS = ['rejects', 'extract', 'dashboard', 'port', 'param', 'column'] as const;

/** The flags that are also options of the library, which would refuse the others or warn of them. */
export function libraryOptions<Flags extends object>(flags: Flags): Omit<Flags, (typeof COMMAND_FLAGS)[number]> {
  const passed = Object.entries(flags).filter(([name]) => !COMMAND_FLAGS.some((flag) => flag === name));
  return Object.fromEntries(passed) as Flags;
}

export function codeOption(): Option {
  return new Option('--code <code>', 'only the rows that failed with this code').choices(FAILURE_CODES);
}

export function allowAbsentOption(): Option {
  return new Option('--allow-absent', 'let absent act, however many records it would change');
}
