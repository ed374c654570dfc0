// Writes a proposal as the text of a migration file. The YAML is put together by hand, because its comments and its
// commented-out lines are as much a part of the proposal as its values.

import { isTable } from '../../migrate/definition/written.js';
import { printable } from '../../text.js';
import type { Tenant } from '../placing/tenant.js';
import type { ProposedSetting } from '../reading/settings.js';
import type { DraftDefault, DraftMigration, DraftRefinement, FileDraft, Proposal } from './draft.js';

/** Writes a text as a YAML scalar. Where quotes are needed, JSON's quoting is valid YAML. */
function scalar(text: string): string {
  const isPlain = /^\p{L}([\p{L}\p{N}_ .@/-]*[\p{L}\p{N}_])?$/u.test(text) && !/^(null|true|false)$/i.test(text);
  return isPlain
    ? text
    : printable(JSON.stringify(text)).replace(/[\u2028\u2029]/g, (mark) => `\\u${mark.charCodeAt(0).toString(16)}`);
}

const comment = (text: string): string => `# ${printable(text).replace(/[\u2028\u2029]/g, ' ')}`;
const inline = (table: Readonly<Record<string, string>>): string =>
  `{ ${Object.entries(table)
    .map(([key, value]) => `${scalar(key)}: ${scalar(value)}`)
    .join(', ')} }`;

function refinementLines([type, { key, owners, references, generate }]: [string, DraftRefinement]): string[] {
  return [
    `${scalar(type)}:`,
    ...(key
      ? [`  key: [${key.map(scalar).join(', ')}]  # rows find the record by it, but no index makes it unique`]
      : []),
    ...(references ? [`  references: ${inline(references)}  # a guess from the names: there is no foreign key`] : []),
    ...(owners ? [`  owners: ${valueText(owners)}  # a guess: this keeps rows to their own tenant's records`] : []),
    ...(generate ? [`  generate: ${inline(generate)}  # an ORM would fill these`] : []),
  ];
}

function defaultLine({ path, value, isGuess }: DraftDefault): string {
  if (value === undefined) return `# ${scalar(path)}:  # the heading does not say`;
  return `${scalar(path)}: ${scalar(value)}${isGuess ? '  # a guess: the heading does not say' : ''}`;
}

function tenantLines({ column, parameter }: Tenant): string[] {
  return [
    '',
    comment(`A guess: ${column} is the tenant. A run sees only its records, and gives it to new ones.`),
    `params: { ${scalar(parameter)}: ~ }  # each run gives --param ${parameter}=VALUE`,
    `scope: { ${scalar(column)}: $${parameter} }`,
  ];
}

const indented = (lines: readonly string[]): string[] => lines.map((line) => line && `  ${line}`);
const section = (note: string, key: string, lines: readonly string[]): string[] =>
  lines.length > 0 ? ['', comment(note), `${key}:`, ...indented(lines)] : [];
const entries = <T>(table: Readonly<Record<string, T>>, show: (value: T) => string): string[] =>
  Object.entries(table).map(([key, value]) => `${scalar(key)}: ${show(value)}`);
const targetLine = ({ target }: DraftMigration): string =>
  `target: ${scalar(target)}  # the record that each row is about`;
const readingLines = ({ readingNotes }: FileDraft): string[] => readingNotes.map((line) => comment(`Read as: ${line}`));
function valueText(value: unknown): string {
  if (typeof value === 'string') return scalar(value);
  if (Array.isArray(value)) return `[${value.map(valueText).join(', ')}]`;
  return isTable(value) ? `{ ${entries(value, valueText).join(', ')} }` : JSON.stringify(value);
}
const settingLine = ({ key, value, isOpen, note }: ProposedSetting): string =>
  `${isOpen ? '# ' : ''}${key}: ${valueText(value)}${note ? `  ${comment(note)}` : ''}`;
const inputLines = (lines: readonly string[]): string[] => section('How to read the file.', 'input', lines);

