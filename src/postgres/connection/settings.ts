// The server settings under which statements run: Rowgraft's fixed settings, and a run's `session`. They are always set
// for one transaction only, so nothing rests on the state of a connection.

import { type Connection, literal, queryRow, unawaited } from '../sql.js';

/** Settings for the statements on an application's tables, by name. `role` counts as a setting. */
export type SessionSettings = Readonly<Record<string, string>>;

/**
 * The settings that decide how values are spelt. `ISO` leaves the order of day and month alone, which the application's
 * triggers may count on.
 */
export const FORMATS: SessionSettings = {
  extra_float_digits: '3',
  DateStyle: 'ISO',
  IntervalStyle: 'postgres',
  bytea_output: 'hex',
};

/** Every setting that a result depends on. */
export const FIXED_SETTINGS: SessionSettings = { ...FORMATS, array_nulls: 'on', standard_conforming_strings: 'on' };

/** A null value stands for the connection's own value. */
type Setting = readonly [name: string, value: string | null];

/** The statement that applies settings for the rest of the transaction. */
export function settingsSql(settings: readonly Setting[]): string {
  return `select ${settings.map(([name, value]) => `set_config(${literal(name)}, ${value === null ? 'null' : literal(value)}, true)`).join(', ')}`;
}

/**
 * Runs `work` under the fixed settings in the application's own transaction. If `work` throws, the caller must roll
 * back a savepoint.
 */
export async function withFixedSettings<T>(connection: Connection, work: () => Promise<T>): Promise<T> {
  const names = Object.keys(FIXED_SETTINGS);
  const previous = await queryRow(
    connection,
    `select ${names.map((name) => `current_setting(${literal(name)})`).join(', ')}`,
  );
  unawaited(connection.query(settingsSql(Object.entries(FIXED_SETTINGS))));
  const result = await work();
  await connection.query(settingsSql(names.map((name, index) => [name, previous[index]!])));
  return result;
}

function apply(connection: Connection, settings: readonly Setting[]): void {
  const sql = 'select set_config(name, value, true) from unnest($1::text[], $2::text[]) s (name, value)';
  unawaited(connection.query(sql, [settings.map(([name]) => name), settings.map(([, value]) => value)]));
}

/**
 * Runs `work` under a run's `session`, in the caller's transaction. Afterwards the settings are the connection's own
 * again, as the ledger and a run's other files need. If `work` throws, the transaction or a savepoint must be rolled
 * back.
 */
export async function withSession<T>(
  connection: Connection,
  session: SessionSettings,
  work: () => Promise<T>,
): Promise<T> {
  // The role comes last, since it may not be allowed to set the others.
  const settings = Object.entries(session).sort(([a], [b]) => Number(a === 'role') - Number(b === 'role'));
  if (settings.length > 0) apply(connection, settings);
  const result = await work();
  const resets = settings.toReversed().map(([name]): Setting => [name, null]);
  if (resets.length > 0) apply(connection, resets);
  return result;
}

/** Runs `work` as the connection's own role, from within `withSession`. */
export async function withOwnRole<T>(
  connection: Connection,
  { role }: SessionSettings,
  work: () => Promise<T>,
): Promise<T> {
  if (role === undefined) return work();
  apply(connection, [['role', null]]);
  const result = await work();
  apply(connection, [['role', role]]);
  return result;
}

/**
 * Like `withOwnRole`, for one statement. `send` must send it at once, so that no other statement comes between the
 * changes of role.
 */
export function asOwnRole<T>(connection: Connection, { role }: SessionSettings, send: () => Promise<T>): Promise<T> {
  if (role === undefined) return send();
  apply(connection, [['role', null]]);
  const result = send();
  apply(connection, [['role', role]]);
  return result;
}
