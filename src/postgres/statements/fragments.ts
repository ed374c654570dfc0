// The pieces from which the statements in this folder are built. A statement sends the values of many records as one
// array for each column, and reads the arrays as a table `u`. The application's table is always `t`.

import type { Column, KeyPart } from '../../model/types.js';
import { identifier, literal, type Text, textArray } from '../sql.js';

/** An expression for a value's canonical text, whatever the session's DateStyle and TimeZone. */
export function canonicalSql(column: Column, value: string): string {
  switch (column.kind) {
    case 'date':
    case 'timestamp':
      return `to_json(${value}) #>> '{}'`;
    case 'timestamptz':
      // A time before year 1 ends in ` BC`, which the `Z` must not run into.
      return `case when isfinite(${value}) then replace((to_json(${value} at time zone 'UTC') #>> '{}') || 'Z', ' BCZ', 'Z BC') else ${value}::text end`;
    case 'bytes':
      return `E'\\\\x' || encode(${value}, 'hex')`;
    default:
      return `${value}::text`;
  }
}

/** Parallel arrays that a statement reads as the table `u`, with `u.n` numbering its rows from 1. */
export class Unnest {
  /** The statement's parameters. */
  readonly values: string[] = [];
  private readonly arrays: string[] = [];

  constructor(private readonly placeholder = (number: number): string => `$${number}`) {}

  /** Adds an array, and returns the expression for its element. */
  add(type: string, texts: readonly (Text | undefined)[]): string {
    this.arrays.push(this.bind(textArray(texts), `${type}[]`));
    return `u.c${this.arrays.length}`;
  }

  /** Adds one value for the whole statement, and returns its expression. */
  bind(text: string, type: string): string {
    this.values.push(text);
    return `${this.placeholder(this.values.length)}::${type}`;
  }

  /**
   * Adds an array of a column's values. The cast leaves out any length, because a cast would truncate where an
   * assignment fails.
   */
  addColumn(column: Column, texts: readonly (Text | undefined)[]): string {
    const nested = column.kind === 'array' || column.kind === 'other';
    return nested ? `${this.add('text', texts)}::${column.castType}` : this.add(column.castType, texts);
  }

  addFlags(flags: readonly boolean[]): string {
    return this.add('boolean', flags.map(String));
  }

  /** The SQL for a table `u` that has only one row, which a PL/pgSQL record variable holds. */
  fromRecord(variable: string): string {
    const names = [...this.arrays.map((_, index) => `c${index + 1}`), 'n'];
    return `(select ${names.map((name) => `${variable}.${name} as ${name}`).join(', ')}) u`;
  }

  /**
   * The SQL for the table `u`. It is a subquery, so that the arrays are unpacked as they are read and not stored first.
   */
  get from(): string {
    const arrays = this.arrays.map((array, index) => `unnest(${array}) as c${index + 1}`);
    return `(select ${arrays.join(', ')}, generate_series(1, cardinality(${this.arrays[0]})) as n) u`;
  }
}

/** For a result row that starts with `u.n`: the index of the record or probe that the row belongs to. */
export function probeIndexOf(row: readonly Text[]): number {
  return Number(row[0]) - 1;
}

function collated(expression: string, collation: string | undefined): string {
  return collation ? `(${expression}) collate ${collation}` : expression;
}

/** Selects a value under its column's name and collation, so that expressions from the catalogue apply to the value. */
export function asColumn(column: Column, value: string): string {
  return `${collated(value, column.collation)} as ${identifier(column.name)}`;
}

/** The expression that a part of a key compares, in terms of its column's bare name. */
export function compared({ column, expression, collation }: KeyPart): string {
  const name = identifier(column.name);
  if (column.equality === 'none' && !expression) return `${name}::${column.kind === 'json' ? 'jsonb' : 'text'}`;
  return collated(expression ?? name, collation);
}

/** The value at one index of each tuple. */
export function valuesAt(tuples: readonly (readonly Text[])[], index: number): Text[] {
  return tuples.map((tuple) => tuple[index] as Text);
}

/** The condition that some columns of the table `t` hold a tuple. */
export function equalsTuples(unnest: Unnest, columns: readonly Column[], tuples: readonly (readonly Text[])[]): string {
  const equals = (column: Column, index: number): string =>
    `t.${identifier(column.name)} ${column.equalsOperator ?? '='} ${unnest.addColumn(column, valuesAt(tuples, index))}`;
  return columns.map(equals).join(' and ');
}

/** An expression for what a json column holds under some of its keys, in terms of the column's bare name. */
export function atJsonKeys(column: Column, paths: readonly (readonly string[])[]): string {
  const values = paths.map((keys) => `${identifier(column.name)}::jsonb #> array[${keys.map(literal).join(', ')}]`);
  return `array[${values.join(', ')}]`;
}
