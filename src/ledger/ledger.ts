// The ledger is Rowgraft's own schema in the application's database. This file opens, creates and upgrades the ledger.
// The sub-folders hold the statements on its tables, each of which takes a `Ledger`.

import { randomBytes } from 'node:crypto';
import type { QueryResultRow } from 'pg';
import { RowgraftError } from '../errors.js';
import type { Pool } from '../postgres/connection/pool.js';
import { inTransaction } from '../postgres/connection/transaction.js';
import { type Connection, identifier, queryRows, queryTexts, type Text } from '../postgres/sql.js';
import { escapeTexts, lackedBy, unescapeTexts } from './escaping.js';
import runs from './migrations/001-runs.js';
import wholeExports from './migrations/002-exports.js';
import messages from './migrations/003-messages.js';

/**
 * The ledger's version is the number of these that it has had. They only go forward, and a released one is never
 * edited.
 */
const MIGRATIONS: readonly string[] = [runs, wholeExports, messages];
const MIGRATION_LOCK = 0x52_47_4c_47;

/** Sends statements to the ledger, on the pool or on one transaction's connection. */
export class Ledger {
  /** The schema's quoted name. */
  readonly schema: string;

  constructor(
    readonly connection: Connection,
    readonly name: string,
    /** Tells this ledger's queues and notifications apart from those of other databases. */
    readonly id: string,
    /** Matches the characters that the database cannot store, if there are any. See escaping.ts. */
    private readonly lacked?: RegExp,
  ) {
    this.schema = identifier(name);
  }

  /** The same ledger on another connection, such as that of a transaction. */
  on(connection: Connection): Ledger {
    return new Ledger(connection, this.name, this.id, this.lacked);
  }

  /** The channel on which changes to runs are notified. */
  get channel(): string {
    return `rowgraft_${this.id}`;
  }

  query<Row extends QueryResultRow>(text: string, values?: readonly unknown[]): Promise<Row[]> {
    return this.escaping(values, (given) => queryRows<Row>(this.connection, text, given));
  }

  /** Gives rows as arrays of the server's own text, which no type parser has touched. `Row` names the columns. */
  texts<Row extends Text[] = Text[]>(text: string, values?: readonly unknown[]): Promise<Row[]> {
    return this.escaping(values, (given) => queryTexts<Row>(this.connection, text, given));
  }

  /** Runs a statement that selects one value, and gives the value as text. Undefined if there is no row. */
  async value(text: string, values?: readonly unknown[]): Promise<Text | undefined> {
    const [row] = await this.texts(text, values);
    return row?.[0];
  }

  /** Runs a statement that selects one count. */
  async count(text: string, values?: readonly unknown[]): Promise<number> {
    return Number(await this.value(text, values));
  }

  private escaping<T>(
    values: readonly unknown[] | undefined,
    send: (values?: readonly unknown[]) => Promise<T>,
  ): Promise<T> {
    return this.lacked ? send(escapeTexts(values, this.lacked)).then(unescapeTexts) : send(values);
  }
}

interface Identity {
  readonly id: string;
  readonly version: number;
}

/** Reads the ledger's id and version. Undefined if there is no ledger, and refuses a ledger from a newer release. */
async function identityOf(connection: Connection, name: string): Promise<Identity | undefined> {
  const exists = "select from pg_tables where schemaname = $1 and tablename = 'ledger'";
  if ((await queryRows(connection, exists, [name])).length === 0) return undefined;
  // The id includes the database's oid. A copy of a database has the same stored id, and must not take the original's
  // jobs from a shared Redis.
  const [identity] = await queryRows<Identity>(
    connection,
    `select id || to_hex((select oid::bigint from pg_database where datname = current_database())) as id, version
     from ${identifier(name)}.ledger`,
  );
  const { version } = identity!;
  if (version > MIGRATIONS.length) {
    throw new RowgraftError(
      `the ledger ${name} is at version ${version}, and this release of Rowgraft knows only up to ` +
        `${MIGRATIONS.length}. Upgrade Rowgraft.`,
    );
  }
  return identity;
}

/** Opens the ledger and brings it up to date. Where there is no ledger it gives undefined, and creates nothing. */
export async function findLedger(pool: Pool, name: string): Promise<Ledger | undefined> {
  const identity = await identityOf(pool, name);
  if (identity?.version === MIGRATIONS.length) {
    return new Ledger(pool, name, identity.id, await lackedBy(pool.encoding));
  }
  return identity && migrateLedger(pool, name);
}

/** Creates or upgrades the ledger. Processes that start together take turns. */
export function migrateLedger(pool: Pool, name: string): Promise<Ledger> {
  const schema = identifier(name);
  return inTransaction(
    pool,
    async (connection) => {
      await connection.query('select pg_advisory_xact_lock($1, hashtext($2))', [MIGRATION_LOCK, name]);
      const known = await identityOf(connection, name);
      if (!known) await createEmptyLedger(connection, name);
      await connection.query(`set local search_path = ${schema}`);
      for (const sql of MIGRATIONS.slice(known?.version ?? 0)) await connection.query(sql);
      await connection.query(`update ${schema}.ledger set version = $1`, [MIGRATIONS.length]);
      const { id } = (await identityOf(connection, name))!;
      return new Ledger(pool, name, id, await lackedBy(pool.encoding));
    },
    { takesLast: true },
  );
}

/** Creates the ledger at version 0, at which it has only its own id. */
async function createEmptyLedger(connection: Connection, name: string): Promise<void> {
  const schema = identifier(name);
  // `create schema if not exists` needs the right to create schemas, even where an administrator has made this one.
  const schemas = await queryRows(connection, 'select from pg_namespace where nspname = $1', [name]);
  if (schemas.length === 0) await connection.query(`create schema ${schema}`);
  await connection.query(`create table ${schema}.ledger (id text primary key, version integer not null)`);
  await connection.query(`insert into ${schema}.ledger values ($1, 0)`, [randomBytes(6).toString('hex')]);
}
