// Runs a user's SQL file, such as a migration's `schema`, inside a transaction of Rowgraft's.

import { RowgraftError } from '../errors.js';
import { settingsSql } from './connection/settings.js';
import { classifyError, isDatabaseError } from './errors.js';
import { type Connection, queryRow, queryTexts } from './sql.js';

/** A `begin` or `commit` of the file's own, which would end the caller's transaction. */
const OWN_TRANSACTION = /^[ \t]*(?:begin(?:\s+(?:transaction|work))?|start\s+transaction|commit)[ \t]*;/gim;
/** `pg_dump` brackets its output with these commands for psql. */
const PSQL_GUARD = /^\\(?:un)?restrict .*$/gm;

/** Runs a user's SQL file inside the caller's transaction, and leaves the session's settings as they were. */
export async function runScript(connection: Connection, path: string, sql: string): Promise<void> {
  // Unwanted statements are blanked, not removed, so that the position in an error still gives the right line.
  const blank = (text: string): string => text.replace(/[^\n]/g, ' ');
  const script = sql.replace(PSQL_GUARD, blank).replace(OWN_TRANSACTION, (text, offset: number) => {
    // Inside a function's dollar-quoted body, these words are the function's own.
    const dollarQuotes = sql.slice(0, offset).match(/\$\w*\$/g)?.length ?? 0;
    return dollarQuotes % 2 === 0 ? blank(text) : text;
  });
  const [transactionBefore] = await queryRow(connection, 'select txid_current()');
  const settings = await queryTexts<[name: string, value: string]>(
    connection,
    "select name, current_setting(name) from pg_settings where source = 'session' and name !~ '^transaction_'",
  );
  try {
    await connection.query(script);
  } catch (error) {
    if (!isDatabaseError(error) || classifyError(error) === 'transient') throw error;
    const line = error.position ? `:${script.slice(0, Number(error.position)).split('\n').length}` : '';
    throw new RowgraftError(`${path}${line}: ${error.message}`, { cause: error });
  }
  const [transactionAfter] = await queryRow(connection, 'select txid_current()');
  // The earlier settings are set again because, behind a pooler, resetting also takes back what this client asked for
  // when it connected.
  await connection.query(`reset all; reset role; set client_encoding = 'UTF8'; ${settingsSql(settings)}`);
  if (transactionAfter !== transactionBefore) {
    throw new RowgraftError(`${path} ends the transaction in which it runs: take out its commit`);
  }
}
