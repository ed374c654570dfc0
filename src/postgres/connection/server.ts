// Opens single connections to the database that a URL names. It tries hosts and TLS modes in the order that libpq
// would.

import { userInfo } from 'node:os';
import pg from 'pg';
import { messageOf, RowgraftError } from '../../errors.js';
import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { isOptionsRefusal, isServerFull, isUnreachable } from '../errors.js';
import { queryRow } from '../sql.js';
import { bindsChannel, guardLogin } from './authentication.js';
import {
  choiceOf,
  type ConnectionParameters,
  connectionParameters,
  settingsIn,
  startupOptions,
  unknownParameters,
} from './parameters.js';
import { storedPassword } from './password-file.js';
import type { SessionSettings } from './settings.js';
import { type Tls, tlsChoices } from './tls.js';
import { readUrlSchema, type UrlSchema } from './url-schema.js';

const OLDEST_MAJOR_VERSION = 13;
const CONNECT_SECONDS = 10;
const SESSION_KINDS = ['any', 'read-write', 'read-only', 'primary', 'standby', 'prefer-standby'] as const;

/** A connection that has answered. */
export interface OpenClient {
  readonly client: pg.Client;
  /**
   * The id of the connection's server process. Undefined behind a pooler, where each transaction may get another
   * process.
   */
  readonly pid?: number;
  readonly encoding: string;
  /** The most connections that the role may have to the database. */
  readonly limit: number;
  /** The schema that the URL's parameter `schema` names. The connection's search path does not have it yet. */
  readonly urlSchema?: UrlSchema;
}

interface Address {
  readonly host: string;
  readonly port: number;
  /** The host's name for TLS and the password file. It differs from `host` if `hostaddr` is given. */
  readonly name: string;
}

export class Server {
  /**
   * The settings that the URL and the environment ask for. A pooler may drop start-up parameters, so every transaction
   * sets these.
   */
  readonly settings: SessionSettings;
  /** What the user should know about the URL. Parameters' values may be secret, and are never shown. */
  readonly warnings: readonly Message[];
  private readonly parameters: ConnectionParameters;
  private options: string;
  /** The hosts that have said that they have no TLS. */
  private readonly withoutTls = new Set<string>();

  constructor(url: string, env?: NodeJS.ProcessEnv) {
    this.parameters = connectionParameters(url, env);
    this.options = startupOptions(this.parameters);
    this.settings = settingsIn(this.options);
    this.warnings = unknownParameters(url).map((parameter) => message('unknown-url-parameter', { parameter }));
  }

  /** Tries each host in turn. The signal aborts an attempt that is under way. */
  async connect(signal?: AbortSignal): Promise<OpenClient> {
    const kind = choiceOf('target_session_attrs', this.parameters.target_session_attrs, SESSION_KINDS);
    let failure: unknown;
    for (const wanted of kind === 'prefer-standby' ? ['standby', 'any'] : [kind]) {
      for (const address of this.addresses()) {
        try {
          return await this.connectTo(address, wanted, signal);
        } catch (error) {
          failure = error;
        }
      }
    }
    throw failure;
  }

  private addresses(): Address[] {
    const listOf = (parameter: string): string[] => this.parameters[parameter]?.split(',') ?? [];
    const names = listOf('host');
    const numericHosts = listOf('hostaddr');
    const ports = listOf('port');
    return Array.from({ length: Math.max(names.length, numericHosts.length, 1) }, (_, index) => {
      const name = names[index] || numericHosts[index] || 'localhost';
      // A single port applies to every host.
      const port = ports[ports.length > 1 ? index : 0];
      return { name, host: numericHosts[index] || name, port: Number(port || 5432) };
    });
  }

  private async connectTo(address: Address, wanted: string, signal?: AbortSignal): Promise<OpenClient> {
    const place = `${address.host}:${address.port}`;
    const choices = tlsChoices(this.parameters, address.name);
    let failure: unknown;
    // For a host that is known to have no TLS, the unencrypted choice comes first.
    const ordered = this.withoutTls.has(place) ? choices.toSorted((a, b) => Number(!!a) - Number(!!b)) : choices;
    for (const tls of ordered) {
      try {
        return await this.attempt(address, tls, wanted, signal);
      } catch (error) {
        // A pooler may refuse start-up options. They can be dropped, since every transaction sets them anyway.
        if (isOptionsRefusal(error) && Object.keys(settingsIn(this.options)).length > 0) {
          this.options = '';
          return this.connectTo(address, wanted, signal);
        }
        const lacksTls = messageOf(error) === 'The server does not support SSL connections';
        if (lacksTls) this.withoutTls.add(place);
        else if (signal?.aborted || isUnreachable(error) || isServerFull(error)) throw error;
        // The most telling error is that of the attempt which suits the host: encrypted, unless the host has no TLS.
        const suitsHost = this.withoutTls.has(place) === !tls;
        if (failure === undefined || suitsHost) failure = error;
      }
    }
    throw failure;
  }

