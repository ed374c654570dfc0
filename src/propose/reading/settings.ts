import type { Reading } from '../../input/opened-file.js';
import { normalized } from '../../migrate/cells/cleaning.js';
import { dateOrderVotes, decimalVotes } from '../../pipeline/enqueue/survey/notation-votes.js';
import { quoted, someOf } from '../../text.js';
import type { FieldProfile } from './profile.js';
import type { RowSigns } from './row-signs.js';

/** One line of `input`. */
export interface ProposedSetting {
  readonly key: string;
  readonly value: unknown;
  /** The user must settle it, so it is commented out. */
  readonly isOpen?: boolean;
  readonly note?: string;
  readonly warning?: string;
}

/** What was chosen in opening the file. A run looks for its mapped columns, and might find them elsewhere. */
export function choicesIn({ sheet, path, encoding, dialect, headerLine = 1, headerFrom }: Reading): ProposedSetting[] {
  const choices = {
    encoding: encoding?.startsWith('utf-') ? undefined : encoding,
    sheet,
    path,
    header: headerFrom ? `${headerFrom}:${headerLine}` : headerLine === 1 ? undefined : headerLine,
    delimiter: dialect?.delimiter === ',' ? undefined : dialect?.delimiter.replace('\t', 'tab'),
    escape: dialect?.escape,
  };
  return Object.entries(choices).flatMap(([key, value]) => (value === undefined ? [] : { key, value }));
}

export function settingsForRows({ skip, unlabelled, ditto }: RowSigns): ProposedSetting[] {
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

/** How the values are written, as far as the first ones show. What a run would refuse to guess is left open. */
export function settingsForValues(fields: readonly FieldProfile[], { dialect }: Reading): ProposedSetting[] {
  const settings: ProposedSetting[] = [];
  const warning = 'Some dates or numbers could be read in two ways. Settle that under "input:" before a run.';
  const verdicts = (
    votesOf: typeof decimalVotes | typeof dateOrderVotes,
  ): { name: string; way?: string; doubt?: string }[] =>
    fields.map(({ name, samples, guess }) => {
      const votes = votesOf();
      for (const text of guess.sqlType === 'text' ? [] : samples) votes.add(text, 0);
      return { name, ...votes.verdict() };
    });
  for (const [key, votesOf, value, other] of [
    ['dates', dateOrderVotes, 'dmy', 'mdy'],
    ['decimal', decimalVotes, ',', '"."'],
  ] as const) {
    const all = verdicts(votesOf);
    const doubted = all.find(({ doubt }) => doubt);
    const [way, second] = new Set(all.flatMap((one) => one.way ?? []));
    if (doubted && (key === 'dates' || dialect?.delimiter === ';'))
      settings.push({
        key,
        value,
        isOpen: true,
        note: `or ${other}: the first values of ${quoted(doubted.name)} could be either`,
        warning,
      });
    else if (way && way !== '.' && !second && !doubted) settings.push({ key, value: way });
  }
  const percent = fields.find(
    ({ guess, samples }) => guess.sqlType === 'numeric' && [...samples].some((text) => text.endsWith('%')),
  );
  if (percent)
    settings.push({
      key: 'percent',
      value: 'fraction',
      isOpen: true,
      note: `or number: whether 15% in ${quoted(percent.name)} is 0.15 or 15`,
      warning: `${quoted(percent.name)} holds percentages, whose rows fail until you set "percent:" under "input:".`,
    });
  const counted = fields.find(({ guess }) => guess.epoch);
  if (counted)
    settings.push({
      key: 'epoch',
      value: counted.guess.epoch,
      note: `a guess: ${quoted(counted.name)} looks like Unix time`,
    });
  const twins = fields.find(({ samples }) => new Set([...samples].map(normalized)).size < samples.size);
  if (twins)
    settings.push({ key: 'normalize', value: true, note: `${quoted(twins.name)} has values that only look alike` });
  return settings;
}
