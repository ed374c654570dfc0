// Proposes one migration for all the files of an export. Each file is fitted to the tables by itself, and then the
// files are linked through the ids that they give.

import { basename, resolve } from 'node:path';
import type { Input } from '../input/source.js';
import { addTo } from '../maps.js';
import type { InputSettings } from '../migrate/input-settings.js';
import { EXTERNAL_ID } from '../model/virtual-columns.js';
import { quoted, someOf } from '../text.js';
import type { FileDraft, Proposal } from './drafting/draft.js';
import { draftForTables } from './drafting/existing-tables.js';
import { NULL_WARNING } from './drafting/warnings.js';
import { type Fit, fitToTables } from './fit.js';
import type { IdColumn } from './ids/id-columns.js';
import { withIdLinks } from './ids/id-links.js';
import { idColumnOf } from './ids/own-ids.js';
import { SOURCE, type Tables } from './one-file.js';
import type { Placement } from './placing/placement.js';
import type { ReadExport, ReadMember } from './reading/read-export.js';
import { stemOf } from './reading/read-file.js';

/**
 * Replaces the doubt about a file's own `@id` field. The doubt stands only where another file gives the same ids to the
 * same table, since one warning about the whole export covers every other case.
 */
function withOwnIdsJudged(placement: Placement, file: string, idColumns: readonly IdColumn[]): Placement {
  const fileIds = idColumns.find((id) => id.file === file && id.column === EXTERNAL_ID.name);
  if (!fileIds) return placement;
  const { table, field } = fileIds;
  const overlapping = idColumns.find(
    (id) => id !== fileIds && id.table === table && [...field.samples].some((text) => id.field.holds(text)),
  );
  const doubt =
    overlapping &&
    `shares ids with ${overlapping.file}, so rows of the two become one record. If they are not, give one file a "source:" of its own`;
  const places = new Map(placement.places);
  places.set(field, { ...places.get(field)!, doubt });
  return { ...placement, places };
}

/** Gives each warning once, with the files that it concerns. Several files may warn alike, as about the tenant. */
function mergedWarnings(files: readonly (FileDraft & { warnings: readonly string[] })[]): string[] {
  const filesByWarning = new Map<string, string[]>();
  for (const { file, warnings, draft } of files) {
    for (const text of [...warnings, ...draft.doubts]) addTo(filesByWarning, text, file);
  }
  return [...filesByWarning].map(([text, names]) => `${someOf(names)}: ${text}`);
}

/**
 * Warns of listed names that match more than one file, which a run refuses. A name under `files` matches a file of that
 * name in any folder, and in any letter case.
 */
function clashWarnings(listed: readonly string[], all: readonly string[]): string[] {
  const folded = (name: string): string => `/${name.normalize('NFC').toLowerCase()}`;
  const names = all.map((name) => ({ name, path: folded(name) }));
  return listed.flatMap((file) => {
    const ending = folded(file);
    const others = names.flatMap(({ name, path }) => (name !== file && path.endsWith(ending) ? name : []));
    return others.length > 0
      ? `The name ${quoted(file)} also fits ${someOf(others)}, so a run is refused. Rename or remove one, and run init again.`
      : [];
  });
}

/** The proposal has no files if no file of the export fits a table. */
export async function proposeForExport(
  read: ReadExport,
  { input, settings }: { input: Input; settings: InputSettings },
  { model, countStored }: Tables,
): Promise<Proposal> {
  const fitted: (ReadMember & { fit: Fit })[] = [];
  const unfit: string[] = [];
  for (const member of read.files) {
    const fit = await fitToTables(model, member.profile, stemOf(member.file), undefined, countStored);
    if (fit && fit.placement.places.size > 0) fitted.push({ ...member, fit });
    else unfit.push(member.file);
  }
  const ids = fitted.flatMap(({ fit, file }) => idColumnOf(fit.placement, file) ?? []);
  const files = fitted.map(({ fit, file, profile, outline, readingNotes, settings: fileSettings, warnings }) => {
    const placement = withIdLinks(withOwnIdsJudged(fit.placement, file, ids), profile.fields, ids);
    const draft = draftForTables({ ...fit, placement }, profile, outline);
    return { file, readingNotes, settings: fileSettings, warnings, draft };
  });
  const path = resolve(read.name);
  const systemName = typeof input === 'string' ? stemOf(path) : SOURCE;
  const source = files.some(({ draft }) => draft.hasExternalIds) ? systemName : undefined;
  return {
    name: basename(path),
    files,
    isExport: true,
    leftOut: [...unfit.map((file) => ({ file, reason: 'no table fits it' })), ...read.unread],
    source,
    settings,
    warnings: [
      ...clashWarnings(
        files.map(({ file }) => file),
        [...read.files, ...read.unread].map(({ file }) => file),
      ),
      ...(unfit.length > 0
        ? [
            `No table fits these, so they are left out: ${someOf(unfit)}. For one that is data, run init on it with --target.`,
          ]
        : []),
      ...read.unread.map(({ file, reason }) => `${quoted(file)} cannot be read, so it is left out: ${reason}`),
      ...(source === undefined
        ? []
        : [
            `The ids are taken for those of another system, called ${quoted(source)}, and kept as @id. Keep that "source:" for its later exports, and give other systems another.`,
          ]),
      ...(files.some(({ draft }) => draft.nullWords.length > 0) ? [NULL_WARNING] : []),
      ...mergedWarnings(files),
    ],
  };
}
