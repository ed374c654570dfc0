// The shape of a migration file, as zod schemas whose messages are for the user. `npm run schema` generates
// `config/migration.schema.json` from these schemas, descriptions included.

import { z } from 'zod';
import { DATE_ORDERS } from '../../model/values/date-notation.js';
import { isZone } from '../../model/values/zones.js';
import { quoted, suggestion } from '../../text.js';
import { DEEPEST_NESTING } from '../cells/json-values.js';
import { DEFAULT_LIMITS, FILE_FORMATS, lineRange } from '../input-settings.js';
import { asJsonSchema } from './json-schema.js';

/** A single value, as text. Modules give numbers and booleans where YAML gives their text. */
const text = z
  .union([z.string(), z.number(), z.bigint(), z.boolean()], 'expected a single value')
  .transform(String)
  .register(asJsonSchema, { type: ['string', 'number', 'boolean'] });
const FLAG_WORDS = {
  truthy: ['true', '1', 'yes', 'on', 'y', 'enabled'],
  falsy: ['false', '0', 'no', 'off', 'n', 'disabled'],
};
export const flag = z
  .union([z.boolean(), z.stringbool(FLAG_WORDS)], 'expected true or false')
  .register(asJsonSchema, { enum: [true, false, 1, 0, ...FLAG_WORDS.truthy, ...FLAG_WORDS.falsy] });
const names = z.union(
  [z.string().transform((list) => list.split(',').map((name) => name.trim())), z.array(z.string())],
  'expected a name or a list of names',
);
const COUNT = /^[1-9][\d_]{0,14}$/;
const count = text
  .pipe(z.string().regex(COUNT, 'expected a whole number of at least 1'))
  .transform((digits) => Number(digits.replaceAll('_', '')))
  .register(asJsonSchema, {
    anyOf: [
      { type: 'integer', minimum: 1 },
      { type: 'string', pattern: COUNT.source },
    ],
  });

/** A table of `name: value` entries. It is parsed into a Map, because a column may be called `__proto__`. */
function table<T extends z.ZodType>(value: T): z.ZodType<Map<string, z.output<T>>> {
  const toMap = (input: unknown): unknown => {
    if (input === null) return new Map();
    return typeof input === 'object' && !Array.isArray(input) ? new Map(Object.entries(input)) : input;
  };
  return z
    .preprocess(toMap, z.map(z.string(), value, 'expected a table of `name: value` entries'))
    .register(asJsonSchema, { type: ['object', 'null'], additionalProperties: value });
}

/** A table that is parsed into a plain object. */
function record<T extends z.ZodType>(value: T): z.ZodType<Record<string, z.output<T>>> {
  return table(value).transform((entries) => Object.fromEntries(entries));
}

/** A table with fixed keys. An unknown key is refused with the nearest known key. */
function section<T extends z.ZodRawShape>(shape: T): z.ZodObject<T, z.core.$strict> {
  const knownKeys = Object.keys(shape);
  return z.strictObject(shape, {
    error: (issue) => {
      const unknownKey = issue.code === 'unrecognized_keys' ? issue.keys[0] : undefined;
      if (unknownKey === undefined) return `expected a table with keys such as ${knownKeys.slice(0, 3).join(', ')}`;
      return `unknown key ${quoted(unknownKey)}. ${suggestion(unknownKey, knownKeys)}`;
    },
  });
}

/** The tables that a migration may keep in other files. Each table is checked once its files have been read. */
export const TABLES = {
  fields: table(names.nullable()),
  defaults: table(text.nullable()),
  filters: table(table(text.nullable())),
};

function includable(key: keyof typeof TABLES): z.ZodUnknown {
  return z.unknown().register(asJsonSchema, { anyOf: [TABLES[key], names] });
}

const reference = section({
  to: z.string('expected the type that it refers to'),
  column: z.string().optional().describe('By default, NAME_id or NAMEId'),
  with: record(text).optional().describe('Makes it polymorphic: it is set with these values, and matches only them'),
  owner: flag.optional().describe("It leads to the record's owner"),
});

const heading = section({
  or: z
    .union([text.transform((name) => [name]), z.array(text)], 'expected a heading or a list of them')
    .optional()
    .describe('Other headings for it'),
  optional: flag.optional().describe('The file may lack it'),
});

/** Accepts a single value or a table. Unlike a union, this schema reports what is wrong within the table. */
function textOr<T extends z.ZodType>(detailed: T): z.ZodType<string | z.output<T>> {
  return z
    .unknown()
    .transform((given, context) => {
      const result = (typeof given === 'object' ? detailed : text).safeParse(given);
      if (!result.success) context.issues.push(...(result.error.issues as typeof context.issues));
      return result.data as string | z.output<T>;
    })
    .register(asJsonSchema, { anyOf: [text, detailed] });
}

