// Turns a column as PostgreSQL's catalogue describes it into the model's `ColumnSpec`.

import type { ColumnSpec, ValueKind } from '../../model/spec.js';
import { canonicalText } from '../../model/values/canonical.js';
import { takesAllCharacters } from '../sql.js';
import type { CatalogueColumn } from './query.js';

const KINDS = new Map<string, [ValueKind, bits?: number]>([
  ['int2', ['integer', 16]],
  ['int4', ['integer', 32]],
  ['int8', ['bigint', 64]],
  ['float4', ['float', 32]],
  ['float8', ['float', 64]],
  ['numeric', ['decimal']],
  ['bool', ['boolean']],
  ['text', ['text']],
  ['varchar', ['text']],
  ['bpchar', ['text']],
  ['citext', ['text']],
  ['date', ['date']],
  ['timestamp', ['timestamp']],
  ['timestamptz', ['timestamptz']],
  ['uuid', ['uuid']],
  ['json', ['json']],
  ['jsonb', ['json']],
  ['bytea', ['bytes']],
]);

/** The bytes of the header that PostgreSQL adds to a length or a precision in a type modifier. */
const MODIFIER_HEADER = 4;
/** A default that is a constant: a quoted text with a cast, or a bare number or boolean. */
const CONSTANT = /^(?:'((?:[^']|'')*)'::[\w ."[\]]+(?:\([\d,]+\))?|(-?[\d.]+|true|false))$/;

export function columnSpec(column: CatalogueColumn, encoding: string): ColumnSpec {
  const [kind, bits] = KINDS.get(column.base) ?? [otherKind(column)];
  const spec: ColumnSpec = {
    name: column.name,
    kind,
    sqlType: column.sqlType,
    castType: column.castType,
    nullable: !column.notNull,
    defaultSql: defaultSqlOf(column),
    sequence: column.sequence ?? undefined,
    computed: column.computed,
    labels: column.labels ?? undefined,
    domain: column.domain,
    ...(kind === 'text' && !takesAllCharacters(encoding) && { limitedCharacters: true }),
    collation: column.collation ?? undefined,
    equality: equalityOf(column, kind),
    equalsOperator: column.equalsOperator ?? undefined,
    precision: bits,
    ...sizeOf(kind, column.modifier),
  };
  return { ...spec, constantDefault: constantOf(spec) };
}

function otherKind({ labels, category }: CatalogueColumn): ValueKind {
  if (labels) return 'enum';
  return category === 'A' ? 'array' : 'other';
}

function defaultSqlOf({ identitySequence, computed, defaultSql }: CatalogueColumn): string | undefined {
  if (identitySequence) return `nextval('${identitySequence.replaceAll("'", "''")}'::regclass)`;
  return computed || defaultSql === null || defaultSql.startsWith('NULL::') ? undefined : defaultSql;
}

/**
 * How values compare: `none` if the type has no equality, `loose` if different texts can be equal, and otherwise
 * undefined.
 */
function equalityOf(column: CatalogueColumn, kind: ValueKind): ColumnSpec['equality'] {
  if (!column.ordered || ['_json', '_xml', '_point'].includes(column.base)) return 'none';
  const loose = column.base === 'citext' || !column.deterministic || ['json', 'array', 'other'].includes(kind);
  return loose ? 'loose' : undefined;
}

function sizeOf(kind: ValueKind, modifier: number): Partial<ColumnSpec> {
  if (modifier < 0) return {};
  if (kind === 'text') return { length: modifier - MODIFIER_HEADER };
  if (kind === 'timestamp' || kind === 'timestamptz') return { precision: modifier };
  if (kind !== 'decimal') return {};
  // The scale is a signed number of 11 bits, below the precision.
  const packed = modifier - MODIFIER_HEADER;
  return { precision: packed >> 16, scale: ((packed & 0x7ff) ^ 1024) - 1024 };
}

/** The canonical text of a column's default, if the default is a constant. */
function constantOf(column: ColumnSpec): string | undefined {
  const [, quotedText, bare] = CONSTANT.exec(column.defaultSql ?? '') ?? [];
  const text = quotedText?.replaceAll("''", "'") ?? bare;
  try {
    return text === undefined ? undefined : canonicalText(column, text);
  } catch {
    // The constant is spelt in a way that only the server can read, so the default is left to the server.
    return undefined;
  }
}
