// Follows a page of the manual as a reader would: saves the files that it shows, types its commands, and compares what
// they print with what the page says that they print.
//
// - A block whose fence names a file, such as "```csv sales.csv", is saved under that name.
// - In a "```console" block, a line that begins with "$ " is a command, and the lines below it are its output.
// - In that output, "…" stands for text that the page leaves out: whole lines if it is alone on its line.
// - Run ids and times differ from run to run. An id on the page stands for the real id that was first printed in its place.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { text as textOf } from 'node:stream/consumers';
import { expect } from 'vitest';
import type { TestFolder } from '../support/fixtures.js';

export interface Block {
  readonly language: string;
  readonly file?: string;
  readonly text: string;
}

export interface Reader {
  /** The folder in which the commands run. It gets a copy of `examples/`. */
  readonly dir: TestFolder;
  /** Without it, the commands use an embedded database in `dir`. */
  readonly databaseUrl?: string;
  /** The line of shell that makes `rowgraft` a command. It is run in the repository's folder. */
  readonly alias?: string;
}

/** Ten letters and digits. The pages' ids all have a digit, which tells them from words. */
const RUN_ID = /\b(?=[a-z]*\d)[a-z][a-z\d]{9}\b/g;
const DEFAULT_ALIAS = `alias rowgraft="'${process.execPath}' '${resolve('dist/src/cli/main.js')}'"`;

export function blocksOf(page: string): Block[] {
  const fenced = readFileSync(page, 'utf8').matchAll(/^```(\w+)(?: (\S+))?\n(.*?)^```/gms);
  return [...fenced].map(([, language = '', file, text = '']) => ({ language, file, text }));
}

/** Returns the exit status of each command. */
export async function followPage(page: string, reader: Reader): Promise<number[]> {
  cpSync('examples', join(reader.dir.path, 'examples'), { recursive: true });
  const realIds = new Map<string, string>();
  const withRealIds = (text: string): string => text.replace(RUN_ID, (id) => realIds.get(id) ?? id);
  const statuses: number[] = [];

  for (const { language, file, text } of blocksOf(page)) {
    if (file) reader.dir.write(file, withRealIds(text));
    if (language !== 'console') continue;
    for (const step of text.split(/^\$ (?:npx )?/m).slice(1)) {
      const [command = '', ...shownLines] = step.split('\n');
      const { status, output } = await runInShell(withRealIds(command), reader);
      const shown = withoutTimes(shownLines.join('\n'));
      const printed = withoutTimes(output);
      const match = patternFor(shown, realIds).exec(printed);
      // Comparing the two texts gives a readable difference, which a failed match does not.
      if (!match) expect.fail(printed, withRealIds(shown), `${page}: "${command}" prints something else`);
      for (const [shownId, realId] of Object.entries(match.groups ?? {})) realIds.set(shownId, realId);
      statuses.push(status);
    }
  }
  return statuses;
}

async function runInShell(
  command: string,
  { dir, databaseUrl = '', alias = DEFAULT_ALIAS }: Reader,
): Promise<{ status: number; output: string }> {
  // Loading extra certificates can take longer than the command does.
  const outer = Object.entries(process.env).filter(([name]) => !/^(ROWGRAFT_|NODE_EXTRA_CA_CERTS$)/.test(name));
  const env = { ...Object.fromEntries(outer), PWD: resolve('.'), ROWGRAFT_DATABASE_URL: databaseUrl };
  const script = ['exec 2>&1', alias, `cd '${dir.path}'`, command].join('\n');
  const shell = spawn('sh', ['-c', script], { env, stdio: ['ignore', 'pipe', 'inherit'] });
  const [output, [status]] = await Promise.all([textOf(shell.stdout), once(shell, 'close')]);
  // A terminal shows neither a byte-order mark nor a carriage return.
  return { status, output: output.replace(/[\ufeff\r]/g, '') };
}

function withoutTimes(text: string): string {
  return text
    .replace(/completed in .*/g, 'completed in TIME')
    .replace(/\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(\.\d+Z)?/g, 'TIME');
}

/** Matches the whole of an output. Each id that is not yet known is captured in a group that is named after it. */
function patternFor(shown: string, realIds: ReadonlyMap<string, string>): RegExp {
  const captured = new Set<string>();
  const idPattern = (id: string): string => {
    if (captured.has(id)) return `\\k<${id}>`;
    const realId = realIds.get(id);
    if (realId) return realId;
    captured.add(id);
    return `(?<${id}>[a-z\\d]{10})`;
  };
  const pattern = shown
    .replace(/[$()*+.?[\\\]^{|}]/g, '\\$&')
    .replace(RUN_ID, idPattern)
    .replace(/^ *…\n/gm, '(?:.*\\n)*?')
    .replaceAll('…', '.*?');
  return new RegExp(`^${pattern}$`);
}
