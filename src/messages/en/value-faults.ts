// The faults of a single value that its column cannot take. They all read: `Qty: "many" is not a whole number`.

import { printable, quoted } from '../../text.js';
import type { Wording, Words } from '../wording.js';
import { MARK_NAMES, ORDER_NAMES } from './phrases.js';

type ValueArgs = {
  /** The file's column, or else the table's. It is missing where the value is not a row's, as for a default. */
  readonly field?: string;
  readonly value: string;
};

/** Declares the fault of a value. The `problem` that `rule` gives reads on from the value: "is not a date". */
function badValue<Args extends object>(rule: (args: Args) => Words): Wording<Args & ValueArgs> {
  return {
    form: 'clause',
    rowArgs: ['value'],
    words(args) {
      const words = rule(args);
      const problem = `${quoted(args.value)} ${words.problem}`;
      return { ...words, problem: args.field === undefined ? problem : `${args.field}: ${problem}` };
    },
    cause: (args) => `${args.field ?? 'a value'} ${rule(args).problem}`,
  };
}

/** Adds a remark to the problem that differs from row to row, and so stays out of its cause. */
function withRemark<Args, Name extends string>(
  wording: Wording<Args>,
  name: Name,
  remark: (text: string) => string,
): Wording<Args & { readonly [N in Name]?: string }> {
  return {
    ...wording,
    rowArgs: ['value', name],
    words(args, say) {
      const words = wording.words(args, say);
      const text = args[name];
      return text === undefined ? words : { ...words, problem: words.problem + remark(text) };
    },
  };
}

const databaseSays = (detail: string): string => ` (${printable(detail)})`;
const MAP_IT = 'map it with a filter';
const CUT_IT = 'cut it with a filter';

