import { RowError } from '../errors.js';
import type { ValueKind } from '../model/spec.js';

import { InvalidValue } from '../model/values/invalid-value.js';
import { arrayLiteral, textOf } from '../model/values/typed.js';
import type { FieldValue } from './fields.js';
import type { InputSettings } from './migration.js';
import type { Assignment } from './parts.js';

const NULL_WORDS = new Set(['NULL', '\\N', 'NA', 'N/A', '#N/A']);
const KINDS_WITHOUT_WORDS: ReadonlySet<ValueKind> = new Set<ValueKind>([
  'integer',
  'bigint',
  'decimal',
  'float',
  'boolean',
  'date',
  'timestamp',
  'timestamptz',
]);

/** A cell trimmed and filtered, or null if that leaves it empty. */
export function cellText(assignment: Assignment, value: FieldValue, settings: InputSettings): string | null {
  if (value === null) return null;
  if (typeof value !== 'string') return listText(assignment, value, settings);
  const { filter, column } = assignment;
  const wordless = KINDS_WITHOUT_WORDS.has(column.kind);
  const text = settings.trim === false && !wordless ? value : value.trim();
  if (text === '' || settings.nulls?.includes(text)) return null;
  const literal = filter?.literal(text);
  if (literal !== undefined) return literal;
  // The test on the first character spares most numbers and dates a hash.
  if (wordless && (text[0]! > '9' || text[0] === '#') && NULL_WORDS.has(text.toUpperCase())) return null;
  const replaced = filter?.pattern(text);
  return replaced === undefined ? text : replaced;
}

/** A list that goes whole into an array or json column. */
function listText(assignment: Assignment, items: readonly FieldValue[], settings: InputSettings): string {
  const texts = items.flatMap((item) => cellText(assignment, item, settings) ?? []);
  return assignment.column.kind === 'array' ? arrayLiteral(texts) : JSON.stringify(texts);
}

export function converted({ column, field }: Pick<Assignment, 'column' | 'field'>, value: unknown): string {
  try {
    return textOf(column, value);
  } catch (error) {
    throw error instanceof InvalidValue ? invalidValue(field?.name ?? null, column.name, error) : error;
  }
}

export function invalidValue(field: string | null, property: string, error: InvalidValue): RowError {
  const subject = field ?? property;
  return new RowError({
    code: 'invalid-value',
    field,
    message: `${subject}: ${error.message}`,
    cause: `${subject} ${error.rule}`,
  });
}
