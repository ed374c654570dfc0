import { resolve } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { ConnectOptions, Rowgraft } from '../index.js';
import { withoutPasswords } from '../text.js';

export interface GlobalOptions extends Omit<ConnectOptions, 'logger'> {
  readonly json?: boolean;
  readonly logLevel?: string;
}

export function addGlobalOptions(program: Command): void {
  const levels = ['debug', 'info', 'warn', 'error', 'silent'];
  const options = [
    new Option('--database <url>', 'the target; without it, an embedded PostgreSQL').env('ROWGRAFT_DATABASE_URL'),
    new Option('--redis <url>', 'keep the queues on Redis; without it they are in PostgreSQL').env(
      'ROWGRAFT_REDIS_URL',
    ),
    new Option('--data-dir <folder>', "the embedded database's folder (default: .rowgraft)").env('ROWGRAFT_DATA_DIR'),
    new Option('--json', 'print the result as one JSON value'),
    new Option('--log-level <level>', 'what is logged to standard error').choices(levels).env('ROWGRAFT_LOG_LEVEL'),
  ];
  for (const option of options) program.addOption(option);
}

export function wholeNumber(least: number): (text: string) => number {
  return (text) => {
    if (/^\d{1,15}$/.test(text) && Number(text) >= least) return Number(text);
    throw new InvalidArgumentError(`Give a whole number of at least ${least}.`);
  };
}

export function rowRange(text: string): { from?: number; to?: number } {
  const [, from, colon, to] = /^([1-9]\d{0,14})?(:)?([1-9]\d{0,14})?$/.exec(text) ?? [];
  const range = { from: from ? Number(from) : undefined, to: colon ? (to ? Number(to) : undefined) : Number(from) };
  if ((from ?? to) && (colon || !to) && (range.from ?? 1) <= (range.to ?? Infinity)) return range;
  throw new InvalidArgumentError('Give the first and last row, counted from 1, as in 2:100.');
}

/** Connects as the command's options say, for the length of `work`. */
export async function withRowgraft(
  command: Command,
  work: (rowgraft: Rowgraft, options: GlobalOptions) => Promise<void>,
): Promise<void> {
  const options = command.optsWithGlobals<GlobalOptions>();
  const [{ connect }, { pino, destination }] = await Promise.all([import('../index.js'), import('pino')]);
  const rowgraft = await connect({
    database: given(command, 'database'),
    redis: given(command, 'redis'),
    dataDir: options.dataDir && resolve(options.dataDir),
    logger: pino({ level: options.logLevel ?? 'warn', base: undefined }, destination({ dest: 2, sync: true })),
  });
  try {
    await work(rowgraft, options);
  } finally {
    await rowgraft.close();
  }
}

/** An empty variable is no setting. An empty flag is a mistake, and must not select the embedded database. */
function given(command: Command, name: 'database' | 'redis'): string | undefined {
  const value = command.optsWithGlobals<GlobalOptions>()[name];
  return value === '' && command.getOptionValueSourceWithGlobals(name) === 'env' ? undefined : value;
}

/** The flags with which a suggested command reaches the same database. A password is left out. */
export function sameTarget(command: Command): string {
  const options = command.optsWithGlobals<Record<string, string>>();
  const flags = [
    ['database', '--database'],
    ['redis', '--redis'],
    ['dataDir', '--data-dir'],
  ] as const;
  return flags
    .filter(([name]) => command.getOptionValueSourceWithGlobals(name) === 'cli')
    .map(([name, flag]) => ` ${flag} ${shellWord(withoutPasswords(options[name]!))}`)
    .join('');
}

function shellWord(text: string): string {
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}
