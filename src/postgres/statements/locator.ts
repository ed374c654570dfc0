// How a statement finds again a record that an earlier statement has returned.

import { primaryKeyOf, type RecordType } from '../../model/types.js';
import { identifier, type Text } from '../sql.js';
import { canonicalSql, equalsTuples, type Unnest, valuesAt } from './fragments.js';

/** The way back to a record of the table `t`: its primary key, or else its place and version on disk. */
export interface Locator {
  /** The expressions to select. Their values are a record's `location`. */
  readonly selected: readonly string[];
  /** The condition that `t` is the record in the current row of `u`. */
  condition(unnest: Unnest, records: readonly Located[]): string;
}

/** A record with the values that its locator selected. */
export interface Located {
  readonly location?: readonly Text[];
}

export function locatorOf(type: RecordType): Locator {
  const columns = primaryKeyOf(type)?.columns;
  const locationsOf = (records: readonly Located[]): (readonly Text[])[] => records.map(({ location }) => location!);
  if (columns) {
    return {
      selected: columns.map((column) => canonicalSql(column, `t.${identifier(column.name)}`)),
      condition: (unnest, records) => equalsTuples(unnest, columns, locationsOf(records)),
    };
  }
  const system = [
    ['ctid', 'tid'],
    ['tableoid', 'oid'],
    ['xmin', 'xid'],
  ] as const;
  return {
    selected: system.map(([name]) => `t.${name}::text`),
    condition: (unnest, records) =>
      system
        .map(([name, sqlType], index) => `t.${name} = ${unnest.add(sqlType, valuesAt(locationsOf(records), index))}`)
        .join(' and '),
  };
}