export const VALUE_FAULTS = {
  // Numbers
  'not-a-number': badValue(() => ({ problem: 'is not a number', remedy: 'correct it', advice: MAP_IT })),
  'not-a-whole-number': badValue(() => ({ problem: 'is not a whole number', remedy: 'correct it', advice: MAP_IT })),
  'has-a-fraction': badValue(() => ({ problem: 'is not a whole number, since it has a fraction' })),
  'number-out-of-range': badValue(({ sqlType }: { sqlType?: string }) => ({
    problem: sqlType === undefined ? 'is out of range' : `is out of range for ${sqlType}`,
  })),
  'integer-out-of-range': badValue(({ least, most }: { least: string; most: string }) => ({
    problem: `is out of range: the column takes ${least} to ${most}`,
  })),
  'number-too-large': badValue(({ sqlType }: { sqlType: string }) => ({ problem: `is too large for ${sqlType}` })),
  'too-many-digits': badValue(() => ({ problem: 'has more digits than the database can store' })),
  'lost-digits': badValue(() => ({
    problem: 'has lost digits to scientific notation',
    remedy: 'export the column as text or in full',
  })),
  'ambiguous-number': badValue(() => ({
    problem: 'could be read in two ways',
    advice: 'set input.decimal to "." or ","',
  })),
  'other-decimal-mark': badValue(({ mark }: { mark: keyof typeof MARK_NAMES }) => ({
    problem: `is not a number with a decimal ${MARK_NAMES[mark]}`,
    remedy: 'rewrite it',
    advice: 'set input.decimal',
  })),
  percentage: badValue(() => ({
    problem: 'is a percentage',
    remedy: 'write it as a plain number',
    advice: 'set input.percent to fraction (15% is 0.15) or number (15% is 15)',
  })),
  'several-currencies': badValue(({ currencies }: { currencies: readonly string[] }) => ({
    problem: `is in a column of several currencies (${currencies.join(', ')})`,
    remedy: 'convert it',
    advice: 'drop the sign with a filter',
  })),
  'unexpected-currency': badValue(() => ({
    problem: 'has a currency that its column does not',
    remedy: 'write the number alone',
  })),

  // Dates and times
  'not-a-date': badValue(() => ({ problem: 'is not a date', remedy: 'write it as 2024-12-31' })),
  'not-a-timestamp': badValue(() => ({ problem: 'is not a date and time', remedy: 'write it as 2024-12-31 23:59:00' })),
  'no-such-day': badValue(() => ({ problem: 'is not a day of the calendar' })),
  'no-such-time': badValue(() => ({ problem: 'is not a time of day' })),
  'no-such-offset': badValue(() => ({ problem: 'has an offset that no zone has' })),
  'zero-date': badValue(() => ({ problem: 'is no date', advice: 'if it means empty, list it in input.nulls' })),
  'ambiguous-date': badValue(() => ({ problem: 'could be read in two ways', advice: 'set input.dates to dmy or mdy' })),
  'other-date-order': badValue(({ order }: { order: keyof typeof ORDER_NAMES }) => ({
    problem: `is not a date in the order ${ORDER_NAMES[order]}`,
    remedy: 'rewrite it',
    advice: 'set input.dates',
  })),
  'date-has-time': badValue(() => ({ problem: 'has a time of day, which a date would lose', advice: CUT_IT })),
  'time-has-date': badValue(() => ({ problem: 'has a date or an offset, which a time would lose', advice: CUT_IT })),
  'time-too-fine': badValue(() => ({ problem: 'is finer than the microseconds that can be stored', advice: CUT_IT })),
  'skipped-time': badValue(({ zone }: { zone: string }) => ({
    problem: `is a time that the clocks skip in ${zone}`,
    remedy: 'correct it, or add an offset',
  })),
  'year-out-of-range': badValue(({ epoch }: { epoch?: string }) => ({
    problem: 'is outside the years 1 to 9999',
    advice: epoch && `check input.epoch, which is set to ${epoch}`,
  })),
  'unix-time': badValue(() => ({ problem: 'may be Unix time', advice: 'if so, set input.epoch to s or ms' })),
  'comma-in-interval': badValue(() => ({ problem: 'has a comma in a number', remedy: 'write it with a point' })),

  // Other types
  'not-a-boolean': badValue(() => ({ problem: 'is not true or false', advice: MAP_IT })),
  'not-a-uuid': badValue(() => ({ problem: 'is not a UUID' })),
  'not-a-label': withRemark(
    badValue(({ labels }: { labels: readonly string[] }) => ({ problem: `is not one of ${labels.join(', ')}` })),
    'nearest',
    (label) => `. Did you mean ${quoted(label)}?`,
  ),
  'too-long': badValue(({ limit }: { limit: number }) => ({
    problem: `is longer than the ${limit} characters that the column takes`,
  })),
  'broken-character': badValue(() => ({
    problem: 'holds a NUL or a broken character, which the database cannot store',
  })),
  'character-not-in-encoding': withRemark(
    badValue(() => ({ problem: "has a character that the database's encoding lacks" })),
    'detail',
    databaseSays,
  ),
  'not-valid-for-type': withRemark(
    badValue(({ sqlType }: { sqlType: string }) => ({ problem: `is not a valid ${sqlType}` })),
    'detail',
    databaseSays,
  ),

  // Cells of workbooks
  'formula-without-result': badValue(() => ({
    problem: 'is a formula with no stored result',
    remedy: 'open the workbook and save it',
  })),
  'sheet-error': badValue(() => ({
    problem: 'is an error in the sheet',
    remedy: 'mend it',
    advice: 'list it in input.nulls',
  })),

  // Lists and JSON
  'unexpected-object': badValue(() => ({
    problem: 'is an object',
    advice: 'map one of its keys, or use a json column',
  })),
  'unexpected-list': badValue(({ key }: { key?: string }) => ({
    problem: 'is a list',
    advice: key === undefined ? 'put [] after its name, or use an array or json column' : `put [] before .${key}`,
  })),
  'not-an-object': badValue(({ key }: { key: string }) => ({ problem: `is not an object, so it has no ${key}` })),
  'stored-json-not-an-object': badValue(({ keys }: { keys: readonly string[] }) => {
    const where = keys.length > 0 ? ` under ${keys.join('.')}` : '';
    return { problem: `is stored${where}, and is not an object in which a key could be set` };
  }),
  'nested-key-twice': badValue(() => ({ problem: 'stands twice in one object', remedy: 'take one out' })),
  'dotted-key-conflict': badValue(() => ({
    problem: 'is one of two values, under a key with a dot and a nested key',
    remedy: 'take one out',
  })),
  'list-too-long': badValue(({ limit }: { limit: number }) => ({
    problem: `lists more than ${limit} items`,
    advice: 'if that is meant, raise input.limits.rowValues',
  })),

  // Values that a shim or a program gives
  'inexact-number': badValue(() => ({
    problem: 'is too large to be exact as a number',
    advice: 'use a bigint or text',
  })),
  'failed-calculation': badValue(() => ({ problem: 'is the result of a failed calculation' })),
  'wrong-kind-of-value': badValue(({ sqlType }: { sqlType: string }) => ({
    problem: `is not a value for a column of type ${sqlType}`,
  })),
};
