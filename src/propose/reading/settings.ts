// Proposes the `input` settings of a migration from how the file was opened, and from what its rows and values show.

import type { Reading } from '../../input/opened-file.js';
import { normalized } from '../../migrate/cells/cleaning.js';
import { NotationVotes } from '../../operations/survey/notation-votes.js';
import { quoted, someOf } from '../../text.js';
import type { FieldProfile } from './profile.js';
import type { RowSigns } from './row-signs.js';

/** One line of the migration's `input` section. */
export interface ProposedSetting {
  readonly key: string;
  readonly value: unknown;
  /** The user must decide on the setting, so its line is commented out. */
  readonly isOpen?: boolean;
  /** A comment for the end of the line. */
  readonly note?: string;
  /** What `init` prints about the setting. */
  readonly warning?: string;
}

/**
 * Writes down the choices that were made in opening the file. A run searches for its mapped columns, and without these
 * settings might find them on another sheet or line.
 */
export function choicesIn({ sheet, path, encoding, dialect, headerLine = 1, headerFrom }: Reading): ProposedSetting[] {
  const unusualHeaderLine = headerLine === 1 ? undefined : headerLine;
  const choices = {
    encoding: encoding?.startsWith('utf-') ? undefined : encoding,
    sheet,
    path,
    header: headerFrom ? `${headerFrom}:${headerLine}` : unusualHeaderLine,
    delimiter: dialect?.delimiter === ',' ? undefined : dialect?.delimiter.replace('\t', 'tab'),
    escape: dialect?.escape,
  };
  return Object.entries(choices).flatMap(([key, value]) => (value === undefined ? [] : { key, value }));
}

/** Proposes `skip` for rows of totals and notes, and `fill` for columns in which an empty cell may mean "as above". */
export function settingsForRows({
  skip,
  unlabelledTotals: unlabelled,
  dittoColumns: ditto,
}: RowSigns): ProposedSetting[] {
  const settings: ProposedSetting[] = [];
  if (skip.size > 0) {
    const warning = `Rows with these look like totals or notes, so they are skipped: ${someOf([...skip.values()].flat(), 5)}. If they are data, take "skip:" out.`;
    settings.push({ key: 'skip', value: Object.fromEntries(skip), note: 'totals and notes', warning });
  } else if (unlabelled.lines.length > 0 && unlabelled.column && ditto.length === 0) {
    const warning = `Rows with no ${quoted(unlabelled.column)} look like totals, the first on line ${unlabelled.lines[0]}. If they are, set "skip:".`;
    settings.push({
      key: 'skip',
      value: { [unlabelled.column]: [''] },
      isOpen: true,
      note: 'if such rows are totals',
      warning,
    });
  }
  if (ditto.length > 0) {
    const warning = `${someOf(ditto)} ${ditto.length > 1 ? 'are' : 'is'} often empty. If that means "as above", set "fill:".`;
    settings.push({ key: 'fill', value: ditto, isOpen: true, note: 'if empty means "as above"', warning });
  }
  return settings;
}

/** The settings that choose between two notations, with the value to suggest and the alternative to mention. */
const NOTATION_SETTINGS = [
  { key: 'dates', suggested: 'dmy', alternative: 'mdy' },
  { key: 'decimal', suggested: ',', alternative: '"."' },
] as const;

/** Proposes `dates` and `decimal`. A notation that a run would refuse to guess is left open. */
function notationSettings(fields: readonly FieldProfile[], reading: Reading): ProposedSetting[] {
  const settings: ProposedSetting[] = [];
  for (const { key, suggested, alternative } of NOTATION_SETTINGS) {
    const verdicts = fields.map(({ name, samples, guess }) => {
      const votes = new NotationVotes(key, reading);
      if (guess.sqlType !== 'text') for (const text of samples) votes.add(text, 0);
      return { name, isAmbiguous: votes.ambiguous !== undefined, ...votes.verdict() };
    });
    const doubted = verdicts.find(({ doubt }) => doubt);
    const [way, otherWay] = new Set(verdicts.flatMap((verdict) => verdict.shown ?? []));
    // A column that shows no way of its own might be misread under a setting that other columns suggest.
    const hasUnsettled = verdicts.some(({ shown, isAmbiguous }) => isAmbiguous && !shown);
    if (doubted) {
      settings.push({
        key,
        value: suggested,
        isOpen: true,
        note: `or ${alternative}: the first values of ${quoted(doubted.name)} could be either`,
        warning: 'Some dates or numbers could be read in two ways. Settle that under "input:" before a run.',
      });
    } else if (way && way !== '.' && !otherWay && !hasUnsettled) {
      settings.push({ key, value: way });
    }
  }
  return settings;
}

/** Proposes the settings that say how values are written, as far as the first values of each field show. */
export function settingsForValues(fields: readonly FieldProfile[], reading: Reading): ProposedSetting[] {
  const settings = notationSettings(fields, reading);
  const percent = fields.find(
    ({ guess, samples }) => guess.sqlType === 'numeric' && [...samples].some((text) => text.endsWith('%')),
  );
  if (percent) {
    settings.push({
      key: 'percent',
      value: 'fraction',
      isOpen: true,
      note: `or number: whether 15% in ${quoted(percent.name)} is 0.15 or 15`,
      warning: `${quoted(percent.name)} holds percentages, whose rows fail until you set "percent:" under "input:".`,
    });
  }
  const unixTime = fields.find(({ guess }) => guess.epoch);
  if (unixTime) {
    settings.push({
      key: 'epoch',
      value: unixTime.guess.epoch,
      note: `a guess: ${quoted(unixTime.name)} looks like Unix time`,
    });
  }
  const withLookalikes = fields.find(({ samples }) => new Set([...samples].map(normalized)).size < samples.size);
  if (withLookalikes) {
    settings.push({
      key: 'normalize',
      value: true,
      note: `${quoted(withLookalikes.name)} has values that only look alike`,
    });
  }
  return settings;
}
