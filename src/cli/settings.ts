// The options that every command takes. A setting comes from its flag, else from its ROWGRAFT_ variable, else from the
// settings file.

import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { DEFAULT_COMMAND_CONNECTIONS, DEFAULT_SETTINGS } from '../../config/defaults.js';
import { messageOf, RowgraftError } from '../errors.js';
import { quoted, suggestion } from '../text.js';
import { wholeNumber } from './arguments.js';

const DEFAULT_FILE = 'rowgraft.config.yaml';
const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'];

function logLevel(text: string): string {
  if (LOG_LEVELS.includes(text)) return text;
  throw new InvalidArgumentError(`Give one of ${LOG_LEVELS.join(', ')}.`);
}

interface Setting {
  readonly flag: string;
  readonly help: string;
  readonly parse?: (text: string) => unknown;
}

const SETTINGS: readonly Setting[] = [
  { flag: '--database <url>', help: 'the target; without it, an embedded PostgreSQL' },
  { flag: '--redis <url>', help: 'keep the queues on Redis; without it they are in PostgreSQL' },
  { flag: '--data-dir <folder>', help: "the embedded database's folder (default: .rowgraft)" },
  { flag: '--schema <name>', help: "the schema of the target's tables (default: the search path)" },
  { flag: '--ledger-schema <name>', help: "the schema of Rowgraft's own tables" },
  { flag: '--migrations <folder>', help: "the folder of runs' shims, and of the dashboard's migrations" },
  {
    flag: '--connections <count>',
    help: `the most connections to the database; ${DEFAULT_COMMAND_CONNECTIONS} but for worker and dashboard`,
    parse: wholeNumber(3),
  },
  { flag: '--log-level <level>', help: LOG_LEVELS.join(', '), parse: logLevel },
  { flag: '--batch-size <rows>', help: 'the most rows in a transaction', parse: wholeNumber(1) },
  { flag: '--batch-bytes <bytes>', help: 'a batch also ends at this size', parse: wholeNumber(1) },
  { flag: '--window <batches>', help: 'how far the reader may be ahead of the writer', parse: wholeNumber(1) },
  { flag: '--lock-seconds <seconds>', help: 'how long a dead worker keeps its jobs', parse: wholeNumber(1) },
  { flag: '--row-seconds <seconds>', help: 'how long shims may take over one row', parse: wholeNumber(1) },
  {
    flag: '--shutdown-seconds <seconds>',
    help: 'how long a stopping worker waits for its batch',
    parse: wholeNumber(1),
  },
];

export function addGlobalOptions(program: Command): void {
  program.option('--json', 'print the result as one JSON value');
  program.addOption(
    new Option('--config <file>', `a settings file (default: ${DEFAULT_FILE}, if there is one)`).env('ROWGRAFT_CONFIG'),
  );
  for (const { flag, help, parse } of SETTINGS) {
    const option = new Option(flag, help);
    const defaultValue = (DEFAULT_SETTINGS as Record<string, unknown>)[option.attributeName()];
    if (defaultValue !== undefined) option.description += ` (default: ${JSON.stringify(defaultValue)})`;
    const suffix = flag.endsWith('<url>') ? '_URL' : '';
    const variable = `ROWGRAFT_${option.name().replaceAll('-', '_').toUpperCase()}${suffix}`;
    option.env(variable);
    // An empty variable counts as not set.
    if (process.env[variable] === '') delete process.env[variable];
    program.addOption(parse ? option.argParser(parse) : option);
  }
  program.hook('preAction', () => readSettingsFile(program));
}

/** Fills in the settings that no flag or variable has given. */
async function readSettingsFile(program: Command): Promise<void> {
  const path = program.opts<{ config?: string }>().config || (existsSync(DEFAULT_FILE) ? DEFAULT_FILE : undefined);
  if (path === undefined) return;
  const { readYaml } = await import('../input/migration/yaml-file.js');
  const written = await readYaml(path);
  if (typeof written.value !== 'object' || Array.isArray(written.value)) {
    throw new RowgraftError(`${path}: expected \`name: value\` entries`);
  }
  const options = program.options.filter(({ flags }) => SETTINGS.some(({ flag }) => flag === flags));
  const names = options.map((option) => option.attributeName());
  for (const [name, text] of Object.entries(written.value ?? {})) {
    const refuse = (problem: string): never => {
      throw new RowgraftError(`${written.placeOf([name])}: ${problem}`);
    };
    const option =
      options[names.indexOf(name)] ?? refuse(`unknown setting ${quoted(name)}. ${suggestion(name, names)}`);
    if (text === null || program.getOptionValue(name) !== undefined) continue;
    if (typeof text !== 'string') refuse('expected a single value');
    try {
      // A folder in the settings file is relative to that file.
      const value = option.flags.endsWith('<folder>')
        ? resolve(dirname(path), text)
        : (option.parseArg?.(text, undefined) ?? text);
      program.setOptionValueWithSource(name, value, 'config');
    } catch (error) {
      refuse(messageOf(error));
    }
  }
}
