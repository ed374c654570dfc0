// The warnings that `init` prints about a placement, and the filters that spare the user some of them.

import type { Column } from '../../model/types.js';
import { quoted, someOf } from '../../text.js';
import { canRead } from '../placing/column-score.js';
import { splitFor } from '../placing/lists.js';
import { SURE } from '../placing/place.js';
import { placedCount, type Placement } from '../placing/placement.js';
import { type FieldProfile, valueCount } from '../reading/profile.js';
import { NOT_AVAILABLE } from '../reading/type-guess.js';

export const NULL_WARNING = 'The word NULL is taken for an empty cell. If it is text, take "nulls:" out.';

/** The filter that makes a field's values fit its column, where that is beyond doubt. */
export function filterFor({ samples }: FieldProfile, { kind, labels = [] }: Column): Record<string, string> {
  if (kind === 'bytes' && samples.size > 0 && [...samples].every((text) => /^0x[\da-f]*$/i.test(text))) {
    return { '/^0x(.*)$/i': '\\x$1' };
  }
  const loose = (text: string): string => text.toLowerCase().replace(/[\s_-]/g, '');
  return Object.fromEntries(
    [...samples].flatMap((text) => {
      const [label, ...more] = labels.filter((candidate) => loose(candidate) === loose(text));
      return label !== undefined && more.length === 0 && label !== text ? [[text, label]] : [];
    }),
  );
}

/** What could make a run with this placement store something other than the user means. */
export function warningsAbout(placement: Placement, fields: readonly FieldProfile[]): string[] {
  const { places, targetRoute, rivals = [] } = placement;
  const guessed = [...places].filter(([, { score }]) => score < SURE).map(([{ name }]) => name);
  const isWeak = placedCount(placement) * 3 < valueCount(fields) * 2;
  return [
    ...(isWeak
      ? [`Much of the file does not fit ${targetRoute.type.name}. --target names another table, or a new one.`]
      : []),
    ...(rivals.length > 0
      ? [`The target is a guess: the file also fits ${someOf(rivals)}. --target names a table, or a new one.`]
      : []),
    ...(guessed.length > 0 ? [`The paths of these columns are guesses: ${someOf(guessed)}.`] : []),
    ...[...places].flatMap(([{ name }, { doubt }]) => (doubt ? `${quoted(name)} ${doubt}. Check its path.` : [])),
    ...unreadableValueWarnings(placement),
  ];
}

function unreadableValueWarnings({ places }: Placement): string[] {
  return [...places].flatMap(([field, { column }]) => {
    if (column.kind === 'text' || field.isContainer || splitFor(field, column)) return [];
    const filter = filterFor(field, column);
    const refused = [...field.samples].find(
      (text) => !Object.hasOwn(filter, text) && !NOT_AVAILABLE.test(text) && !canRead(column, text),
    );
    return refused === undefined
      ? []
      : `${quoted(field.name)} holds values such as ${quoted(refused.slice(0, 40))}, which ${column.name} does not take. Add a filter.`;
  });
}
