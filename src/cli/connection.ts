// Connects a command to Rowgraft as its global options say, and repeats those options in the commands that it suggests.

import { resolve } from 'node:path';
import type { Command } from 'commander';
import { DEFAULT_COMMAND_CONNECTIONS } from '../../config/defaults.js';
import type { ConnectOptions, Rowgraft } from '../index.js';
import { withoutPasswords } from '../text.js';

const STANDARD_ERROR = 2;

export interface GlobalOptions extends Omit<ConnectOptions, 'logger'> {
  readonly json?: boolean;
  readonly config?: string;
  readonly logLevel?: string;
  readonly migrations?: string;
}

/** Connects, runs `work`, and closes the connection. */
export async function withRowgraft(
  command: Command,
  work: (rowgraft: Rowgraft, options: GlobalOptions) => Promise<void>,
  defaultLogLevel = 'warn',
): Promise<void> {
  const options = command.parent!.opts<GlobalOptions>();
  // The library is imported only now, so that `--help` and usage errors are quick.
  const [{ connect }, { pino, destination }] = await Promise.all([import('../index.js'), import('pino')]);
  const isLongLived = ['worker', 'dashboard'].includes(command.name());
  // The library would warn of the options that only the commands use.
  const { json: _json, config: _config, migrations: _migrations, logLevel, ...settings } = options;
  const rowgraft = await connect({
    ...(!isLongLived && { connections: DEFAULT_COMMAND_CONNECTIONS }),
    ...settings,
    dataDir: options.dataDir && resolve(options.dataDir),
    logger: pino(
      { level: logLevel ?? defaultLogLevel, base: { pid: process.pid } },
      destination({ dest: STANDARD_ERROR, sync: true }),
    ),
  });
  try {
    await work(rowgraft, options);
  } finally {
    await rowgraft.close();
  }
}

/**
 * The flags that a suggested command needs to reach the same database and queues, each after a space. Passwords are
 * hidden.
 */
export function sameDatabaseFlags(command: Command): string {
  const program = command.parent!;
  return program.options
    .filter((option) => ['database', 'redis', 'data-dir', 'schema', 'ledger-schema', 'config'].includes(option.name()))
    .filter((option) => program.getOptionValueSource(option.attributeName()) === 'cli')
    .map((option) => ` ${option.long} ${shellWord(withoutPasswords(program.getOptionValue(option.attributeName())))}`)
    .join('');
}

/** Quotes a text for a POSIX shell, if it needs quotes. */
export function shellWord(text: string): string {
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}
