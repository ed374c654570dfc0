// The entry point of `rowgraft init`, which proposes a migration for a file, a workbook or a whole export. A file is
// profiled (`reading/`), its fields are given columns (`placing/`), its ids are linked (`ids/`), and the result is
// written up as a draft (`drafting/`).

import { stat } from 'node:fs/promises';
import { RowgraftError } from '../errors.js';
import { type Export, openExport } from '../input/export/members.js';
import { type Input, type Source, spool } from '../input/source.js';
import type { InputSettings } from '../migrate/input-settings.js';
import type { CompiledModel } from '../model/types.js';
import { printable, someOf } from '../text.js';
import type { Proposal } from './drafting/draft.js';
import { proposeForFile, type Tables } from './one-file.js';
import { countStored, type ReadOnly } from './placing/stored-values.js';
import { readExport } from './reading/read-export.js';
import { proposeForExport } from './whole-export.js';

export { stemOf } from './reading/read-file.js';
export { yamlOf } from './drafting/yaml.js';

export interface ProposalRequest {
  readonly input: Input;
  readonly name?: string;
  /** The table that each row is about, if the user has named one. The table need not exist. */
  readonly target?: string;
  readonly settings: InputSettings;
}

/**
 * Proposes a migration from the input and the tables, and changes neither. `reserved` holds the words that SQL needs
 * quotes around.
 */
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
  let opened: Export | undefined;
  try {
    opened = await openExport(source?.path ?? input, settings, source?.name ?? name);
    // An ordinary file opens as an export with a single member.
    if (source && opened.members.length === 1) return await proposeForFile(source, target, settings, tables);
    const isWorkbook = opened.members.some(({ sheet }) => sheet !== undefined);
    if (source && isWorkbook) return await proposeForWorkbook(source, opened, request, tables);
    return await proposeForFolder(opened, request, tables);
  } finally {
    await opened?.dispose();
    await source?.dispose();
  }
}

/** Proposes a migration for a folder or an archive. */
async function proposeForFolder(
  opened: Export,
  { input, target, settings }: ProposalRequest,
  tables: Tables,
): Promise<Proposal> {
  if (target !== undefined || settings.sheet !== undefined) {
    throw new RowgraftError(
      `--${target === undefined ? 'sheet' : 'target'} is for one file, and ${opened.name} is a folder or an archive.`,
    );
  }
  if (opened.members.length === 0) throw new RowgraftError(`${opened.name} holds no files.`);
  const proposal = await proposeForExport(await readExport(opened, settings), { input, settings }, tables);
  if (proposal.files.length > 0) return proposal;
  const reasons = proposal.leftOut.slice(0, 10).map(({ file, reason }) => `\n  ${printable(`${file}: ${reason}`)}`);
  throw new RowgraftError(
    `No file of ${opened.name} fits a table. Create the tables first, or run init on one file for a new table.${reasons.join('')}`,
  );
}

/** Treats a workbook as an export of its sheets, or as one file if a single sheet is meant or no sheet fits a table. */
async function proposeForWorkbook(
  source: Source,
  opened: Export,
  { input, target, settings }: ProposalRequest,
  tables: Tables,
): Promise<Proposal> {
  if (target !== undefined || settings.sheet !== undefined) return proposeForFile(source, target, settings, tables);
  const read = await readExport(opened, settings);
  const sheetsWithRows = read.files.filter(({ profile }) => profile.rows > 0).map(({ file }) => file);
  if (sheetsWithRows.length < 2) return proposeForFile(source, target, settings, tables);
  const proposal = await proposeForExport(read, { input, settings }, tables);
  if (proposal.files.length > 0) return proposal;
  const single = await proposeForFile(source, target, settings, tables);
  const warning = `No table fits any of the sheets ${someOf(sheetsWithRows)}, so only one is proposed. --sheet names another.`;
  return { ...single, warnings: [warning, ...single.warnings] };
}
