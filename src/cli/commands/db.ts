// The commands under `db`: `url`, `start` and `stop` for the embedded database, and `sql`.

import { resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import type { Command } from 'commander';
import { RowgraftError } from '../../errors.js';
import { defaultDataDir } from '../../postgres/embedded/data-dir.js';
import { counted, printable } from '../../text.js';
import { EXIT } from '../exit.js';
import { columns, printResult } from '../output.js';
import type { SqlResult } from './db-sql.js';

interface DbOptions {
  readonly database?: string;
  readonly dataDir: string;
  readonly json?: boolean;
}

const EXAMPLES = `
The embedded database is used when no --database is given. It starts when a command
needs it and stops when the last one ends; its data stays in --data-dir.

Examples:
  rowgraft db sql "select count(*) from customer"
  rowgraft db start
  psql "$(rowgraft db url)"
  rowgraft db stop`;

const SQL_EXAMPLES = `
Several statements run as one transaction, and the last one's result is printed.

Examples:
  rowgraft db sql "select * from customer limit 10"
  rowgraft db sql < schema.sql
  rowgraft db sql --json --database postgresql://localhost/shop "select sum(total) from orders"`;

export function addDbCommand(program: Command): void {
  const db = program.command('db').description('manage the embedded database, or run SQL');
  db.addHelpText('after', EXAMPLES);

  db.command('url')
    .description("print the running embedded database's URL")
    .addHelpText('after', '\nExample:\n  psql "$(rowgraft db url)"')
    .action((_options, command: Command) => printUrl(optionsOf(command)));
  db.command('start')
    .description('keep the embedded database running until "db stop", and print its URL')
    .addHelpText('after', '\nExample:\n  psql "$(rowgraft db start)"')
    .action((_options, command: Command) => start(optionsOf(command)));
  db.command('stop')
    .description('stop the embedded database; its data is kept')
    .addHelpText('after', '\nExample:\n  rowgraft db stop --data-dir ~/imports/db')
    .action((_options, command: Command) => stop(optionsOf(command)));
  db.command('sql')
    .description('run SQL in the embedded database, or in --database')
    .argument('[sql]', 'the statements; without it they are read from standard input')
    .addHelpText('after', SQL_EXAMPLES)
    .action(async (argument: string | undefined, _options, command: Command) => {
      const sql = argument ?? (process.stdin.isTTY ? '' : await text(process.stdin));
      if (sql.trim() === '') {
        command.error('error: give the SQL as an argument or on standard input', { exitCode: EXIT.usage });
      }
      await printSqlResult(sql, optionsOf(command));
    });
}

function optionsOf(command: Command): DbOptions {
  const options = command.optsWithGlobals<Partial<DbOptions>>();
  return { ...options, dataDir: options.dataDir ? resolve(options.dataDir) : defaultDataDir() };
}

async function printUrl({ database, dataDir, json }: DbOptions): Promise<void> {
  const { embeddedStatus } = await import('../../postgres/embedded/index.js');
  const status = await embeddedStatus(dataDir);
  if (!('url' in status)) {
    throw new RowgraftError(
      status.state === 'absent'
        ? `There is no embedded database in ${dataDir}. "rowgraft db start" makes one and prints its URL.`
        : `The embedded database in ${dataDir} is not running. "rowgraft db start" starts it and prints its URL.`,
    );
  }
  await printResult(json, status, [status.url]);
  if (status.state === 'leased') note('It stops when the last command ends. "rowgraft db start" keeps it running.');
  if (database) noteOtherDatabase();
}

async function start({ database, dataDir, json }: DbOptions): Promise<void> {
  const { startEmbedded } = await import('../../postgres/embedded/index.js');
  const url = await startEmbedded(dataDir);
  await printResult(json, { state: 'kept-running', url }, [url]);
  note(`The embedded database in ${dataDir} runs until "rowgraft db stop".`);
  if (database) noteOtherDatabase();
}

async function stop({ dataDir, json }: DbOptions): Promise<void> {
  const { stopEmbedded } = await import('../../postgres/embedded/index.js');
  const state = await stopEmbedded(dataDir);
  if (state === 'in-use') {
    throw new RowgraftError(
      `Other commands are using the embedded database in ${dataDir}. It will stop when the last of them ends.`,
    );
  }
  const outcome = state === 'stopped' ? 'has stopped' : 'was not running';
  await printResult(json, { state }, [`The embedded database in ${dataDir} ${outcome}.`]);
}

async function printSqlResult(sql: string, options: DbOptions): Promise<void> {
  const { runSql } = await import('./db-sql.js');
  const result = await runSql(sql, options);
  await printResult(options.json, result, options.json ? [] : resultLines(result));
}

function resultLines({ command, count, columns: names, rows }: SqlResult): string[] {
  if (names.length === 0) return [count === null ? 'Done.' : `${command}: ${counted(count, 'row')}`];
  const cells = rows.map((row) => row.map((cell) => cell ?? ''));
  return [...columns([names, ...cells]), `(${counted(rows.length, 'row')})`];
}

function noteOtherDatabase(): void {
  note('This is the embedded database, not the one that --database or ROWGRAFT_DATABASE_URL names.');
}

function note(message: string): void {
  process.stderr.write(`${printable(message)}\n`);
}
