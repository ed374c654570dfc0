// The command `ids`, which prints the pairs of `@id` and primary key that runs have stored for a table.

import type { Command } from 'commander';
import type { ExternalId } from '../../operations/status/ids.js';
import { withRowgraft } from '../connection.js';
import { printArray, printCsv } from '../output.js';

const EXAMPLES = `
It prints CSV: each id, its record's primary key, and the scope if it has one.

Example:
  rowgraft ids Customer --source old-crm > customers.csv`;

export function addIdsCommand(program: Command): void {
  program
    .command('ids')
    .description("print the ids that a table's records have in another system")
    .argument('<type>', 'the table')
    .requiredOption('--source <name>', "the migration's source")
    .addHelpText('after', EXAMPLES)
    .action((type: string, { source }: { source: string }, command: Command) =>
      withRowgraft(command, async (rowgraft, { json }) => {
        const ids = rowgraft.ids(type, { source });
        await (json ? printArray(ids) : printCsv(csvOf(ids)));
      }),
    );
}

async function* csvOf(ids: AsyncIterable<ExternalId>): AsyncGenerator<string> {
  const { csvLine } = await import('../../output/csv.js');
  let hasHeader = false;
  for await (const { id, key, scope } of ids) {
    if (!hasHeader) yield csvLine(['@id', ...Object.keys(key), 'scope']);
    hasHeader = true;
    const scopePairs = Object.entries(scope).map((pair) => pair.join('='));
    yield csvLine([id, ...Object.values(key), scopePairs.join(' ')]);
  }
}
