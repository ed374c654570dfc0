#!/usr/bin/env node
// The `rowgraft` command. It gathers the commands in commands/, runs the one that is asked for, and turns any error
// into a message and an exit status.

import { Console } from 'node:console';
import { readFileSync } from 'node:fs';
import { setFlagsFromString } from 'node:v8';
import { Command, CommanderError, Help } from 'commander';
import { messageOf } from '../errors.js';
import { printable, withoutPasswords } from '../text.js';
import { addControlCommands } from './commands/control.js';
import { addDashboardCommand } from './commands/dashboard.js';
import { addDbCommand } from './commands/db.js';
import { addFailedCommand } from './commands/failed.js';
import { addIdsCommand } from './commands/ids.js';
import { addInitCommand } from './commands/init.js';
import { addPruneCommand } from './commands/prune.js';
import { addRunCommands } from './commands/run.js';
import { addStatusCommand } from './commands/status.js';
import { addUndoCommands } from './commands/undo.js';
import { addWorkerCommand } from './commands/worker.js';
import { EXIT } from './exit.js';
import { isReaderGone } from './output.js';
import { addGlobalOptions } from './settings.js';

const { version } = JSON.parse(readFileSync(new URL('../../../package.json', import.meta.url), 'utf8'));

// By default, V8 lets its heap grow fourfold between collections.
setFlagsFromString('--heap-growing-percent=80');

// Standard output is kept for the command's result, so whatever a user's module logs goes to standard error.
globalThis.console = new Console(process.stderr);

const AFTERWORD = `
Examples:
  rowgraft init orders.csv --database postgres://localhost/shop
  rowgraft run orders.yaml orders.csv --database postgres://localhost/shop
  rowgraft status
  rowgraft failed RUN

Exit status: 0 done, 1 refused or stopped, 2 wrong usage, 3 completed with failed rows.`;

/** Formats the help with the commands first. Commander would put the many settings before them. */
function commandsFirst(command: Command, helper: Help): string {
  const sections = Help.prototype.formatHelp.call(helper, command, helper).trimEnd().split('\n\n');
  const optionsIndex = sections.findIndex((text) => text.startsWith('Options:'));
  const commandsIndex = sections.findIndex((text) => text.startsWith('Commands:'));
  if (optionsIndex >= 0 && commandsIndex > optionsIndex) {
    const commands = sections.splice(commandsIndex, 1);
    sections.splice(optionsIndex, 0, ...commands);
  }
  return `${sections.join('\n\n')}\n`;
}

const program = new Command('rowgraft')
  .description('Loads flat files into related PostgreSQL tables.')
  .version(version)
  .exitOverride()
  .configureHelp({ showGlobalOptions: true, formatHelp: commandsFirst })
  .configureOutput({ outputError: (text, write) => write(withoutPasswords(text)) })
  .showHelpAfterError('Add --help for the usage.')
  .addHelpText('after', AFTERWORD);
addGlobalOptions(program);
addInitCommand(program);
addRunCommands(program);
addStatusCommand(program);
addFailedCommand(program);
addControlCommands(program);
addPruneCommand(program);
addUndoCommands(program);
addIdsCommand(program);
addWorkerCommand(program);
addDashboardCommand(program);
addDbCommand(program);

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? EXIT.done : EXIT.usage;
  } else if (!isReaderGone(error)) {
    const debugging = program.opts().logLevel === 'debug' && error instanceof Error;
    const lines = withoutPasswords(debugging ? String(error.stack) : messageOf(error)).split('\n');
    process.stderr.write(`rowgraft: ${lines.map(printable).join('\n')}\n`);
    process.exitCode = EXIT.refused;
  }
}
// A connection that would not close must not keep the command alive, but a slow reader must get all the output.
await Promise.all(
  [process.stdout, process.stderr].map((stream) => new Promise((flushed) => stream.write('', flushed))),
);
process.exit();
