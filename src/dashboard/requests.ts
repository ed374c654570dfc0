// The API's requests and replies. They validate the one, describe both in OpenAPI, and give the page its types.
import { z } from 'zod';
import { FAILURE_CODES } from '../errors.js';
import type { MessageArgs } from '../messages/message.js';
import { SETTINGS } from '../operations/uploads/matching.js';

const count = z.int().min(0);
const texts = z.array(z.string()).readonly();
const code = z.enum(FAILURE_CODES);
const row = z.int().min(1);
const values = z.record(z.string(), z.string().nullable());
const file = z.string().optional().describe('Its file, if the run is of an export');
const ALLOW_ABSENT = 'Let absent act, however many records it would change';
const paging = (most: number, usual: number): z.ZodType<number> =>
  z.coerce.number().int().min(1).max(most).default(usual);
const place = z.coerce.number().int().min(0).default(0);

/** A query value that is repeated for each `NAME=VALUE`. */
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

export const runsQuery = z.strictObject({ limit: paging(200, 50), offset: place });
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
  limit: paging(500, 50),
  after: place.describe('Only rows after this one'),
});
export const causesQuery = z.strictObject({ limit: paging(1000, 100), dismissed });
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

const text = z.string().nullable();
const args = z.record(z.string(), z.unknown()).describe("The message's arguments") as z.ZodType<MessageArgs>;
const messageData = { id: z.string().describe('The id of the message'), args };
const notices = z
  .array(z.object({ ...messageData, message: z.string() }))
  .readonly()
  .describe('The warnings as data');
const fields = z.array(z.object({ name: z.string(), old: text, new: text })).readonly();
const change = z.object({
  row: count.describe('0 for a change that absent makes'),
  table: z.string(),
  action: z.enum(['create', 'update', 'delete']),
  key: values,
  fields,
  byKeys: z.object({ record: z.string(), fields }).optional().describe('The same, with records named by their keys'),
});
const cause = z.object({
  code,
  field: z.string().nullable(),
  cause: z.string(),
  causeKey: z.string(),
  count,
  row,
  file,
  line: count,
  message: z.string(),
  ...messageData,
});
const firstFault = { code, field: text, message: z.string() };
const problem = z.object({ ...firstFault, ...messageData });
const failedRow = z.object({ row, file, line: count, ...firstFault, problems: z.array(problem).readonly(), values });
const status = z.object({
  run: z.string(),
  state: z.enum(['queued', 'running', 'paused', 'stopped', 'cancelled', 'completed', 'undoing', 'undone']),
  reason: z.string().nullable(),
  reasonId: text,
  reasonArgs: args.nullable(),
  file: z.string(),
  target: z.string(),
  dryRun: z.boolean(),
  journal: z.boolean(),
  rows: z.object({ read: count, saved: count, skipped: count, failed: count, pending: count }),
  records: z.record(z.string(), z.object({ created: count, updated: count, absent: count.optional() })),
  createdAt: z.string(),
  startedAt: z.string().nullable(),
  endedAt: z.string().nullable(),
});
const pace = {
  rate: z.number().nullable().describe('Rows per second, while it runs'),
  secondsLeft: z.number().nullable(),
};
const link = z.object({
  from: z.string(),
  name: z.string(),
  to: z.string(),
  owner: z.boolean(),
  through: z.string().optional(),
});