const refinement = section({
  table: z
    .string('expected schema.table')
    .optional()
    .describe('The table that this name stands for, as in billing.invoice'),
  references: record(textOr(reference))
    .optional()
    .describe('Name: the type that it refers to, where there is no foreign key'),
  key: names.optional().describe('The columns on which records are matched'),
  defaults: record(text).optional().describe('Values for new records'),
  mandatory: names.optional().describe('Properties that need a value'),
  owners: names.optional().describe('References of which exactly one leads to the owner'),
  dependents: names.optional().describe('References to records that this one owns'),
  inverse: record(text).optional().describe('Reference: the property that leads back'),
  generate: record(z.enum(['uuid', 'now'], 'expected uuid or now'))
    .optional()
    .describe('Columns that an ORM would fill'),
});

const limits = section({
  ...Object.fromEntries(Object.keys(DEFAULT_LIMITS).map((name) => [name, count.optional()])),
  nesting: count.pipe(z.number().max(DEEPEST_NESTING, `expected at most ${DEEPEST_NESTING}`)).optional(),
});

const headerLines = z
  .string()
  .regex(/^[1-9]\d{0,8}:[1-9]\d{0,8}$/)
  .refine((lines) => lineRange({ lines }).from <= lineRange({ lines }).to, 'expected the first line, then the last')
  .transform((lines) => lines as `${number}:${number}`);
const texts = z.union([text.transform((single) => [single]), z.array(text)], 'expected a text or a list of them');

const FORMAT_ALIASES = { tsv: 'csv', ndjson: 'jsonl' } as const;

export const inputSettings = section({
  format: z
    .enum([...FILE_FORMATS, 'tsv', 'ndjson'], `expected one of ${FILE_FORMATS.join(', ')}`)
    .transform((name) => (name === 'tsv' || name === 'ndjson' ? FORMAT_ALIASES[name] : name))
    .optional(),
  encoding: text.optional().describe('Such as windows-1252'),
  header: z
    .union([count, flag, headerLines], 'expected the header\'s line number, its lines as in "1:2", or false')
    .optional()
    .describe('The header\'s line, its lines as in "1:2", or false'),
  delimiter: text
    .transform((given) => (/^(tab|\\t)$/i.test(given) ? '\t' : given))
    .refine((given) => /^[^\r\n]+$/.test(given), 'expected a separator, such as ";" or tab')
    .optional()
    .describe('The separator, or tab'),
  quote: text
    .nullable()
    .transform((given) => (given === null || /^(false|none)$/.test(given) ? '' : given))
    .refine((given) => /^\S?$/.test(given), 'expected one character, or false')
    .optional()
    .describe('The quote character, or false'),
  escape: z.enum(['backslash'], 'expected backslash').optional().describe('Backslashes escape, as MySQL writes them'),
  sheet: text.optional().describe("A sheet's name, or its number from 1"),
  lines: text
    .refine(
      (lines) => /^\d*:\d*$/.test(lines) && lineRange({ lines }).from <= lineRange({ lines }).to,
      'expected the first and last line, as in "8:2065"',
    )
    .register(asJsonSchema, { type: 'string', pattern: '^\\d*:\\d*$' })
    .optional()
    .describe('The lines that hold data, as in "8:2065"'),
  ragged: z.enum(['pad', 'fail'], 'expected pad or fail').optional().describe('pad: missing cells are empty'),
  path: text.optional().describe('The way to the array of rows in JSON, or to the element of each row in XML'),
  decimal: z.enum(['.', ','], 'expected "." or ","').optional(),
  dates: z.enum(DATE_ORDERS, 'expected dmy, mdy or ymd').optional(),
  timezone: text
    .refine(isZone, 'expected a zone such as Europe/Berlin, or an offset such as +02:00')
    .optional()
    .describe('The zone of times with no offset'),
  percent: z
    .enum(['fraction', 'number'], 'expected fraction or number')
    .optional()
    .describe('Whether 15% is 0.15 or 15'),
  epoch: z.enum(['s', 'ms'], 'expected s or ms').optional().describe('The unit of Unix time'),
  normalize: flag.optional().describe('Text is put into Unicode form NFC, with plain spaces'),
  fill: texts.optional().describe('A row in which all of these columns are empty takes them from the row above'),
  skip: record(texts).optional().describe('Column: the texts or /regex/ for which a row is skipped'),
  limits: limits.optional(),
  nulls: z
    .union([text.transform((word) => [word]), z.array(text.nullable().transform(String))])
    .optional()
    .describe('Further words that mean empty'),
  trim: flag.optional().describe('false keeps the spaces around text'),
});

