// The basics of talking to PostgreSQL: the `Connection` interface, quoting, and queries whose results come back as
// text.

import type { QueryArrayConfig, QueryResult, QueryResultRow } from 'pg';

export type Statement = string | QueryArrayConfig;

/** One session with the database, whether Rowgraft or the application opened it. */
export interface Connection {
  query<Row extends QueryResultRow>(statement: Statement, values?: readonly unknown[]): Promise<QueryResult<Row>>;
}

/** Lets a transaction go on without waiting for a statement. If the statement fails, so does whatever follows it. */
export function unawaited<T>(statement: Promise<T>): PromiseLike<T> {
  statement.catch(() => {});
  return statement;
}

/** A value as it travels to and from the server: text, or NULL. */
export type Text = string | null;

export function identifier(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** A string constant that means the same whatever `standard_conforming_strings` says. */
export function literal(text: string): string {
  return `${text.includes('\\') ? 'E' : ''}'${text.replace(/['\\]/g, '$&$&')}'`;
}

const NEEDS_NO_QUOTES = /^[\d.-]+$/;
const NEEDS_ESCAPE = /["\\]/;

/** The text of an array parameter. `pg` builds the same text, but takes several times as long. */
export function textArray(values: readonly (Text | undefined)[]): string {
  if (values.every((value) => value != null && NEEDS_NO_QUOTES.test(value))) return `{${values.join()}}`;
  if (values.every((value) => value != null && !NEEDS_ESCAPE.test(value))) return `{"${values.join('","')}"}`;
  return `{${values.map((value) => (value == null ? 'NULL' : `"${value.replace(/["\\]/g, '\\$&')}"`)).join()}}`;
}

export async function queryRows<Row extends QueryResultRow>(
  connection: Connection,
  text: string,
  values?: readonly unknown[],
): Promise<Row[]> {
  return (await connection.query<Row>(text, values as unknown[])).rows;
}

const AS_TEXT = { getTypeParser: () => (text: string) => text };

/**
 * Returns rows as arrays of the server's own text, whatever type parsers the application has installed. `Row` can label
 * the columns, and say which of them are never NULL.
 */
export async function queryTexts<Row extends Text[] = Text[]>(
  connection: Connection,
  text: string,
  values?: readonly unknown[],
): Promise<Row[]> {
  return (await textResult<Row>(connection, text, values)).rows;
}

/** The first row as texts, or an empty array if there is no row. */
export async function queryRow(connection: Connection, text: string, values?: readonly unknown[]): Promise<Text[]> {
  return (await queryTexts(connection, text, values))[0] ?? [];
}

export function textResult<Row extends Text[] = Text[]>(
  connection: Connection,
  text: string,
  values?: readonly unknown[],
): Promise<QueryResult<Row>> {
  return connection.query({ text, values: values as unknown[], rowMode: 'array', types: AS_TEXT });
}

/** The schemas on the connection's search path, as a setting that means the same for any user. */
export async function searchPathOf(connection: Connection): Promise<string> {
  const sql = "select string_agg(quote_ident(s), ',') from unnest(current_schemas(false)) s";
  const [path] = await queryRow(connection, sql);
  return path ?? '';
}

/** Sets the search path for the rest of the transaction. */
export async function setSearchPath(connection: Connection, path: string): Promise<void> {
  await connection.query("select set_config('search_path', $1, true)", [path]);
}

/** Sets the search path for as long as the connection lasts. Behind a pooler, other clients would inherit it. */
export async function setSessionSearchPath(connection: Connection, path: string): Promise<void> {
  await connection.query("select set_config('search_path', $1, false)", [path]);
}

/** The words that need quotes to be a table's or a column's name. */
export async function reservedWords(connection: Connection): Promise<Set<string>> {
  const rows = await queryTexts<[word: string]>(connection, "select word from pg_get_keywords() where catcode <> 'U'");
  return new Set(rows.map(([word]) => word));
}

/** Whether a database of this encoding can store any text. SQL_ASCII stores the bytes as they come. */
export function takesAllCharacters(encoding: string): boolean {
  return encoding === 'UTF8' || encoding === 'SQL_ASCII';
}

/**
 * Like `Promise.all`, but after a failure it still waits for the other work, whose statements must not come after a
 * rollback.
 */
export async function allDone<const Work extends readonly unknown[]>(
  work: Work,
): Promise<{ -readonly [At in keyof Work]: Awaited<Work[At]> }> {
  await Promise.allSettled(work);
  return Promise.all(work);
}
