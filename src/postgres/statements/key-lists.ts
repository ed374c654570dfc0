// Lists the keys of all the records that a table has in the scope, which `absent` compares with the keys that a file
// names.

import { type Column, holdsKey, type RecordType, type Reference } from '../../model/types.js';
import { type Connection, queryTexts } from '../sql.js';
import { Unnest } from './fragments.js';
import { inScope, refersTo } from './scope.js';
import { imageSql } from './stamps.js';

/** What to list for each record: the `columns` of its key, and optionally the key of a record that it belongs to. */
export interface KeyListing {
  readonly type: RecordType;
  readonly columns: readonly Column[];
  readonly holder?: { readonly reference: Reference; readonly columns: readonly Column[] };
}

const KEYS_PER_TEXT = 20_000;

/**
 * Yields the keys of all records in scope as lines of JSON, some thousands to a text. With a holder, each line starts
 * with the holder's key and a tab.
 */
export async function* keysInScope(
  connection: Connection,
  { type, columns, holder }: KeyListing,
): AsyncGenerator<string> {
  const unnest = new Unnest();
  let line = imageSql(columns);
  if (holder) {
    const { reference } = holder;
    const joined = holdsKey(reference)
      ? refersTo(unnest, reference.foreignKey, 'own', 't')
      : refersTo(unnest, reference.inverse.foreignKey!, 't', 'own');
    line = `(select min(${imageSql(holder.columns)}) from ${reference.to.spec.table} t where ${joined}) || chr(9) || ${line}`;
  }
  const conditions = ['true', ...inScope(unnest, type)].join(' and ');
  // The holder's subquery calls its own table `t`, so it needs the listed record under another alias.
  const listedRecord = holder ? `, lateral (select t.*) own` : '';
  await connection.query(
    `declare keys no scroll cursor for select string_agg(line, chr(10)) from (
       select ${line} as line, row_number() over () / ${KEYS_PER_TEXT} as part from ${type.spec.table} t${listedRecord} where ${conditions}) listed
     group by part`,
    unnest.values,
  );
  for (;;) {
    const page = await queryTexts(connection, 'fetch 10 from keys');
    if (page.length === 0) break;
    for (const [keys] of page) if (keys) yield keys;
  }
  await connection.query('close keys');
}
