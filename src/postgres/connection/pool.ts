// The pool that holds all of a process's connections to the application's database.

import { setMaxListeners } from 'node:events';
import type { Socket } from 'node:net';
import type { QueryResult, QueryResultRow } from 'pg';
import { messageOf, RowgraftError } from '../../errors.js';
import type { Message } from '../../messages/message.js';
import { quoted, withoutPasswords } from '../../text.js';
import { isServerFull } from '../errors.js';
import { allDone, type Connection, identifier, type Statement } from '../sql.js';
import { Lease } from './lease.js';
import { Notifications } from './notifications.js';
import { type OpenClient, Server } from './server.js';
import { FIXED_SETTINGS, type SessionSettings } from './settings.js';
import { WaitReports } from './wait-reports.js';

/** Enough for a dry run's transaction, a second transaction alongside it, and single statements. */
export const LEAST_CONNECTIONS = 3;
const IDLE_MS = 10_000;
const TICK_MS = 500;

export interface PoolOptions {
  /** The most connections that the pool holds. */
  readonly size: number;
  readonly schema?: string;
  /** Called with what the process is waiting for, once the wait has lasted some seconds. */
  readonly onWait?: (message: string) => void;
  readonly env?: NodeJS.ProcessEnv;
}

interface FreezeGuard {
  /** The SQL that marks a transaction as this process's. */
  readonly marking: string;
  readonly idleLimitMs: number;
}

/** A request for a connection. */
interface Waiter {
  readonly takesLast: boolean;
  readonly since: number;
  resolve(lease: Lease): void;
  reject(error: unknown): void;
}

/**
 * Where the server gives fewer connections than `size`, the pool works with the connections that it gets. The last
 * connection is kept for work that waits for no other work, so that transactions which need a second connection cannot
 * deadlock.
 */
export class Pool {
  /** The settings with which every transaction begins. */
  settings: SessionSettings;
  readonly notifications = new Notifications(() => this.dispatch());
  /** The database's encoding, once a connection has been made. */
  encoding = 'UTF8';
  /** The most connections that the server would ever give. */
  limit = Infinity;
  /** The shortest round trip that has been seen. */
  roundTripMs = Infinity;
  /** How transactions are guarded against a freeze of this process. It is set once the process works on runs. */
  private watched?: FreezeGuard;
  private readonly server: Server;
  private readonly open = new Set<OpenClient>();
  /** The idle connections, each with the time at which it became idle. The longest idle comes first. */
  private readonly idle = new Map<OpenClient, number>();
  private readonly leases = new Map<Lease, Waiter>();
  private readonly waiters = new Set<Waiter>();
  private opening = 0;
  /** Why the server last refused a connection, and until when the pool asks for no more. */
  private refusal?: { readonly cause: unknown; readonly until: number };
  private readonly ending = new AbortController();
  private ended?: Promise<void>;
  private onEmpty?: () => void;
  private readonly waits: WaitReports;
  private readonly clock = setInterval(() => this.tick(), TICK_MS).unref();

  private constructor(
    url: string,
    private readonly options: PoolOptions,
  ) {
    this.server = new Server(url, options.env);
    const { schema, onWait } = options;
    // The search path is the schema alone, so that a table which the schema lacks is never taken from another schema.
    this.settings = {
      ...this.server.settings,
      ...FIXED_SETTINGS,
      ...(schema !== undefined && { search_path: identifier(schema) }),
    };
    this.waits = new WaitReports(this, onWait);
    setMaxListeners(0, this.ending.signal);
  }

  /** Makes a pool, and proves that it can connect. If the server is full, this waits. */
  static async open(url: string, options: PoolOptions): Promise<Pool> {
    const pool = new Pool(url, options);
    try {
      (await pool.lease(true)).release();
      pool.useUrlSchema();
      return pool;
    } catch (error) {
      await pool.end();
      throw new RowgraftError(`cannot connect to ${withoutPasswords(url)}: ${messageOf(error)}`, { cause: error });
    }
  }

  /** Puts the schema that the URL names first on the search path, unless the `schema` option has set the path. */
  private useUrlSchema(): void {
    const schema = this.lasting?.urlSchema;
    if (!schema || this.options.schema !== undefined) return;
    if (!schema.isUsable) {
      throw new RowgraftError(`the URL's schema ${quoted(schema.name)} does not exist, or the user may not use it`);
    }
    this.settings = { ...this.settings, search_path: schema.searchPath };
  }

  /** The warnings about the database's URL. */
  get warnings(): readonly Message[] {
    return this.server.warnings;
  }

  /** The server process of the connection that is kept open, and that listens. Undefined behind a pooler. */
  get lastingPid(): number | undefined {
    return this.lasting?.pid;
  }

  /** From now on, guards single statements and watched transactions against a freeze of this process. */
  watch(guard: FreezeGuard): void {
    this.watched = guard;
    for (const lease of this.leases.keys()) lease.markLate(guard.marking);
  }

  /** The setting by which the server ends a watched transaction that stands idle. */
  get idleLimit(): SessionSettings {
    return this.watched ? { idle_in_transaction_session_timeout: String(this.watched.idleLimitMs) } : {};
  }

  /** When the oldest watched transaction began, or Infinity if none is open. */
  get oldestWatchedSince(): number {
    return Math.min(...[...this.leases.keys()].map((lease) => lease.markedAt));
  }

  /** Since when the server has owed an answer, or Infinity if it owes none. */
  get silentSince(): number {
    return Math.min(...[...this.leases.keys()].map((lease) => lease.silentSince));
  }

