// Why a row fails, other than for a single value: it cannot be read, it cannot be matched, or a rule refuses it.

import { counted, printable, quoted } from '../../text.js';
import { clause, rowFault } from '../wording.js';
import { recordOf } from './phrases.js';

/** Some of a row's values, each under the file's column that gave it, or else under the table's. Null is empty. */
type Terms = { readonly names: readonly string[]; readonly values: readonly (string | null)[] };

/** A second list of values, where a message compares two. */
type OtherTerms = { readonly otherNames: Terms['names']; readonly otherValues: Terms['values'] };

type OfTable = { readonly table: string };

/** For a row that cannot be read: it has backslashes that look like escapes. */
type Escapes = { readonly looksEscaped?: boolean };

/** `Email "a@b.c" and no Phone` */
function terms({ names, values }: Terms): string {
  return names
    .map((name, index) => (values[index] == null ? `no ${name}` : `${name} ${quoted(values[index])}`))
    .join(' and ');
}

function otherTerms({ otherNames, otherValues }: OtherTerms): string {
  return terms({ names: otherNames, values: otherValues });
}

/** Puts the row's values, if it has any, before a rule. */
function afterTerms(args: Terms, rule: string): string {
  return args.names.length > 0 ? `${terms(args)}: ${rule}` : rule;
}

function escapeAdvice({ looksEscaped }: Escapes): string | undefined {
  return looksEscaped ? 'set input.escape to backslash if backslashes escape in this file' : undefined;
}

type Width = { readonly count: number; readonly expected: number } & Escapes;

function widths({ count, expected }: Width): string {
  return `the row has ${counted(count, 'cell')} and the header has ${expected}`;
}

function either(...ways: readonly (string | undefined | false)[]): string | undefined {
  return ways.filter(Boolean).join(', or ') || undefined;
}

type NotFound = OfTable & {
  readonly names: Terms['names'];
  readonly isScoped?: boolean;
  /** The migration has `only: update`. */
  readonly onlyUpdates?: boolean;
  /** The mandatory property for want of which the record cannot be created. */
  readonly needs?: string;
  /** The file saves records of this table, but gives them no key. */
  readonly fileGivesNoKey?: boolean;
  /** The file saves records of this table, but does not give them this column, by which the row seeks one. */
  readonly fileLacks?: string;
};

function notFound({ table, isScoped, onlyUpdates, needs }: NotFound, sought: string): string {
  const missing = `no ${recordOf(table)}${isScoped ? " in the run's scope" : ''} matches ${sought}`;
  if (onlyUpdates) return `${missing}, and the migration may only update`;
  return needs === undefined ? missing : `${missing}, and one cannot be created without ${needs}`;
}

function unfindable({ table, fileGivesNoKey, fileLacks }: NotFound): string | undefined {
  const records = `if it is in the file, the file's ${recordOf(table)} records`;
  if (fileGivesNoKey)
    return `${records} have no key to be found by, so name one with \`key\` under \`model\`, and refer to that`;
  return fileLacks && `${records} are given no ${fileLacks} to be found by, so refer to them by their \`key\``;
}

type Check = OfTable & { readonly names: Terms['names']; readonly constraint: string; readonly sql: string };

function breaksCheck({ names, constraint, sql, table }: Check): string {
  return `${names.length > 1 ? 'break' : 'breaks'} the rule ${constraint} ${sql} of ${table}`;
}

type Duplicate = OfTable & { readonly columns: readonly string[]; readonly index: string };

function duplicate({ table, columns, index }: Duplicate): string {
  return `another ${recordOf(table)} has the same ${columns.join(' and ')} (${index})`;
}

type Scope = OfTable & { readonly column: string; readonly scopeValue: string };

function outsideScope({ table, column, scopeValue }: Scope): string {
  return `is outside the run's scope, in which ${table}.${column} is ${quoted(scopeValue)}`;
}

function heldOutsideScope(isHeld: boolean | undefined): string {
  return isHeld ? ': a record outside the scope has this key' : '';
}

type UnreadableLine = { readonly value: string };

const MOVE_VALUES = 'correct it in the file, or move its values into their cells';

