import { basename, resolve } from 'node:path';
import type { Input } from '../input/source.js';
import type { InputSettings } from '../migrate/input-settings.js';
import { EXTERNAL_ID } from '../model/virtual-columns.js';
import { quoted, someOf } from '../text.js';
import type { Proposal } from './drafting/draft.js';
import { draftForTables } from './drafting/existing-tables.js';
import { type Fit, fitToTables } from './fit.js';
import type { IdColumn } from './ids/id-columns.js';
import { withIdLinks } from './ids/id-links.js';
import { SOURCE, type Tables } from './one-file.js';
import { idColumnOf } from './ids/own-ids.js';
import type { Placement } from './placing/placement.js';
import type { ReadExport, ReadMember } from './reading/read-export.js';
import { stemOf } from './reading/read-file.js';
import { NULL_WARNING } from './drafting/warnings.js';

/** A file's own ids are in doubt only where another file gives the same ones to that table. One warning covers the rest. */
function withOwnIdsJudged(placement: Placement, file: string, all: readonly IdColumn[]): Placement {
  const own = all.find((id) => id.file === file && id.column === EXTERNAL_ID.name);
  if (!own) return placement;
  const twin = all.find(
    (id) => id !== own && id.table === own.table && [...own.field.samples].some((text) => id.field.holds(text)),
  );
  const doubt =
    twin &&
    `shares ids with ${twin.file}, so rows of the two become one record. If they are not, give one file a "source:" of its own`;
  return {
    ...placement,
    places: new Map(placement.places).set(own.field, { ...placement.places.get(own.field)!, doubt }),
  };
}

/** A name also picks that name in any folder, and in any case, so a run would refuse such a pair. */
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

/** It has no files if none fits a table. */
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
  const files = fitted.map(({ fit, file, profile, outline, reading, settings: own, warnings }) => {
    const placement = withIdLinks(withOwnIdsJudged(fit.placement, file, ids), profile.fields, ids);
    return { file, reading, settings: own, warnings, draft: draftForTables({ ...fit, placement }, profile, outline) };
  });
  const path = resolve(read.name);
  const called = typeof input === 'string' ? stemOf(path) : SOURCE;
  const source = files.some(({ draft }) => draft.hasExternalIds) ? called : undefined;
  // What several files say alike, as of the tenant, is said once.
  const sayers = new Map<string, string[]>();
  for (const { file, warnings, draft } of files)
    for (const text of [...warnings, ...draft.doubts]) sayers.set(text, [...(sayers.get(text) ?? []), file]);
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
      ...[...sayers].map(([text, names]) => `${someOf(names)}: ${text}`),
    ],
  };
}
