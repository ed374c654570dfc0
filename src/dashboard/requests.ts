// The queries and bodies that the HTTP API takes, as zod schemas. Each schema both checks a request and describes it in
// OpenAPI. The replies are in `replies.ts`.

import { z } from 'zod';
import { FAILURE_CODES } from '../errors.js';

const code = z.enum(FAILURE_CODES);
const row = z.int().min(1);
const values = z.record(z.string(), z.string().nullable());

const ALLOW_ABSENT = 'Let absent act, however many records it would change';
const pageSize = (most: number, usual: number): z.ZodType<number> =>
  z.coerce.number().int().min(1).max(most).default(usual);
const pageStart = z.coerce.number().int().min(0).default(0);

/** A query parameter that is repeated once for each `NAME=VALUE`. It is parsed into an object. */
const pairs = z
  .preprocess((given) => [given].flat(), z.array(z.string().regex(/^[^=]+=/, 'Give a name, = and a value')))
  .transform((given, context) => {
    const found = new Map<string, string>();
    for (const pair of given) {
      const name = pair.slice(0, pair.indexOf('='));
      if (found.has(name)) context.addIssue(`${name} is given twice`);
      found.set(name, pair.slice(name.length + 1));
    }
    return Object.fromEntries(found);
  })
  .optional();

export const runsQuery = z.strictObject({ limit: pageSize(200, 50), offset: pageStart });
export const filterQuery = z.strictObject({
  code: code.optional(),
  cause: z.string().optional().describe("A group's cause, or its causeKey"),
  file: z.string().optional().describe("One of an export's files"),
});
const dismissed = z.stringbool().optional().describe('The dismissed rows, in place of the failed ones');
const DRY_RETRY = 'Only tell which cells would change, and what would become of their rows';
export const listingQuery = filterQuery.extend({ dismissed });
export const fixedQuery = z.strictObject({ dryRun: z.stringbool().optional().describe(DRY_RETRY) });
export const failedQuery = listingQuery.extend({
  limit: pageSize(500, 50),
  after: pageStart.describe('Only rows after this one'),
});
export const causesQuery = z.strictObject({ limit: pageSize(1000, 100), dismissed });
export const migrationQuery = z.strictObject({ migration: z.string().describe('One of /api/migrations') });
export const templateQuery = migrationQuery.extend({
  file: z.string().optional().describe('For a migration with files: one of its entries'),
});
export const uploadQuery = z.strictObject({
  dryRun: z.stringbool().default(false).describe('Only tell what the run would do'),
  allowAbsent: z.stringbool().default(false).describe(ALLOW_ABSENT),
  ...migrationQuery.shape,
  name: z.string().min(1).max(255).default('upload').describe("The file's name"),
  param: pairs.describe("NAME=VALUE: a value for one of the migration's params"),
  column: pairs.describe("NAME=HEADING: the file's heading for a column of the migration, or nothing if it has none"),
  input: pairs.describe('KEY=VALUE: a setting of how to read the file, as in dates=dmy'),
});
export const storeQuery = uploadQuery.pick({ migration: true, name: true, param: true });
const answers = z.strictObject({
  columns: z
    .record(z.string(), z.string())
    .default({})
    .describe("By a column's key: its heading, or an empty text to leave it out"),
  input: z.record(z.string(), z.string()).default({}).describe("By a question's key: one of its choices"),
});
export const matchBody = z.strictObject({
  answers: answers.optional().describe('Without them, those that are remembered apply'),
});
export const checkBody = z.strictObject({
  answers: answers.default({ columns: {}, input: {} }),
  allowAbsent: z.boolean().optional().describe(ALLOW_ABSENT),
});
export const dismissBody = filterQuery.extend({ rows: z.array(row).optional(), restore: z.boolean().optional() });
export const retryBody = filterQuery.extend({
  dryRun: z.boolean().optional().describe(DRY_RETRY),
  rows: z.array(row).optional(),
  fixes: z.array(z.strictObject({ row, values })).optional().describe('New cells. Only these rows are retried'),
  replace: z
    .strictObject({
      field: z.string(),
      from: z.string().optional(),
      to: z.string(),
      part: z.boolean().optional().describe('from is sought within the cell'),
    })
    .optional()
    .describe('Changes one value. Only the rows that had it are retried'),
});

export const resumeBody = z.strictObject({ allowAbsent: z.boolean().optional().describe(ALLOW_ABSENT) });
export const undoBody = z.strictObject({ dryRun: z.boolean().optional() });

export type RetryBody = z.input<typeof retryBody>;