export const ROW_FAULTS = {
  // Rows that cannot be read
  'too-few-cells': rowFault({
    words: (args: Width) => ({
      problem: widths(args),
      remedy: 'add the missing ones',
      advice: either('set input.ragged to pad', escapeAdvice(args)),
    }),
    rowArgs: ['count', 'looksEscaped'],
    cause: () => 'the row has fewer cells than the header',
  }),
  'too-many-cells': rowFault({
    // `firstSurplus` is given for a row that is already in cells, where quotes would not help.
    words: (args: Width & { firstSurplus?: number }) => ({
      problem: widths(args),
      remedy:
        args.firstSurplus === undefined
          ? 'put quotes around a cell that holds the separator'
          : `empty the cells beyond it, from _${args.firstSurplus} on`,
      advice: either(
        args.firstSurplus === undefined && args.expected === 1 && 'set input.delimiter',
        escapeAdvice(args),
      ),
    }),
    rowArgs: ['count', 'looksEscaped', 'firstSurplus'],
    cause: () => 'the row has more cells than the header',
  }),
  'unclosed-quote': rowFault({
    words: (args: { quote: string } & Escapes) => ({
      problem: 'a quoted cell is not closed where the cell ends',
      remedy: `close it, and write a quote inside it twice (${args.quote}${args.quote})`,
      advice: escapeAdvice(args),
    }),
    rowArgs: ['looksEscaped'],
    cause: () => 'a quoted cell is not closed where the cell ends',
  }),
  'repeated-header': clause(() => ({
    problem: 'the row repeats the header, as where files have been joined: it holds no data',
  })),
  'bytes-not-in-encoding': clause(({ encoding }: { encoding: string }) => ({
    problem: `the row has bytes that are not ${encoding}`,
    remedy: 'retype the letters',
    advice: 'set input.encoding',
  })),
  'filled-from-unreadable-row': clause(() => ({
    problem: 'the row takes cells from one above that cannot be read',
    remedy: 'fill them in',
  })),
  'line-not-json': rowFault({
    words: ({ value, detail }: UnreadableLine & { detail: string }) => ({
      problem: `the line is not valid JSON (${detail}): ${quoted(value)}`,
      remedy: MOVE_VALUES,
    }),
    rowArgs: ['value', 'detail'],
    cause: () => 'the line is not valid JSON',
  }),
  'line-has-several-values': rowFault({
    words: ({ value }: UnreadableLine) => ({
      problem: `the line holds more than one value: ${quoted(value)}`,
      remedy: MOVE_VALUES,
    }),
    rowArgs: ['value'],
    cause: () => 'the line holds more than one value',
  }),
  'row-not-an-object': rowFault({
    words: ({ value }: UnreadableLine) => ({
      problem: `the row is not a JSON object: ${quoted(value)}`,
      remedy: MOVE_VALUES,
    }),
    rowArgs: ['value'],
    cause: () => 'the row is not a JSON object',
  }),
  'key-twice': rowFault({
    words: ({ key }: { key: string }) => ({
      problem: 'a key stands twice in the row, with different values',
      remedy: `take out one ${quoted(key)}`,
    }),
    rowArgs: ['key'],
    cause: () => 'a key stands twice in the row',
  }),
  'unequal-lists': rowFault({
    words: (args: { field: string; count: number; otherField: string; otherCount: number }) => ({
      problem: `${args.field} lists ${counted(args.count, 'item')} and ${args.otherField} lists ${args.otherCount}, so they cannot be paired`,
    }),
    rowArgs: ['count', 'otherCount'],
    cause: ({ field, otherField }) => `${field} and ${otherField} are lists of different lengths`,
  }),

  // Missing values and references
  'empty-cell': clause(({ field, property }: { field: string; property: string }) => ({
    problem: `${field} is empty, and ${property} needs a value`,
  })),
  'unmapped-property': clause(({ property }: { property: string }) => ({
    problem: `${property} needs a value, and no column gives it one`,
    advice: 'map one, or give it a default',
  })),
  'no-owner': clause(({ table, owners }: OfTable & { owners: readonly string[] }) => ({
    problem: `each ${recordOf(table)} belongs to exactly one of ${owners.join(', ')}, and this row gives it none`,
  })),
  'record-not-found': rowFault({
    words: (args: NotFound & Terms) => ({ problem: notFound(args, terms(args)), advice: unfindable(args) }),
    rowArgs: ['values'],
    cause: (args) => notFound(args, `the value in ${args.names.join(' and ')}`),
  }),
  'unresolved-cycle': clause(({ table }: OfTable) => ({
    problem: `the ${recordOf(table)} is identified only by a record that needs it first`,
    advice: 'map a key of its own',
  })),
  'was-waiting': clause(() => ({ problem: 'the row was waiting for a record that it refers to' })),

  // Rows that could mean more than one thing
  'several-owners': clause(({ table, owners }: OfTable & { owners: readonly string[] }) => ({
    problem: `each ${recordOf(table)} belongs to exactly one of ${owners.join(', ')}, and this row gives it several`,
  })),
  'ambiguous-owner': clause(({ table, owners }: OfTable & { owners: readonly string[] }) => {
    const choice = owners.map(recordOf).join(' or ');
    return {
      problem: `${recordOf(table)} could belong to ${owners.length > 1 ? choice : `more than one ${choice}`}`,
      advice: 'name the owner in a path, or choose one in a preferredOwner shim',
    };
  }),
  'several-matches': rowFault({
    words: (args: OfTable & Terms) => ({
      problem: `more than one ${recordOf(args.table)} has ${terms(args)}`,
      advice: 'map a key that tells them apart, or name one with `key` under `model`',
    }),
    rowArgs: ['names', 'values'],
    cause: ({ table }) => `more than one ${recordOf(table)} matches`,
  }),
  'keys-disagree': rowFault({
    words: (args: OfTable & Terms & OtherTerms) => ({
      problem: `${terms(args)} finds one ${recordOf(args.table)}, and ${otherTerms(args)} finds another`,
    }),
    rowArgs: ['names', 'values', 'otherNames', 'otherValues'],
    cause: ({ table }) => `two keys of ${table} find different records`,
  }),
  'primary-key-differs': rowFault({
    words(args: OfTable & Terms & OtherTerms & { column: string; stored?: string }) {
      const storedKey = args.stored === undefined ? `another ${args.column}` : `${args.column} ${quoted(args.stored)}`;
      return {
        problem: `the ${recordOf(args.table)} with ${terms(args)} has ${storedKey}, but this row gives ${otherTerms(args)}`,
      };
    },
    rowArgs: ['names', 'values', 'otherNames', 'otherValues', 'stored'],
    cause: ({ table, column }) => `the matching ${recordOf(table)} has another ${column}`,
  }),
  'other-subtype': rowFault({
    words(args: OfTable & Terms & { subtype: string; stored?: string }) {
      const actual = args.stored === undefined ? '' : `, but a ${printable(args.stored)}`;
      return { problem: afterTerms(args, `the matching ${recordOf(args.table)} is not a ${args.subtype}${actual}`) };
    },
    rowArgs: ['names', 'values', 'stored'],
    cause: ({ table, subtype }) => `the matching ${recordOf(table)} is not a ${subtype}`,
  }),
  'two-values': rowFault({
    words: (args: Terms & { property: string }) => ({
      problem: `this row gives ${args.property} two different values: ${terms(args)}, and a reference`,
    }),
    rowArgs: ['names', 'values'],
    cause: ({ property }) => `this row gives ${property} two different values`,
  }),

  // The database's rules
  'broken-check': rowFault({
    words: (args: Check & Terms) => ({ problem: `${terms(args)} ${breaksCheck(args)}` }),
    rowArgs: ['values'],
    cause: (args) => `${args.names.join(' and ')} ${breaksCheck(args)}`,
  }),
  'broken-domain-rule': rowFault({
    words: ({ field, value, rule }: { field: string; value: string; rule: string }) => ({
      problem: `${field} ${quoted(value)} breaks the rule ${rule}`,
    }),
    rowArgs: ['value'],
    cause: ({ field, rule }) => `${field} breaks the rule ${rule}`,
  }),
  'duplicate-key': rowFault({
    words: (args: Duplicate & Terms) => ({ problem: afterTerms(args, duplicate(args)) }),
    rowArgs: ['names', 'values'],
    cause: duplicate,
  }),
  'outside-scope': rowFault({
    words: (args: Scope & Terms) => ({ problem: `${terms(args)} ${outsideScope(args)}` }),
    rowArgs: ['values'],
    cause: (args) => `${args.names.join(' and ') || args.column} ${outsideScope(args)}`,
  }),
  'database-refused': rowFault({
    // `detail` is the database's own text, and `rule` is that text without what look like values.
    words: (args: Terms & { detail: string; rule: string; isHeldOutsideScope?: boolean }) => ({
      problem: afterTerms(args, args.detail + heldOutsideScope(args.isHeldOutsideScope)),
    }),
    rowArgs: ['names', 'values', 'detail'],
    cause: ({ rule, isHeldOutsideScope }) => rule + heldOutsideScope(isHeldOutsideScope),
  }),
  'write-declined': clause(({ table, action }: OfTable & { action: string }) => ({
    problem: `the database did not ${action} the ${recordOf(table)}: a trigger or a row-level policy declined it`,
  })),
  'partition-move': clause(({ table }: OfTable) => ({
    problem: `the ${recordOf(table)} would move to another partition, and PostgreSQL before 15 would then delete the records that refer to it`,
  })),
  'hidden-referrer': clause(({ tables }: { tables: readonly string[] }) => ({
    problem: `a record that a row-level policy hides refers to it, in ${tables.join(' or ')}`,
  })),
  'already-exists': clause(() => ({ problem: 'the record already exists' })),

  // Shims
  'shim-failed': rowFault({
    // `detail` is what the hook threw, and `rule` is that text without what look like values.
    words: ({ hook, detail }: { hook: string; detail: string; rule: string }) => ({ problem: `${hook}: ${detail}` }),
    rowArgs: ['detail'],
    cause: ({ hook, rule }) => `${hook}: ${rule}`,
  }),
  'shim-hung': clause(({ seconds }: { seconds: number }) => ({
    problem: `a shim did not finish within ${seconds} seconds`,
    advice: 'if it needs longer, raise --row-seconds',
  })),
  'shim-crashed': clause(({ ending }: { ending: string }) => ({ problem: `a shim ended its process (${ending})` })),
};
