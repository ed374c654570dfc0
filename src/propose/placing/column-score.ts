// Judges how well a field of the file suits a column, by the field's heading and by its values.

import { distance } from 'fastest-levenshtein';
import { sameWords, wordsOf } from '../../migrate/cells/words.js';
import type { Column, KeyedReference, RecordType } from '../../model/types.js';
import { bareNumber } from '../../model/values/amounts.js';
import { InvalidValue } from '../../model/values/invalid-value.js';
import { isDated, isNumeric, type Notation, readValue } from '../../model/values/notation.js';
import { likelyEpoch } from '../../model/values/unix-time.js';
import { takesFullName } from '../reading/full-names.js';
import type { FieldProfile } from '../reading/profile.js';
import { isHeadedId, originOf } from './generated-keys.js';
import { isForeignKey, isWhole, stemOfId } from './implied-references.js';

const NOTATIONS: readonly Notation[] = [
  { decimal: '.', dates: 'dmy' },
  { decimal: ',', dates: 'mdy' },
];
const MOST_SAMPLES_TRIED = 30;
/** Names that differ by a unit do not match: `price_cents` is not the column for `Price`. */
const UNITS = new Set('cent pence minor ms second minute hour day g gram kg mm cm km percent pct'.split(' '));

/**
 * How likely, from 0 to 1, a field is meant for a column. `recordWords` holds the words by which the file may call
 * the column's record: the words of its table's name, and of the reference that leads to it.
 */
export function columnScore(
  field: FieldProfile,
  type: RecordType,
  column: Column,
  recordWords: readonly string[],
  heading: readonly string[] = wordsOf(field.name),
): number {
  const takesContainers = column.kind === 'json' || column.kind === 'array';
  if ((column.computed && !originOf(type, column)) || (field.isContainer && !takesContainers)) return 0;
  const isFullName = field.parts.length > 0;
  if (isFullName) {
    return takesFullName(type, column) && heading.slice(0, -1).every((word) => recordWords.includes(word)) ? 0.9 : 0;
  }
  const likeness = nameLikeness(field, type, column, recordWords, heading);
  if (likeness === 0 || field.isContainer || takesMost(column, field)) return likeness;
  // Another system's ids need not fit, since they become an `@id`. A column that can store them scores higher.
  return isHeadedId(field) && originOf(type, column) ? likeness * 0.95 : 0;
}

/** Scores a heading against a column's name. The first rule that applies decides. */
function nameLikeness(
  field: FieldProfile,
  type: RecordType,
  column: Column,
  recordWords: readonly string[],
  heading: readonly string[],
): number {
  const name = wordsOf(column.name);
  const bareHeading = heading.filter((word) => !recordWords.includes(word));
  const bareName = name.filter((word) => !recordWords.includes(word));
  const namesRecord = bareHeading.length < heading.length;
  if (sameWords(heading, name)) return 1;
  // `Customer Email` for customers.email, or `Email` for customers.customer_email.
  if (sameWords(bareHeading, bareName) || sameWords(bareHeading, name)) return namesRecord ? 0.98 : 0.8;
  // `Customer` for customers.name.
  if (heading.length > 0 && bareHeading.length === 0) return column === labelOf(type) ? 0.85 : 0;
  // `Order Date` for the only date that orders have.
  if (namesRecord && bareHeading.join() === 'date' && type.columns.filter(isDated).length === 1) {
    return isDated(column) ? 0.7 : 0;
  }
  if (name.includes('email') && holdsEmails(field)) return 0.65;
  // `address.city`, a path into JSON, for city.
  const lastKey = field.name.slice(field.name.lastIndexOf('.') + 1);
  if (field.name.includes('.') && sameWords(wordsOf(lastKey), name)) return 0.7;

  // The remaining rules are too loose for ids.
  if (name.at(-1) === 'id' || heading.at(-1) === 'id') return 0;
  const isHeadingShorter = bareHeading.length < bareName.length;
  const shorter = isHeadingShorter ? bareHeading : bareName;
  const longer = isHeadingShorter ? bareName : bareHeading;
  if (longer.some((word) => UNITS.has(word) && !shorter.includes(word))) return 0;
  const isContained = shorter.length > 0 && shorter.every((word) => longer.includes(word));
  if (isContained && shorter.length * 2 >= longer.length) return 0.55;
  const headingLetters = heading.join('');
  const isMisspelling = headingLetters.length > 5 && distance(headingLetters, name.join('')) <= 1;
  return isMisspelling ? 0.5 : 0;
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
  const named = type.columns.find(
    ({ name }) => ['name', 'title', 'label'].includes(wordsOf(name).at(-1) ?? '') && !/first|last|contact/i.test(name),
  );
  if (named) return named;
  const uniqueColumns = type.keys.flatMap(({ primary, columns }) => (!primary && columns.length === 1 ? columns : []));
  const isId = (column: Column): boolean => isWhole(column) && stemOfId(column) !== undefined;
  return uniqueColumns.find((column) => !isForeignKey(type, column) && !isId(column));
}

/**
 * Whether a column can read at least half of a field's values. A file may be messy, but a column that refuses most
 * values is the wrong column. Columns that hold words always pass, since a filter can rewrite the words.
 */
export function takesMost(column: Column, { samples }: FieldProfile): boolean {
  if (['text', 'enum', 'boolean', 'array'].includes(column.kind)) return true;
  const tried = [...samples].slice(0, MOST_SAMPLES_TRIED);
  const readable = tried.filter((text) => canRead(column, text.replace(/^[$€£]\s*|\s*[$€£%]$/g, '')));
  return readable.length * 2 >= tried.length;
}

/** Whether a column can read a text in either of the common notations. */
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
