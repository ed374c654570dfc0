import { stat } from 'node:fs/promises';
import { RowgraftError } from '../errors.js';
import { type Export, openExport } from '../input/export/members.js';
import { type Input, type Source, spool } from '../input/source.js';
import type { InputSettings } from '../migrate/input-settings.js';
import type { CompiledModel } from '../model/types.js';
import { printable, someOf } from '../text.js';
import type { Proposal } from './drafting/draft.js';
import { proposeForFile, type Tables } from './one-file.js';
import { readExport } from './reading/read-export.js';
import { countStored, type ReadOnly } from './placing/stored-values.js';
import { proposeForExport } from './whole-export.js';

export { stemOf } from './reading/read-file.js';
export { yamlOf } from './drafting/yaml.js';

export interface ProposalRequest {
  readonly input: Input;
  readonly name?: string;
  /** The table that each row is about, if the user has said. It need not exist. */
  readonly target?: string;
  readonly settings: InputSettings;
}

/** Looks at a file or an export and at the tables, and changes neither. `reserved` holds the words that SQL needs quotes around. */
export async function propose(
  request: ProposalRequest,
  model: CompiledModel,
  reserved: ReadonlySet<string>,
  readOnly: ReadOnly,
): Promise<Proposal> {
  const { input, name, target, settings } = request;
  const tables: Tables = { model, reserved, countStored: countStored.bind(null, readOnly) };
  const isFolder = typeof input === 'string' && (await stat(input).catch(() => undefined))?.isDirectory();
  const source = isFolder ? undefined : await spool(input, name);
  let whole: Export | undefined;
  try {
    whole = await openExport(source?.path ?? input, settings, source?.name ?? name);
    // Any other file is an export of one.
    if (source && whole.members.length === 1) return await proposeForFile(source, target, settings, tables);
    return await (source && whole.members.some(({ sheet }) => sheet !== undefined)
      ? forWorkbook(source, whole, request, tables)
      : forFiles(whole, request, tables));
  } finally {
    await whole?.dispose();
    await source?.dispose();
  }
}

async function forFiles(
  whole: Export,
  { input, target, settings }: ProposalRequest,
  tables: Tables,
): Promise<Proposal> {
  if (target !== undefined || settings.sheet !== undefined)
    throw new RowgraftError(
      `--${target === undefined ? 'sheet' : 'target'} is for one file, and ${whole.name} is a folder or an archive.`,
    );
  if (whole.members.length === 0) throw new RowgraftError(`${whole.name} holds no files.`);
  const proposal = await proposeForExport(await readExport(whole, settings), { input, settings }, tables);
  if (proposal.files.length > 0) return proposal;
  const reasons = proposal.leftOut.slice(0, 10).map(({ file, reason }) => `\n  ${printable(`${file}: ${reason}`)}`);
  throw new RowgraftError(
    `No file of ${whole.name} fits a table. Create the tables first, or run init on one file for a new table.${reasons.join('')}`,
  );
}

async function forWorkbook(
  source: Source,
  whole: Export,
  { input, target, settings }: ProposalRequest,
  tables: Tables,
): Promise<Proposal> {
  if (target !== undefined || settings.sheet !== undefined) return proposeForFile(source, target, settings, tables);
  const read = await readExport(whole, settings);
  const filled = read.files.filter(({ profile }) => profile.rows > 0).map(({ file }) => file);
  if (filled.length < 2) return proposeForFile(source, target, settings, tables);
  const proposal = await proposeForExport(read, { input, settings }, tables);
  if (proposal.files.length > 0) return proposal;
  const single = await proposeForFile(source, target, settings, tables);
  const warning = `No table fits any of the sheets ${someOf(filled)}, so only one is proposed. --sheet names another.`;
  return { ...single, warnings: [warning, ...single.warnings] };
}
