// The command `worker`, which works on enqueued runs until it is stopped.

import { type Command, InvalidArgumentError } from 'commander';
import { RowgraftError } from '../../errors.js';
import type { Stage, WorkOptions } from '../../index.js';
import { withRowgraft } from '../connection.js';
import { interruption, untilAborted } from '../interruption.js';

const EXAMPLES = `
A worker loads shims only from --migrations, and only if they are the same as the run's.
SIGTERM and Ctrl-C let it finish the batch in hand, for up to --shutdown-seconds.

Examples:
  rowgraft worker --database postgres://db/shop --redis redis://cache
  rowgraft worker --stages build --migrations /srv/migrations`;

function stageList(text: string): Stage[] {
  const stages = text.split(',').map((stage) => stage.trim());
  if (stages.every((stage) => stage === 'read' || stage === 'build' || stage === 'write')) return stages;
  throw new InvalidArgumentError('Give some of read, build and write, with commas between them.');
}

export function addWorkerCommand(program: Command): void {
  program
    .command('worker')
    .description('work on enqueued runs until stopped')
    .option('--stages <list>', 'some of read,build,write (default: all)', stageList)
    .option('--heartbeat-file <file>', 'touch this file every few seconds, for health checks')
    .addHelpText('after', EXAMPLES)
    .action((flags: WorkOptions, command: Command) => {
      const signal = interruption();
      return withRowgraft(
        command,
        async (rowgraft, { migrations }) => {
          const worker = await rowgraft.work({ ...flags, migrations });
          await untilAborted(signal);
          const hasFinished = await worker.close();
          if (hasFinished) return;
          throw new RowgraftError(
            'the batch in hand did not finish within --shutdown-seconds. Another worker will do it again.',
          );
        },
        'info',
      );
    });
}