function mappingLines(draft: DraftMigration): string[] {
  const defaults = draft.defaults.filter(({ path }) => !draft.unfilled.includes(path)).map(defaultLine);
  const fields = draft.fields.map(({ column, path, note }) => {
    const line = path === undefined ? `# ${scalar(column)}:` : `${scalar(column)}: ${scalar(path)}`;
    return note ? `${line}  ${comment(note)}` : line;
  });
  return [
    ...(draft.shared?.length
      ? ['', `shared: ${valueText(draft.shared)}  # rows can change these for every tenant`]
      : []),
    ...section('Columns made out of others.', 'columns', entries(draft.templates, scalar)),
    ...section('Column of the file: where it goes.', 'fields', fields),
    ...section('Values that the file does not give.', 'defaults', [
      ...defaults,
      ...(draft.unfilled.length > 0
        ? [
            comment('Mandatory, and nothing fills them. Without a value, such records can be updated but not created.'),
            ...draft.unfilled.map((path) => `# ${scalar(path)}:`),
            comment('For an empty text, write under model: Type: { defaults: { column: "" } }'),
          ]
        : []),
    ]),
    ...section('Cells that are lists.', 'split', entries(draft.split, scalar)),
    ...section('Values to rewrite before they are read.', 'filters', entries(draft.filters, inline)),
  ];
}

/** Merges what all the files' drafts say under `model`, since a migration has one such section. */
function modelLines(drafts: readonly DraftMigration[]): string[] {
  const model = new Map<string, DraftRefinement>();
  for (const [type, { key, owners, references, generate }] of drafts.flatMap((draft) => Object.entries(draft.model))) {
    const known = model.get(type) ?? {};
    model.set(type, {
      key: known.key ?? key,
      owners: known.owners ?? owners,
      references: references ? { ...known.references, ...references } : known.references,
      generate: generate ? { ...known.generate, ...generate } : known.generate,
    });
  }
  return section('What the tables do not say.', 'model', [...model].flatMap(refinementLines));
}

/** The lines of one entry of `files`. `sharedTenant` is the tenant that the top of the migration already declares. */
function entryLines(fileDraft: FileDraft, sharedTenant?: Tenant): string[] {
  const { file, draft, settings } = fileDraft;
  const lines = [
    ...readingLines(fileDraft),
    targetLine(draft),
    ...(draft.tenant && draft.tenant.column !== sharedTenant?.column ? tenantLines(draft.tenant) : []),
    ...mappingLines(draft),
    ...inputLines(settings.map(settingLine)),
  ];
  return [`${scalar(file)}:`, ...indented(lines.filter(Boolean)), ''];
}

export function yamlOf(
  { name, files, isExport, leftOut, source, settings }: Proposal,
  { jsonSchema, schemaFile }: { jsonSchema: string; schemaFile?: string },
): string {
  const drafts = files.map(({ draft }) => draft);
  const tenants = drafts.flatMap(({ tenant }) => tenant ?? []);
  const tenantColumns = new Set(tenants.map(({ column }) => column));
  const tenant = tenantColumns.size === 1 ? tenants[0] : undefined;
  const heading = [
    comment(`yaml-language-server: $schema=${jsonSchema}`),
    comment(`Proposed for ${name}. Check it, then try it with --dry-run.`),
  ];
  const sourceAndScope = [
    ...(source === undefined
      ? []
      : [`source: ${scalar(source)}  # the system that each @id is from: give each system its own name`]),
    ...(tenant ? tenantLines(tenant) : []),
  ];
  const nulls = [...new Set([...(settings.nulls ?? []), ...drafts.flatMap(({ nullWords }) => nullWords)])];
  const input = [
    ...(nulls.length > 0 ? [`nulls: ${valueText(nulls)}  # empty in text columns too`] : []),
    ...Object.entries(settings).flatMap(([key, value]) => (key === 'nulls' ? [] : settingLine({ key, value }))),
  ];
  const only = files[0]!;
  const body = isExport
    ? [
        ...(source === undefined ? [] : ['']),
        ...sourceAndScope,
        ...modelLines(drafts),
        ...section('How to read the files.', 'input', input),
        ...section('A run loads what is referred to first.', 'files', [
          ...files.flatMap((fileDraft) => entryLines(fileDraft, tenant)),
          ...leftOut.map(({ file, reason }) => comment(`${scalar(file)}:  # ${reason}`)),
        ]),
      ]
    : [
        ...readingLines(only),
        '',
        targetLine(only.draft),
        ...(schemaFile === undefined ? [] : [`schema: ${scalar(schemaFile)}  # run if the table is not there`]),
        ...sourceAndScope,
        ...mappingLines(only.draft),
        ...modelLines(drafts),
        ...inputLines([...input, ...only.settings.map(settingLine)]),
      ];
  return `${[...heading, ...body].join('\n').trimEnd()}\n`;
}
