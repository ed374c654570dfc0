// Runs the SQL for `db sql`, on one connection of its own. It needs no ledger and no queues.

import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { messageOf, RowgraftError } from '../../errors.js';
import { fullText } from '../../messages/catalogue.js';
import { cancelStatement, type OpenClient, Server } from '../../postgres/connection/server.js';
import { settingsSql } from '../../postgres/connection/settings.js';
import { LONG_WAIT_MS } from '../../postgres/connection/wait-reports.js';
import { leaseEmbedded } from '../../postgres/embedded/index.js';
import { isServerFull, needsNoTransaction } from '../../postgres/errors.js';
import { setSessionSearchPath, textResult } from '../../postgres/sql.js';
import { printable } from '../../text.js';

const CONNECT_AGAIN_MS = 500;
const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

/** Every value is PostgreSQL's own text, so no number is rounded and no time moves. */
type TextRow = (string | null)[];

export interface SqlResult {
  readonly command: string | null;
  /** The rows returned or changed, where the statement counts any. */
  readonly count: number | null;
  readonly columns: readonly string[];
  readonly rows: readonly TextRow[];
}

/**
 * Runs a user's statements and gives the last one's result. Ctrl-C cancels the statements, and the embedded database is
 * still released.
 */
export async function runSql(
  sql: string,
  { database, dataDir }: { database?: string; dataDir: string },
): Promise<SqlResult> {
  const interruption = new AbortController();
  const interrupt = (): void => interruption.abort(new RowgraftError('Interrupted before the SQL was run.'));
  for (const signal of SIGNALS) process.once(signal, interrupt);
  try {
    if (database) return await query(new Server(database), sql, interruption.signal);
    const lease = await leaseEmbedded(dataDir);
    try {
      return await query(new Server(lease.url, {}), sql, interruption.signal);
    } finally {
      await lease.release();
    }
  } finally {
    for (const signal of SIGNALS) process.off(signal, interrupt);
  }
}

async function query(server: Server, sql: string, signal: AbortSignal): Promise<SqlResult> {
  const { client, pid, urlSchema } = await connect(server, signal);
  for (const warning of server.warnings) process.stderr.write(`${printable(fullText(warning))}\n`);
  const wanted = urlSchema ? { ...server.settings, search_path: urlSchema.searchPath } : server.settings;
  const settings = Object.entries(wanted);
  // Behind a pooler, where there is no `pid`, the URL's settings may have been dropped, so the script sets them. They
  // go on the first line of the SQL, so that errors keep their line numbers.
  const script = pid === undefined && settings.length > 0 ? `${settingsSql(settings)};${sql}` : sql;
  try {
    if (urlSchema && pid !== undefined) await setSessionSearchPath(client, urlSchema.searchPath);
    signal.throwIfAborted();
    signal.addEventListener('abort', () => cancelStatement(client));
    const running = textResult(client, script).catch((error: unknown) =>
      // A statement such as `vacuum` must stand alone, so it is sent again without the settings, unless it needs their
      // search path.
      needsNoTransaction(error) && script !== sql && !wanted.search_path
        ? textResult(client, sql)
        : Promise.reject(error),
    );
    const results = await reportingLongWait('the SQL to finish', running);
    // pg gives an array of results for several statements, which its types leave out.
    const last = [results].flat().at(-1)!;
    return {
      command: last.command,
      count: last.rowCount,
      columns: last.fields.map(({ name }) => name),
      rows: last.rows,
    };
  } catch (cause) {
    throw cause instanceof RowgraftError ? cause : new RowgraftError(describeFailure(cause, script), { cause });
  } finally {
    await client.end();
  }
}

/** Connects, and tries again for as long as the server has no connection free. */
async function connect(server: Server, signal: AbortSignal): Promise<OpenClient> {
  const attempts = async (): Promise<OpenClient> => {
    for (;;) {
      try {
        return await server.connect(signal);
      } catch (cause) {
        signal.throwIfAborted();
        if (!isServerFull(cause)) {
          throw new RowgraftError(`Cannot connect to the database: ${messageOf(cause)}.`, { cause });
        }
        await sleep(CONNECT_AGAIN_MS);
      }
    }
  };
  return reportingLongWait('a connection to the database', attempts());
}

/** Tells the user what the command is waiting for, if `work` takes long. */
function reportingLongWait<T>(awaited: string, work: Promise<T>): Promise<T> {
  const slow = setTimeout(() => process.stderr.write(`Waiting for ${awaited}.\n`), LONG_WAIT_MS);
  return work.finally(() => clearTimeout(slow));
}

function describeFailure(error: unknown, sql: string): string {
  if (!(error instanceof pg.DatabaseError)) return `The SQL failed: ${messageOf(error)}.`;
  const place = error.position ? ` at line ${lineAt(sql, Number(error.position))}` : '';
  return [`The SQL failed${place}: ${error.message}.`, error.detail, error.hint].filter(Boolean).join(' ');
}

/** PostgreSQL counts positions in code points, from 1. */
function lineAt(sql: string, position: number): number {
  const before = Array.from(sql).slice(0, position - 1);
  return before.filter((character) => character === '\n').length + 1;
}
