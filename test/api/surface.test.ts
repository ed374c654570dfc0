import { expect } from 'vitest';
import { rowgraft } from '../support/cli.js';
import { ask, startDashboard } from '../support/dashboard.js';
import { test } from '../support/fixtures.js';

/** Each command's usage and flags, without the prose. */
async function usage(command: string[]): Promise<string[]> {
  const { stdout } = await rowgraft([...command, '--help']);
  const terms = (title: string) =>
    [
      ...(new RegExp(`^${title}:\\n(.*?)(\\n\\n|(?!.))`, 'ms').exec(stdout)?.[1] ?? '').matchAll(
        /^ {2}(\S+(?: \S+)*)/gm,
      ),
    ].map(([, term]) => term!);
  const lines = [stdout.split('\n')[0]!, ...terms('Options').map((flag) => `  ${flag}`)];
  for (const name of terms('Commands').map((term) => term.split(' ')[0]!))
    if (name !== 'help') lines.push(...(await usage([...command, name])));
  return lines;
}

test('the commands and flags are those of the snapshot', async () => {
  await expect(`${(await usage([])).join('\n')}\n`).toMatchFileSnapshot('commands.txt');
});

test('the routes and their parameters are those of the snapshot', async ({ db }) => {
  const { url } = await startDashboard(db, undefined);
  const { paths } = (await ask(`${url}/api/openapi.json`)).json;
  const routes = Object.entries<any>(paths).flatMap(([path, methods]) =>
    Object.entries<any>(methods).map(([method, { parameters = [], requestBody }]) => {
      const body = Object.keys(requestBody?.content['application/json']?.schema.properties ?? {});
      return `${method.toUpperCase()} ${path} (${[...parameters.map(({ name }: any) => name), ...body].join(', ')})\n`;
    }),
  );
  await expect(routes.join('')).toMatchFileSnapshot('routes.txt');
});