/** A migration's `params`. They are parsed before the other keys, whose values may refer to them. */
export const paramsSchema = table(text.nullable());
export const PARAMETER = /^\$([A-Za-z_][\w-]*)$/;

/**
 * The JSON Schema of `input`. An editor sees the file before its parameters are filled in, so any setting may be a
 * `$name`.
 */
const settingsOrParameters = {
  type: ['object', 'null'],
  additionalProperties: false,
  properties: Object.fromEntries(
    Object.entries(inputSettings.shape).map(([name, setting]) => [
      name,
      { anyOf: [setting, { type: 'string', pattern: PARAMETER.source }] },
    ]),
  ),
};

export const migrationSchema = section({
  $schema: z.string().optional(),
  target: z
    .string('expected the name of the table that each row is about')
    .describe('The type of which each row gives one record'),
  fields: includable('fields')
    .optional()
    .describe('Column of the file: one or more property paths. Or the files that hold this table'),
  defaults: includable('defaults').optional().describe('Path: the value that stands in for an empty cell'),
  filters: includable('filters').optional().describe('Type.property: a table of literal or /regex/ to output'),
  params: paramsSchema.optional().describe('Name: its default, or ~ if each run must give it. $name stands for it'),
  scope: table(text).optional().describe('Column or Type.column: the value of the only records that the run sees'),
  shared: names.optional().describe('Types that belong to no tenant, and that the scope does not limit'),
  session: table(text).optional().describe("Settings, role among them, for the statements on the application's tables"),
  columns: table(textOr(heading))
    .optional()
    .describe('Column: a template such as "{First} {Last}", other headings, or that it is optional'),
  only: z
    .enum(['create', 'update'], 'expected create or update')
    .optional()
    .describe('Skip the rows whose target exists, or fail those whose target does not'),
  source: text.optional().describe('The system that the ids in @id are from'),
  quiet: names.optional().describe('The ids of warnings to leave out, such as unmapped-columns'),
  absent: table(
    textOr(record(text.nullable())).refine(
      (action) => (typeof action === 'string' ? action === 'delete' : Object.keys(action).length > 0),
      'expected delete, or the values to set',
    ),
  )
    .optional()
    .describe('Type: delete, or the values to set, for its records that no row matches'),
  split: table(z.string('expected a separator').min(1, 'expected a separator'))
    .optional()
    .describe('Column: a separator that makes its cell a list'),
  lookup: names.optional().describe('Types or references that are only found, never created or changed'),
  keep: names.optional().describe('Types that are created when new, but left as they are when they exist'),
  links: names.optional().describe("All the references to set between a row's records, apart from owners"),
  empty: z
    .enum(['keep', 'clear'], 'expected keep or clear')
    .optional()
    .describe('Whether an empty cell leaves the stored value, or sets NULL'),
  model: z
    .preprocess((given) => (typeof given === 'string' ? {} : given), table(refinement))
    .register(asJsonSchema, { anyOf: [table(refinement), { type: 'string' }] })
    .optional()
    .describe('What the catalogue cannot say, by type. Or a module that exports a model'),
  shims: z
    .string('expected the name of a TypeScript or JavaScript file')
    .optional()
    .describe('A TypeScript or JavaScript module of hooks'),
  schema: z
    .string('expected the name of an SQL file')
    .optional()
    .describe("An SQL file that is run if the target's table does not exist"),
  input: inputSettings.nullish().register(asJsonSchema, settingsOrParameters).describe('How to read the file'),
});

/** The keys of an export that apply to each of its files. */
export const SHARED_KEYS = [
  'params',
  'scope',
  'shared',
  'session',
  'source',
  'schema',
  'model',
  'shims',
  'input',
  'absent',
  'quiet',
] as const;

const fileEntry = migrationSchema.extend({ optional: flag.optional().describe('The export may lack it') });

/**
 * A migration of several files. Each entry is checked as a migration of its own, once the shared keys are merged into
 * it.
 */
export const exportSchema = section({
  $schema: z.string().optional(),
  files: table(
    z
      .union(
        [z.string(), z.looseObject({ optional: flag.optional() })],
        'expected a migration, or the name of its file',
      )
      .register(asJsonSchema, { anyOf: [{ type: 'string' }, fileEntry] }),
  ).describe('A name or pattern of files or sheets: their migration'),
  ...Object.fromEntries(
    SHARED_KEYS.map((key) => [
      key,
      z
        .unknown()
        .optional()
        .register(asJsonSchema, { allOf: [migrationSchema.shape[key]] }),
    ]),
  ),
});
