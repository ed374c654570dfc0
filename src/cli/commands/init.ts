// The command `init`, which has propose/ draft a migration for a file, writes the draft, and reports what is left to
// do.

import { existsSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Command } from 'commander';
import { RowgraftError } from '../../errors.js';
import { fileError } from '../../input/files.js';
import type { FileDraft, Proposal } from '../../propose/drafting/draft.js';
import { counted, someOf } from '../../text.js';
import { addInputOption, wholeNumber } from '../arguments.js';
import { sameDatabaseFlags, shellWord, withRowgraft } from '../connection.js';
import { inputNamed } from '../files.js';
import { printResult, sections, titled } from '../output.js';

const EXAMPLES = `
It proposes paths into the database's tables, or a new table if none fits. It changes
nothing in the database, and overwrites no file.

Examples:
  rowgraft init old-crm.zip
  rowgraft init orders.csv --database postgres://localhost/shop
  rowgraft init export.xlsx --sheet Orders --target OrderLine --output orders.yaml`;
const JSON_SCHEMA = fileURLToPath(new URL('../../../../config/migration.schema.json', import.meta.url));

interface Flags {
  readonly output?: string;
  readonly target?: string;
  readonly input?: object;
}

/** How much of one file the draft has mapped. */
interface Outcome {
  readonly file: string;
  readonly target: string;
  /** How many columns have a path. */
  readonly placed: number;
  readonly unplaced: readonly string[];
}

function outcomeOf({ file, draft: { target, placed, fields } }: FileDraft): Outcome {
  return { file, target, placed, unplaced: fields.flatMap(({ column, path }) => (path === undefined ? column : [])) };
}

const described = ({ target, placed, unplaced }: Outcome): string =>
  `each row gives one record of ${target}, and ${placed} of ${placed + unplaced.length} columns are placed.`;

function checkIsNew(path: string): void {
  if (existsSync(path)) {
    throw new RowgraftError(
      `${path} already exists, and is not overwritten. Move it, or choose another name with --output.`,
    );
  }
}

const createFile = (path: string, text: string): Promise<void> =>
  mkdir(dirname(path), { recursive: true })
    .then(() => writeFile(path, text, { flag: 'wx' }))
    .catch((error: unknown) => Promise.reject(fileError('write', path, error)));

export function addInitCommand(program: Command): void {
  addInputOption(program.command('init'))
    .description('propose a migration for a file, or for a whole export')
    .argument('<file>', 'the file, folder, zip archive or workbook to look at, or - for standard input')
    .option('-o, --output <file>', "the migration to write (default: the file's name with .yaml, in this folder)")
    .option('--target <type>', 'the table that each row is about')
    .option('--sheet <name>', 'the sheet of a workbook')
    .option('--path <path>', 'the array of rows in JSON, or their element in XML')
    .option(
      '--header <line>',
      "the header's line, or false if there is none",
      (text) => text !== 'false' && wholeNumber(1)(text),
    )
    .option('--encoding <name>', "the file's encoding")
    .addHelpText('after', EXAMPLES)
    .action(init);
}

async function init(file: string, { output, target, input, ...inputFlags }: Flags, command: Command): Promise<void> {
  const { withGivenInput } = await import('../../migrate/definition/given-input.js');
  const settings = withGivenInput(inputFlags, input);
  const { propose, stemOf, yamlOf } = await import('../../propose/index.js');
  const migration = output ?? `${file === '-' ? 'migration' : stemOf(resolve(file))}.yaml`;
  if (!/\.ya?ml$/i.test(migration)) throw new RowgraftError('init writes YAML, so --output must end in .yaml');
  checkIsNew(migration);
  await withRowgraft(command, async (rowgraft, { json }) => {
    const subject = { ...inputNamed(file), target, settings };
    const model = await rowgraft.readModel();
    const reservedWords = await rowgraft.reservedWords();
    const proposal = await propose(subject, model.inner, reservedWords, (work) => rowgraft.readOnly(work));

    const { draft } = proposal.files[0]!;
    const folder = dirname(migration);
    const schema = draft.schema && schemaPathIn(folder, stemOf(migration));
    if (schema) checkIsNew(schema);
    const jsonSchema = relative(folder, JSON_SCHEMA);
    await createFile(migration, yamlOf(proposal, { jsonSchema, schemaFile: schema && basename(schema) }));
    if (schema) await createFile(schema, draft.schema);

    await printReport(proposal, { file, migration, schema }, json, command);
  });
}

/** The path for a new table's SQL: `schema.sql`, or a name after the migration's if that is taken. */
function schemaPathIn(folder: string, migrationStem: string): string {
  const plain = join(folder, 'schema.sql');
  return existsSync(plain) ? join(folder, `${migrationStem}.schema.sql`) : plain;
}

function printReport(
  { files, isExport, leftOut, source, warnings }: Proposal,
  { file, migration, schema }: { file: string; migration: string; schema?: string },
  json: boolean | undefined,
  command: Command,
): Promise<void> {
  const outcomes = files.map(outcomeOf);
  const first = outcomes[0]!;
  const withFileName = (outcome: Outcome, text: string): string => (isExport ? `${outcome.file}: ${text}` : text);
  const unfilled = [...new Set(files.flatMap(({ draft }) => draft.unfilled))];
  const params = [...new Set(files.flatMap(({ draft }) => draft.tenant?.parameter ?? []))];
  const result = {
    migration,
    schema: schema ?? null,
    target: isExport ? null : first.target,
    ...(isExport && { files: outcomes, leftOut }),
    source: source ?? null,
    unplaced: outcomes.flatMap((outcome) => outcome.unplaced.map((column) => withFileName(outcome, column))),
    unfilled,
    params,
    warnings,
  };

  const fileLines = outcomes.map((outcome) => withFileName(outcome, described(outcome)));
  const written = schema ? `${migration} and ${schema}` : migration;
  const headline = isExport
    ? titled(`Wrote ${migration}, for ${counted(files.length, 'file')}`, fileLines)
    : [`Wrote ${written}: ${described(first)}`];
  const unplacedLines = outcomes
    .filter(({ unplaced }) => unplaced.length > 0)
    .map((outcome) => withFileName(outcome, someOf(outcome.unplaced)));
  const paramFlags = params.map((name) => ` --param ${name}=VALUE`).join('');
  const next = `rowgraft run ${shellWord(migration)} ${shellWord(file)}${paramFlags} --dry-run${sameDatabaseFlags(command)}`;
  const lines = sections([
    headline,
    titled('No place was found for', unplacedLines),
    titled('Mandatory, and nothing fills them', unfilled),
    titled('Warnings', warnings),
    titled('Next', [next]),
  ]);
  return printResult(json, result, lines);
}