export const summary = status.extend({
  migration: text,
  reading: texts,
  links: texts,
  matching: texts,
  params: z.record(z.string(), z.string()),
  causes: z.array(cause).readonly(),
  warnings: texts,
  notices,
  files: z
    .array(z.object({ name: z.string(), target: z.string(), firstRow: row, read: count, failed: count }))
    .readonly()
    .optional()
    .describe("An export's files, in the order of loading"),
  left: z
    .array(z.object({ table: z.string(), key: values, reason: z.string() }))
    .readonly()
    .optional()
    .describe('The first records that absent had to leave'),
  changes: z.array(change).readonly().optional(),
  confirmBy: z.string().optional().describe('For a dry run that can be confirmed: until when'),
  confirmedAs: z.string().optional().describe('For one that has been: the real run'),
  retry: z
    .object({
      cells: z.array(z.object({ row, file, field: z.string(), old: z.string(), new: z.string() })).readonly(),
      cellCount: count,
      rows: z.object({ saved: count, skipped: count, failed: count }),
    })
    .optional()
    .describe('For a dry run of a retry: the first cells that would change, and what would become of the retried rows'),
});
export const undoSummary = z.object({
  run: z.string(),
  dryRun: z.boolean(),
  records: z.record(z.string(), z.object({ deleted: count, restored: count, left: count })),
  left: z.array(z.object({ table: z.string(), key: values, row: count.nullable(), reason: z.string() })).readonly(),
  warnings: texts,
  notices,
});
export const runDetails = summary.extend({
  ...pace,
  columns: texts,
  dismissed: count.describe('How many of the skipped rows were dismissed'),
  upload: text.describe('For a dry run: its upload, while that can be matched again'),
  answers,
  diagram: z.object({ tables: texts, links: z.array(link).readonly() }),
  throughput: z.array(z.object({ at: z.string(), rate: z.number() })),
});
export const runsPage = z.object({
  runs: z.array(status.extend(pace)),
  next: count.nullable().describe("The next page's offset"),
});
export const failedPage = z.object({
  rows: z.array(failedRow),
  next: count.nullable().describe("The next page's after"),
});
export const causeList = z.object({ causes: z.array(cause) });
export const workerList = z.object({
  workers: z.array(z.object({ id: z.string(), stages: texts, run: z.string().nullable() })),
});
export const migrationList = z.object({
  migrations: texts,
  maxUploadBytes: count,
  keptHours: count.describe('How long an upload waits to be loaded'),
});
export const parameterList = z.object({
  params: z.array(z.object({ name: z.string(), default: text.describe('Null if each run must give it') })),
  files: texts.describe('Its entries under files'),
});
export const upload = z.object({
  upload: z.string(),
  name: z.string(),
  migration: z.string(),
  params: z.record(z.string(), z.string()),
  expiresAt: z.string(),
  run: text.describe('Its latest dry run'),
});
const column = z.object({
  name: z.string(),
  key: z.string(),
  optional: z.boolean(),
  heading: text.describe('Empty if it is left out, and null if none was found'),
  by: z.enum(['name', 'likeness', 'answer']).nullable(),
});
const question = z.object({
  setting: z.enum(SETTINGS),
  key: z.string(),
  columns: texts,
  choices: z
    .array(
      z.object({
        value: z.string(),
        samples: texts,
        warning: z.string().optional().describe('What speaks against it'),
      }),
    )
    .readonly(),
  answer: text.describe('As given, or as it would be assumed. Null if one must be given'),
  isOpen: z.boolean(),
});
export const matching = z.object({
  files: z
    .array(
      z.object({
        name: z.string(),
        headings: z.array(z.object({ name: z.string(), samples: texts })).readonly(),
        columns: z.array(column).readonly(),
        questions: z.array(question).readonly(),
      }),
    )
    .readonly(),
  answers: answers.describe('Those given or remembered, with the proposals: what to send on'),
  isRemembered: z.boolean(),
  isOpen: z.boolean().describe('Something is proposed or unanswered'),
  refusal: text.describe('Why it could not be loaded with these answers'),
  refusalId: text,
  refusalArgs: args.nullable(),
});

export type Summary = z.output<typeof summary>;
export type RunDetails = z.output<typeof runDetails>;
export type RunsPage = z.output<typeof runsPage>;
export type FailedPage = z.output<typeof failedPage>;
export type Cause = z.output<typeof cause>;
export type WorkerList = z.output<typeof workerList>;
export type MigrationList = z.output<typeof migrationList>;
export type ParameterList = z.output<typeof parameterList>;
export type RetryBody = z.input<typeof retryBody>;
export type Upload = z.output<typeof upload>;
export type Matching = z.output<typeof matching>;
export type UndoSummary = z.output<typeof undoSummary>;