  private async attempt(
    { host, port, name }: Address,
    ssl: Tls,
    wanted: string,
    signal?: AbortSignal,
  ): Promise<OpenClient> {
    signal?.throwIfAborted();
    const { parameters } = this;
    const client: pg.Client = new pg.Client({
      host,
      port,
      ssl,
      user: parameters.user ?? systemUser(),
      database: parameters.dbname,
      password: () =>
        parameters.password ??
        storedPassword({ host: name, port, database: client.database, user: client.user }, parameters.passfile),
      application_name: parameters.application_name ?? 'rowgraft',
      sslnegotiation: ssl && parameters.sslnegotiation === 'direct' ? 'direct' : 'postgres',
      enableChannelBinding: Boolean(ssl) && bindsChannel(parameters),
      connectionTimeoutMillis: Number(parameters.connect_timeout ?? CONNECT_SECONDS) * 1000,
      keepAlive: true,
      keepAliveInitialDelayMillis: 10_000,
      pipeline: true,
    });
    setStartupOptions(client, this.options);
    // A lost connection also fails the current or the next statement, which is where the error is handled.
    client.on('error', () => {});
    guardLogin(client, parameters);
    const giveUp = (): void => void client.connection.stream.destroy();
    signal?.addEventListener('abort', giveUp);
    try {
      await client.connect();
      const opened = await probe(client, wanted);
      if (parameters.schema === undefined) return opened;
      return { ...opened, urlSchema: await readUrlSchema(client, parameters.schema, this.settings.search_path) };
    } catch (error) {
      giveUp();
      throw error;
    } finally {
      signal?.removeEventListener('abort', giveUp);
    }
  }
}

/**
 * Sets the `options` that a client will log in with. Its constructor would take PGOPTIONS in place of an empty text,
 * and some poolers refuse even blank options.
 */
function setStartupOptions(client: pg.Client, options: string): void {
  const internals = client as unknown as { connectionParameters: { options: string } };
  internals.connectionParameters.options = options;
}

/** The operating system's user. `USER` is often unset in containers and under service managers. */
function systemUser(): string | undefined {
  try {
    return process.env.USER || userInfo().username;
  } catch {
    // A container may run under a user id that has no name.
    return undefined;
  }
}

/**
 * Asks a new connection about its server. A pooler lets a client in before it has a server for it, so only an answer
 * proves the connection. A pooler also makes up the process id that it reports at login, which gives the pooler away.
 */
async function probe(client: pg.Client, wanted: string): Promise<OpenClient> {
  const [pid, encoding, standby, readOnly, limit, versionNumber, version] = await queryRow(
    client,
    `select pg_backend_pid(), current_setting('server_encoding'), pg_is_in_recovery(), current_setting('transaction_read_only'),
       (select least(nullif(rolconnlimit, -1), nullif(datconnlimit, -1)) from pg_roles, pg_database
        where rolname = session_user and not rolsuper and datname = current_database()),
       current_setting('server_version_num'), split_part(current_setting('server_version'), ' ', 1)`,
  );
  if (Number(versionNumber) < OLDEST_MAJOR_VERSION * 10_000) {
    throw new RowgraftError(`the server is PostgreSQL ${version}, and Rowgraft needs ${OLDEST_MAJOR_VERSION} or later`);
  }
  const kinds = ['any', standby === 't' ? 'standby' : 'primary', readOnly === 'on' ? 'read-only' : 'read-write'];
  if (!kinds.includes(wanted)) throw new RowgraftError(`the server is not ${wanted}, as target_session_attrs asks`);
  return {
    client,
    encoding: encoding!,
    limit: Number(limit ?? Infinity),
    pid: Number(pid) === cancelKeyOf(client).processID ? Number(pid) : undefined,
  };
}

interface CancelKey {
  readonly processID: number;
  readonly secretKey: number;
}

function cancelKeyOf(client: pg.Client): CancelKey {
  return client as unknown as CancelKey;
}

/** Cancels a client's running statement by the protocol's own request, which a pooler passes to the right server. */
export function cancelStatement(client: pg.Client): void {
  const { host, port } = client;
  const { processID, secretKey } = cancelKeyOf(client);
  const request = new pg.Connection() as pg.Connection & {
    cancel(processID: number, secretKey: number): void;
    connect(port: number | string, host?: string): void;
  };
  // If the request cannot be delivered, the statement's own outcome is still reported.
  request.on('error', () => {}).on('connect', () => request.cancel(processID, secretKey));
  if (host.startsWith('/')) request.connect(`${host}/.s.PGSQL.${port}`);
  else request.connect(port, host);
}
