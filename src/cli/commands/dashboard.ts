// The command `dashboard`.

import { type Command, Option } from 'commander';
import { DEFAULT_MAX_UPLOAD_BYTES } from '../../../config/defaults.js';
import { wholeNumber } from '../arguments.js';
import { withRowgraft } from '../connection.js';
import { type DashboardFlags, portOption, startDashboard } from '../dashboard-server.js';
import { interruption, untilAborted } from '../interruption.js';
import { printResult } from '../output.js';

const EXAMPLES = `
On any address but loopback it needs a token. A browser asks for it as the password.

Examples:
  rowgraft dashboard --work --migrations ./migrations
  ROWGRAFT_TOKEN=… rowgraft dashboard --host 0.0.0.0`;

export function addDashboardCommand(program: Command): void {
  program
    .command('dashboard')
    .description('serve a page to watch runs, upload files and fix failed rows')
    .option('--work', 'also run a worker')
    .addOption(portOption())
    .addOption(new Option('--host <address>', 'the address to listen on (default: 127.0.0.1)').env('ROWGRAFT_HOST'))
    .addOption(
      new Option('--token <text>', 'demand this of every request; the variable keeps it out of the process list').env(
        'ROWGRAFT_TOKEN',
      ),
    )
    .addOption(
      new Option('--max-upload-bytes <bytes>', 'the largest upload')
        .env('ROWGRAFT_MAX_UPLOAD_BYTES')
        .argParser(wholeNumber(1))
        .default(DEFAULT_MAX_UPLOAD_BYTES),
    )
    .addHelpText('after', EXAMPLES)
    .action((flags: DashboardFlags & { work?: boolean }, command: Command) => {
      const signal = interruption();
      return withRowgraft(command, async (rowgraft, options) => {
        const { url, close } = await startDashboard(rowgraft, options, { ...flags, host: flags.host || undefined });
        try {
          if (flags.work) await rowgraft.work({ migrations: options.migrations });
          await printResult(options.json, { url }, [`The dashboard is at ${url}`]);
          await untilAborted(signal);
        } finally {
          await close();
        }
      });
    });
}
