// Places headings such as `Phone 1` and `Billing City`, which spread a collection over several columns of the file. The
// number or the qualifier is the label that tells the collection's members apart.

import { getOrAdd } from '../../maps.js';
import { sameWords, wordsOf } from '../../migrate/cells/words.js';
import type { Column, RecordType } from '../../model/types.js';
import type { FieldProfile } from '../reading/profile.js';
import { columnScore } from './column-score.js';
import { isWhole } from './implied-references.js';
import type { Candidate } from './place.js';
import { canFollow, type Route } from './routes.js';

const KINDS = new Set(
  'home work mobile office business personal other primary secondary billing shipping delivery'.split(' '),
);
const KIND_NAMES = new Set(['kind', 'type', 'label', 'category']);
const POSITION_NAMES = new Set(['position', 'rank', 'ordinal']);
const VALUE_NAMES = ['number', 'value', 'address', 'url', 'name', 'body', 'text'];
/** This is below the score of a column or a reference named like the whole heading, such as `home_phone`. */
const SCORE = 0.84;

const isNumber = (word: string): boolean => /^\d{1,2}$/.test(word);

/** Splits a heading into its label and its other words: `Phone 2 Type` has the label `2`, and `phone` and `type`. */
function labelIn(heading: string): { label: string; words: string[] } | undefined {
  const allWords = wordsOf(heading.replace(/(?<=\p{L})(?=\d)/gu, ' '));
  const label = allWords.find(isNumber) ?? allWords.find((word) => KINDS.has(word));
  if (label === undefined) return undefined;
  const words = allWords.filter((word) => word !== label);
  return { label, words: label === 'mobile' && words.length === 0 ? ['phone'] : words };
}

function kindColumnOf({ columns }: RecordType): Column | undefined {
  return columns.find(({ name, computed }) => !computed && KIND_NAMES.has(wordsOf(name).at(-1) ?? ''));
}

/** The column for a heading that only names the record, as `Phone 1` does. */
function valueColumnOf({ columns }: RecordType, noun: string): Column | undefined {
  const columnNamed = (words: readonly string[]): Column | undefined =>
    columns.find(({ name, computed }) => !computed && sameWords(wordsOf(name), words));
  return [[noun], ...VALUE_NAMES.flatMap((word) => [[noun, word], [word]])].map(columnNamed).find(Boolean);
}

/** The places that numbered or qualified headings could have in the target's collections. */
export function labelledCandidates(targetRoute: Route, fields: readonly FieldProfile[]): Candidate[] {
  const labelled = fields.flatMap((field) => {
    const found = field.isInList || field.isContainer ? undefined : labelIn(field.name);
    return found ? { field, ...found } : [];
  });
  return targetRoute.type.references.flatMap((reference) => {
    const { to: type, many, join } = reference;
    const isJoinTable = targetRoute.type.references.some((other) => other.join?.type === type);
    if (!many || join || isJoinTable || type === targetRoute.type || !canFollow(reference)) return [];
    const tableWords = wordsOf(type.name);
    const noun = tableWords.findLast((word) => word !== 'number') ?? '';
    // Where the table has `line1` and `line2`, `Address 2` is a line and not a second address.
    const hasNumbers = type.columns.some(({ name }) => /\d$/.test(name));
    const routes = new Map<string, Route>();
    return labelled.flatMap(({ field, label, words }) => {
      const namesRecord = words.includes(noun);
      // `Billing City` is part of an address, though the heading does not say "address".
      const isMember = isNumber(label) ? namesRecord && !hasNumbers : namesRecord || noun === 'address';
      if (!isMember) return [];
      const via = { from: targetRoute, reference };
      const route = getOrAdd(routes, label, () => ({ type, via, depth: 1, isInList: false, label }));
      const rest = words.filter((word) => !tableWords.includes(word));
      const isKind = rest.length === 1 && rest.every((word) => KIND_NAMES.has(word));
      const isValue = rest.length === 0 || rest.join() === 'value';
      let column: Column | undefined;
      if (isKind) column = kindColumnOf(type);
      else if (isValue) column = valueColumnOf(type, noun);
      if (column) return { field, route, column, score: SCORE };
      return type.columns.map((other) => ({
        field,
        route,
        column: other,
        score: isValue ? 0 : columnScore(field, type, other, tableWords, words) * SCORE,
      }));
    });
  });
}

/** What a label says of one of its record's columns. */
export interface LabelDefault {
  readonly column: Column;
  readonly value?: string;
  readonly isGuess: boolean;
}

/** The kind and position of a labelled record. `ordinal` counts the labels of its collection, from 0. */
export function labelDefaults({ type, label }: Route, ordinal: number): LabelDefault[] {
  if (label === undefined) return [];
  const defaults: LabelDefault[] = [];
  const position = type.columns.find((column) => isWhole(column) && POSITION_NAMES.has(column.name.toLowerCase()));
  if (position) {
    defaults.push({ column: position, value: isNumber(label) ? label : String(ordinal + 1), isGuess: false });
  }
  const kind = kindColumnOf(type);
  if (kind) defaults.push(kindDefault(type, kind, label, ordinal));
  return defaults;
}

/** The values that a kind column allows: those of its enum or of a check such as `kind in (…)`, or else the label. */
function allowedKinds({ checks }: RecordType, column: Column, label: string): readonly string[] {
  if (column.labels) return column.labels;
  const listed = checks
    .filter(({ columns, sql }) => columns.length === 1 && columns[0] === column && sql.includes('= ANY'))
    .flatMap(({ sql }) => [...sql.matchAll(/'([^']+)'::/g)].map(([, text]) => text!));
  if (listed.length > 0) return listed;
  return column.kind === 'text' ? [label] : [];
}

function kindDefault(type: RecordType, column: Column, label: string, ordinal: number): LabelDefault {
  const allowed = allowedKinds(type, column, label);
  const value = isNumber(label) ? undefined : allowed.find((text) => wordsOf(text).join() === label);
  if (value !== undefined) return { column, value, isGuess: false };
  // A value is made up only where no record could be saved without one.
  return { column, value: column.mandatory ? (allowed[ordinal] ?? allowed.at(-1)) : undefined, isGuess: true };
}