  /** The oldest connection, which is never closed for being idle. */
  private get lasting(): OpenClient | undefined {
    return this.open.values().next().value;
  }

  /** Runs one statement, in a transaction of its own and in one round trip. */
  readonly query: Connection['query'] = (statement, values) => this.queryWith({}, statement, values);

  async queryWith<Row extends QueryResultRow>(
    settings: SessionSettings,
    statement: Statement,
    values?: readonly unknown[],
  ): Promise<QueryResult<Row>> {
    const lease = await this.lease(true);
    lease.begin({ ...this.settings, ...this.idleLimit, ...settings }, true);
    const [result] = await allDone([lease.query<Row>(statement, values), lease.commit()]).finally(() =>
      lease.release(),
    );
    return result;
  }

  /**
   * Waits for a connection. With `takesLast` it may be the pool's last, so the holder must neither ask for another
   * connection nor wait for a transaction that does.
   */
  lease(takesLast: boolean): Promise<Lease> {
    if (this.ending.signal.aborted) return Promise.reject(closedError());
    return new Promise((resolve, reject) => {
      this.waiters.add({ takesLast, since: Date.now(), resolve, reject });
      this.dispatch();
    });
  }

  /** Closes the idle connections, and the others as they are given back. */
  async end(): Promise<void> {
    this.ending.abort();
    clearInterval(this.clock);
    this.rejectWaiters(closedError());
    for (const idle of this.idle.keys()) this.close(idle);
    if (this.open.size === 0) return;
    this.ended ??= new Promise((resolve) => {
      this.onEmpty = resolve;
    });
    await this.ended;
  }

  /** Gives idle connections to waiters, and opens more connections for the waiters that remain. */
  private dispatch(): void {
    const { lasting, idle, waiters } = this;
    if (lasting?.pid !== undefined && idle.has(lasting)) this.notifications.listenOn(lasting.client);
    for (const waiter of waiters) {
      if (idle.size === 0) break;
      const held = [...this.leases.values()].filter(({ takesLast }) => !takesLast).length;
      // Only a connection that is open counts as the last: the server may refuse the next.
      if (!waiter.takesLast && held >= Math.max(LEAST_CONNECTIONS, this.open.size) - 1) continue;
      // Notifications reach the lasting connection only between its transactions, so it is preferred for short work
      // only.
      const candidates = [...idle.keys()];
      const preferred = candidates.findLast((connection) => (connection === lasting) === waiter.takesLast);
      this.grant(preferred ?? candidates.at(-1)!, waiter);
    }
    const mayOpen = Date.now() >= (this.refusal?.until ?? 0);
    while (mayOpen && this.opening < waiters.size && this.open.size + this.opening < this.options.size) {
      void this.openOne();
    }
    if (waiters.size > 0) this.clock.ref();
    else this.clock.unref();
  }

  private grant(free: OpenClient, waiter: Waiter): void {
    const lease = new Lease(free.client, this.watched?.marking, (isBroken) => {
      this.leases.delete(lease);
      this.roundTripMs = Math.min(this.roundTripMs, lease.roundTripMs);
      if (isBroken || this.ending.signal.aborted) this.close(free);
      else if (this.open.has(free)) this.park(free);
      this.dispatch();
    });
    this.idle.delete(free);
    this.waiters.delete(waiter);
    this.leases.set(lease, waiter);
    socketOf(free).ref();
    waiter.resolve(lease);
  }

  private async openOne(): Promise<void> {
    this.opening++;
    try {
      const opened = await this.server.connect(this.ending.signal);
      this.encoding = opened.encoding;
      this.limit = opened.limit;
      this.open.add(opened);
      opened.client.on('error', () => this.close(opened)).on('end', () => this.forget(opened));
      if (this.ending.signal.aborted) this.close(opened);
      else this.park(opened);
    } catch (cause) {
      if (this.open.size === 0 && !isServerFull(cause)) this.rejectWaiters(cause);
      else this.refusal = { cause, until: Date.now() + (this.open.size < LEAST_CONNECTIONS ? TICK_MS : IDLE_MS) };
    }
    this.opening--;
    this.dispatch();
  }

  /** Marks a connection as idle. An idle connection does not keep the process alive. */
  private park(connection: OpenClient): void {
    this.idle.set(connection, Date.now());
    socketOf(connection).unref();
  }

  /** Closes a connection. It counts as open until the server has let go of it, so that `size` is never exceeded. */
  private close(connection: OpenClient): void {
    this.idle.delete(connection);
    socketOf(connection).ref();
    void connection.client.end();
  }

  private forget(connection: OpenClient): void {
    this.idle.delete(connection);
    this.open.delete(connection);
    this.refusal = undefined;
    if (this.open.size === 0) this.onEmpty?.();
    this.dispatch();
  }

  private rejectWaiters(error: unknown): void {
    for (const waiter of this.waiters) waiter.reject(error);
    this.waiters.clear();
  }

  private tick(): void {
    for (const [connection, since] of this.idle) {
      if (connection !== this.lasting && Date.now() - since > IDLE_MS) this.close(connection);
    }
    this.dispatch();
    const [waiter] = this.waiters;
    this.waits.check(this.silentSince, waiter && { since: waiter.since, reason: this.reasonForWaiting() });
  }

  private reasonForWaiting(): string {
    if (this.refusal) return messageOf(this.refusal.cause);
    return this.opening > 0
      ? 'the server, or its pooler, has not answered'
      : 'all that --connections allows are in use';
  }
}

function socketOf({ client }: OpenClient): Socket {
  return client.connection.stream as Socket;
}

function closedError(): RowgraftError {
  return new RowgraftError('the connection to the database has been closed');
}
