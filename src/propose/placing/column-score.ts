import { distance } from 'fastest-levenshtein';
import { sameWords, wordsOf } from '../../migrate/cells/words.js';
import type { Column, KeyedReference, RecordType } from '../../model/types.js';
import { bareNumber } from '../../model/values/amounts.js';
import { InvalidValue } from '../../model/values/invalid-value.js';
import { isDated, isNumeric, type Notation, readValue } from '../../model/values/notation.js';
import { likelyEpoch } from '../../model/values/unix-time.js';
import { takesFullName } from '../reading/full-names.js';
import { isHeadedId, originOf } from './generated-keys.js';
import { isForeignKey, isWhole, stemOfId } from './implied-references.js';
import type { FieldProfile } from '../reading/profile.js';

const NOTATIONS: readonly Notation[] = [
  { decimal: '.', dates: 'dmy' },
  { decimal: ',', dates: 'mdy' },
];
const TRIED = 30;
/** `price_cents` is not the column for `Price`. */
const UNITS = new Set('cent pence minor ms second minute hour day g gram kg mm cm km percent pct'.split(' '));

/**
 * How likely, from 0 to 1, a field is meant for a column. `known` holds the words by which the file may call the
 * column's record: those of its table, and of the reference that leads to it.
 */
export function columnScore(
  field: FieldProfile,
  type: RecordType,
  column: Column,
  known: readonly string[],
  heading: readonly string[] = wordsOf(field.name),
): number {
  const takesContainers = column.kind === 'json' || column.kind === 'array';
  if ((column.computed && !originOf(type, column)) || (field.isContainer && !takesContainers)) return 0;
  if (field.parts.length > 0)
    return takesFullName(type, column) && heading.slice(0, -1).every((word) => known.includes(word)) ? 0.9 : 0;
  const likeness = nameLikeness(field, type, column, known, heading);
  if (likeness === 0 || field.isContainer || takesMost(column, field)) return likeness;
  // Another system's ids need not fit, since they become an `@id`. A column that can store them comes first.
  return isHeadedId(field) && originOf(type, column) ? likeness * 0.95 : 0;
}

function nameLikeness(
  field: FieldProfile,
  type: RecordType,
  column: Column,
  known: readonly string[],
  heading: readonly string[],
): number {
  const name = wordsOf(column.name);
  const own = (words: readonly string[]): string[] => words.filter((word) => !known.includes(word));
  const [rest, bareName] = [own(heading), own(name)];
  const namesRecord = rest.length < heading.length;
  if (sameWords(heading, name)) return 1;
  if (sameWords(rest, bareName) || sameWords(rest, name)) return namesRecord ? 0.98 : 0.8;
  if (heading.length > 0 && rest.length === 0) return column === labelOf(type) ? 0.85 : 0;
  if (namesRecord && rest.join() === 'date' && type.columns.filter(isDated).length === 1)
    return isDated(column) ? 0.7 : 0;
  if (name.includes('email') && holdsEmails(field)) return 0.65;
  if (field.name.includes('.') && sameWords(wordsOf(field.name.split('.').at(-1)!), name)) return 0.7;
  if (name.at(-1) === 'id' || heading.at(-1) === 'id') return 0;
  const [shorter, longer] = rest.length < bareName.length ? [rest, bareName] : [bareName, rest];
  if (longer.some((word) => UNITS.has(word) && !shorter.includes(word))) return 0;
  if (shorter.length > 0 && shorter.length * 2 >= longer.length && shorter.every((word) => longer.includes(word)))
    return 0.55;
  const [a, b] = [heading.join(''), name.join('')];
  return a.length > 5 && distance(a, b) <= 1 ? 0.5 : 0;
}

function holdsEmails({ samples }: FieldProfile): boolean {
  return samples.size > 0 && [...samples].every((text) => /^\S+@\S+\.\S+$/.test(text));
}

/** The columns by which a field could name the record that a reference leads to, the likeliest first. */
export function keyCandidates(field: FieldProfile, { to, foreignKey }: KeyedReference): Column[] {
  const id = foreignKey.referencedColumns.at(-1)!;
  const label = labelOf(to);
  const isUnique = (column: Column): boolean => to.keys.some(({ columns }) => columns.includes(column));
  const isEmail = (column: Column): boolean => wordsOf(column.name).includes('email');
  const order = [
    ...(holdsEmails(field) ? to.columns.filter(isEmail) : []),
    ...(id.kind !== 'text' && field.samples.size > 0 ? [id] : []),
    ...(label ? [label] : []),
    ...to.columns.filter((column) => column !== id && isUnique(column)),
    id,
    ...to.columns.filter(({ kind }) => kind === 'text'),
  ];
  return [...new Set(order)].filter(
    (column) =>
      (column === id || (!column.computed && !isForeignKey(to, column))) &&
      (column.kind === 'text' || column.kind === 'uuid' || isWhole(column)) &&
      !/password|secret|token|digest/i.test(column.name) &&
      (!isEmail(column) || [...field.samples].some((text) => text.includes('@'))) &&
      takesMost(column, field),
  );
}

/** The column by which people call a record: `Customer` in a heading means the customer's name. */
function labelOf(type: RecordType): Column | undefined {
  const natural = type.keys.find(
    ({ primary, columns }) =>
      !primary &&
      columns.length === 1 &&
      !isForeignKey(type, columns[0]!) &&
      !(isWhole(columns[0]!) && stemOfId(columns[0]!) !== undefined),
  );
  return (
    type.columns.find(
      ({ name }) =>
        ['name', 'title', 'label'].includes(wordsOf(name).at(-1) ?? '') && !/first|last|contact/i.test(name),
    ) ?? natural?.columns[0]
  );
}

/** A file may be messy, but a column that refuses most of a field's values is not its column. Words can be filtered. */
export function takesMost(column: Column, { samples }: FieldProfile): boolean {
  if (['text', 'enum', 'boolean', 'array'].includes(column.kind)) return true;
  const tried = [...samples].slice(0, TRIED);
  return tried.filter((text) => canRead(column, text.replace(/^[$€£]\s*|\s*[$€£%]$/g, ''))).length * 2 >= tried.length;
}

export function canRead(column: Column, text: string): boolean {
  return NOTATIONS.some((notation) => {
    try {
      const epoch = column.kind === 'date' ? undefined : likelyEpoch(text);
      return readValue(column, isNumeric(column) ? bareNumber(text) : text, { ...notation, epoch }) !== '';
    } catch (error) {
      if (error instanceof InvalidValue) return false;
      throw error;
    }
  });
}
