// The commands that act on an existing run: `pause`, `cancel`, `resume`, `confirm`, `retry` and `dismiss`.

import { type Command, Option } from 'commander';
import { UNCONFIRMED_HOURS } from '../../../config/defaults.js';
import type { DismissOptions, ResumeOptions, RetryOptions } from '../../index.js';
import {
  addRunArguments,
  allowAbsentOption,
  codeOption,
  libraryOptions,
  rowList,
  runArguments,
  wholeNumber,
} from '../arguments.js';
import { withRowgraft } from '../connection.js';
import { EXIT } from '../exit.js';
import { inputNamed } from '../files.js';
import { addResultFiles, followCommand, type ResultFiles } from '../follow-run.js';
import { interruption } from '../interruption.js';
import { printSummary } from '../summary.js';

const RETRY_EXAMPLES = `
A retried row is applied now, after the rows that followed it in the file.

Examples:
  rowgraft retry k3x9tqm2ab --code missing-reference
  rowgraft failed k3x9tqm2ab --xlsx bad.xlsx      # edit it, then:
  rowgraft retry k3x9tqm2ab --fixed bad.xlsx --dry-run
  rowgraft retry k3x9tqm2ab --fixed bad.xlsx
  rowgraft retry k3x9tqm2ab --migration better.yaml`;

function commandOnRun(program: Command, name: string, description: string): Command {
  return program.command(name).description(description).argument('<run>', "the run's id");
}

/** Adds the options of the commands that set a run going, and then work on it and wait as `run` does. */
function addWorkOptions(command: Command): Command {
  return addResultFiles(command)
    .addOption(new Option('--detach', 'only queue it, for workers to take').conflicts(['rejects', 'extract']))
    .addOption(allowAbsentOption())
    .option('--max-failures <rows>', 'stop once more rows than this have failed from now on', wholeNumber(0));
}

export function addControlCommands(program: Command): void {
  addPauseAndCancel(program);
  addResume(program);
  addConfirm(program);
  addRetry(program);
  addDismiss(program);
}

function addPauseAndCancel(program: Command): void {
  const descriptions = {
    pause: 'pause a run after the batch in hand',
    cancel: 'end a run for good; what it has saved stays',
  };
  for (const name of ['pause', 'cancel'] as const) {
    commandOnRun(program, name, descriptions[name])
      .addHelpText('after', `\nExample:\n  rowgraft ${name} k3x9tqm2ab`)
      .action((run: string, _flags, command: Command) =>
        withRowgraft(command, async (rowgraft) => printSummary(command, await rowgraft[name](run))),
      );
  }
}

function addResume(program: Command): void {
  addWorkOptions(
    commandOnRun(program, 'resume', 'go on with a run that is queued, paused or stopped, or whose process died'),
  )
    .addHelpText(
      'after',
      '\nExamples:\n  rowgraft resume k3x9tqm2ab\n  rowgraft resume k3x9tqm2ab --detach --max-failures 1000',
    )
    .action((run: string, flags: ResumeOptions, command: Command) =>
      followCommand(command, [], (rowgraft, following, { migrations }) =>
        rowgraft.resume(run, { ...libraryOptions(flags), ...following, migrations }),
      ),
    );
}

function addConfirm(program: Command): void {
  addWorkOptions(commandOnRun(program, 'confirm', 'load what a dry run has stored, as a new run'))
    .addHelpText(
      'after',
      `\nA dry run keeps its input for ${UNCONFIRMED_HOURS} hours.\n\nExample:\n  rowgraft confirm k3x9tqm2ab`,
    )
    .action((run: string, flags: ResumeOptions & ResultFiles, command: Command) =>
      followCommand(command, [], (rowgraft, following, { migrations }) =>
        rowgraft.confirm(run, {
          ...libraryOptions(flags),
          ...following,
          migrations,
          extract: flags.extract !== undefined,
        }),
      ),
    );
}

function addRetry(program: Command): void {
  addRunArguments(addWorkOptions(commandOnRun(program, 'retry', "try a run's failed rows again")))
    .option('--fixed <file>', 'an edited "failed --xlsx" or "--csv": its rows are retried, with its values')
    .addOption(
      new Option('--dry-run', 'list the cells that would change and the outcome, and change nothing').conflicts([
        'detach',
        'rejects',
        'extract',
      ]),
    )
    .option('--file <name>', "only the rows of one of an export's files")
    .option('--migration <file>', "use this migration in place of the run's")
    .addOption(codeOption())
    .addHelpText('after', RETRY_EXAMPLES)
    .action((run: string, flags: RetryOptions & { fixed?: string; migration?: string }, command: Command) => {
      const fixed = flags.fixed === undefined ? undefined : inputNamed(flags.fixed).input;
      return followCommand(command, [flags.migration, flags.fixed], (rowgraft, following, { migrations }) =>
        rowgraft.retry(run, { ...libraryOptions(flags), ...runArguments(command), ...following, fixed, migrations }),
      );
    });
}

function addDismiss(program: Command): void {
  commandOnRun(program, 'dismiss', 'count failed rows as skipped, and keep them for "failed --dismissed"')
    .option('--rows <rows>', 'only these rows, as in 7, 2:100 or 3,9,20:', rowList)
    .addOption(codeOption())
    .option('--file <name>', "only the rows of one of an export's files")
    .option('--restore', 'make dismissed rows failed rows again')
    .addOption(allowAbsentOption())
    .addHelpText(
      'after',
      '\nExamples:\n  rowgraft dismiss k3x9tqm2ab --rows 12,480:\n  rowgraft dismiss k3x9tqm2ab --code malformed',
    )
    .action((run: string, flags: DismissOptions, command: Command) =>
      withRowgraft(command, async (rowgraft, { migrations }) => {
        const before = await rowgraft.status(run);
        const summary = await rowgraft.dismiss(run, { ...flags, migrations, signal: interruption() });
        await printSummary(command, summary);
        // If the run is no longer complete, the dismissal has set off `absent`, and that has not come to its end.
        if (before.state === 'completed' && summary.state !== 'completed') process.exitCode = EXIT.refused;
      }),
    );
}
