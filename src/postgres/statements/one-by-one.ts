// Has the server repeat a refused statement one record at a time, in a PL/pgSQL loop, to name every refused record in
// one round trip.

import type { DatabaseError } from 'pg';
import { withoutValues } from '../../text.js';
import { type Connection, literal, queryRow, textArray, unawaited } from '../sql.js';
import type { ChangeSql } from './changes.js';
import { Unnest } from './fragments.js';

/** The records of a statement that the database refuses. */
export interface Refusals {
  /** The errors by the record's index. */
  readonly errors: Map<number, DatabaseError>;
  /**
   * The records were refused a second time without any table being read, so they would be refused whatever the tables
   * held.
   */
  readonly restOnValues: boolean;
}

/** A refusal as the loop reports it. A name that does not apply is an empty text. */
type ReportedError = [index: number, code: string, message: string, table: string, column: string, constraint: string];

/** How many scans this transaction has begun, of anything but the catalogue. NULL if the server does not count. */
const SCANS = `(select sum(pg_stat_get_xact_numscans(oid)) from pg_class where oid >= 16384 and current_setting('track_counts')::boolean)`;

/**
 * Makes a change one record at a time, and then tries the refused records again while counting scans. `firstError` is
 * what the whole statement was refused with. The caller must roll back afterwards.
 */
export async function tryOneByOne(
  connection: Connection,
  change: ChangeSql,
  firstError: DatabaseError,
): Promise<Refusals> {
  // A `do` block takes no parameters, so the values are passed as settings.
  const unnest = new Unnest((number) => `current_setting('rowgraft.value_${number}')`);
  const statement = change(unnest)(unnest.fromRecord('rowgraft_record'));
  const block = `#variable_conflict use_column
    declare
      rowgraft_record record; rowgraft_refused bigint[] := '{}'; rowgraft_errors json[] := '{}'; rowgraft_scans numeric;
      rowgraft_table text; rowgraft_column text; rowgraft_constraint text;
    begin
      for rowgraft_record in select * from ${unnest.from} loop
        begin
          ${statement};
        exception when others then
          get stacked diagnostics rowgraft_table = table_name, rowgraft_column = column_name, rowgraft_constraint = constraint_name;
          rowgraft_refused := rowgraft_refused || rowgraft_record.n::bigint;
          rowgraft_errors := rowgraft_errors || json_build_array(rowgraft_record.n - 1, sqlstate, sqlerrm, rowgraft_table, rowgraft_column, rowgraft_constraint);
        end;
      end loop;
      rowgraft_scans := ${SCANS};
      for rowgraft_record in select * from ${unnest.from} where n = any(rowgraft_refused) loop
        begin
          ${statement};
          rowgraft_scans := null;
        exception when others then
        end;
      end loop;
      perform set_config('rowgraft.refusals', json_build_array(rowgraft_errors, rowgraft_scans = ${SCANS})::text, true);
    end`;
  const bind =
    "select count(set_config('rowgraft.value_' || n, value, true)) from unnest($1::text[]) with ordinality v (value, n)";
  unawaited(connection.query(bind, [textArray(unnest.values)]));
  unawaited(connection.query(`do ${literal(block)}`));
  const [result] = await queryRow(connection, "select current_setting('rowgraft.refusals')");
  const [refused, restOnValues] = JSON.parse(result!) as [errors: ReportedError[], restOnValues: boolean | null];
  const errors = refused.map(([index, code, message, table, column, constraint]) => {
    // The loop cannot see which of the server's routines gave an error, and only that tells a policy's or a trigger's
    // refusal from a missing right. An error that reads like the first is taken to come from the same routine.
    const isLikeFirst = code === firstError.code && withoutValues(message) === withoutValues(firstError.message);
    const facts = {
      severity: 'ERROR',
      code,
      routine: isLikeFirst ? firstError.routine : undefined,
      table: table || undefined,
      column: column || undefined,
      constraint: constraint || undefined,
    };
    return [index, Object.assign(new Error(message), facts) as DatabaseError] as const;
  });
  return { errors: new Map(errors), restOnValues: restOnValues === true };
}
