import { expect, onTestFinished, vi } from 'vitest';
import { migrate } from '../../dist/src/index.js';
import { rowgraft as command } from '../support/cli.js';
import { all, ID, lines, test } from '../support/loading.js';
import { warningLog } from '../support/log.js';

const TABLE = `create table maker (${ID}, name text not null unique check (name <> 'bad'))`;
const MIGRATION = { target: 'Maker', fields: { name: 'name' } };
const ROWS = [{ name: 'M' }];

test('an option that is misspelt, or would change what is written, is refused', async ({ db, open, rowgraft }) => {
  await db.run(TABLE);
  const run = (options: object) => rowgraft.run(MIGRATION, ROWS, options);
  for (const name of ['dryrun', 'dry_run', 'dryRum', 'dryRuns']) {
    await expect(run({ [name]: true })).rejects.toThrow(`run has no option "${name}". Did you mean dryRun?`);
  }
  await expect(run({ shims: {} })).rejects.toThrow('under `shims` in the migration');
  await expect(run({ schema: 'shop' })).rejects.toThrow('run does not take the option "schema"');
  await expect(rowgraft.enqueue(MIGRATION, ROWS, { dry_run: true } as never)).rejects.toThrow('has no dry run');
  await expect(rowgraft.work({ shims: {} } as never)).rejects.toThrow('"shims"');
  await expect(rowgraft.resume('x', { params: { a: 1 } } as never)).rejects.toThrow('"params"');
  await expect(rowgraft.undo('x', { rows: [1] } as never)).rejects.toThrow('"rows"');
  await expect(rowgraft.prune({ dryRun: true } as never)).rejects.toThrow('has no dry run');
  await expect(all(rowgraft.failedRows('x', { limt: 1 } as never))).rejects.toThrow('Did you mean limit?');
  await expect(open({ ledger_schema: 'x' } as never)).rejects.toThrow('Did you mean ledgerSchema?');
  const model = await rowgraft.readModel();
  await expect(all(migrate(MIGRATION, ROWS, { model, shim: {} } as never))).rejects.toThrow('Did you mean shims?');
  expect(await rowgraft.runs()).toEqual([]);
});

test('any other option is ignored, with one warning', async ({ db, open }) => {
  await db.run(TABLE);
  const { warnings, logger } = warningLog();
  const rowgraft = await open({ logger });
  const options = { verbose: true, shims: undefined, database: db.url };
  await rowgraft.run(MIGRATION, ROWS, options as never);
  const { run } = await rowgraft.run(MIGRATION, ROWS, options as never);
  await rowgraft.wait(run, { params: { a: 1 } } as never);
  await rowgraft.enqueue(MIGRATION, ROWS, { dryRun: false } as never);
  expect(warnings.map((text) => /(\w+) has no option "(\w+)"/.exec(text)?.slice(1).join())).toEqual([
    'run,verbose',
    'run,database',
    'wait,params',
    'enqueue,dryRun',
  ]);
});

test('without a logger, the warning is a process warning', async ({ open }) => {
  const emitted = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => emitted.mockRestore());
  await open({ colour: 'red' } as never);
  expect(emitted.mock.calls).toEqual([
    [expect.stringContaining('"colour"'), { type: 'RowgraftWarning', code: 'unknown-option' }],
  ]);
});

test("the commands' own flags do not reach the library", async ({ db, dir }) => {
  await db.run(TABLE);
  const migration = dir.write(
    'm.yaml',
    'target: Maker\nparams: { a: ~ }\nfields: { name: name }\ndefaults: { name: $a }',
  );
  const load = [migration, dir.write('in.csv', lines('Name', 'M', 'bad'))];
  const adapting = ['--param', 'a=1', '--column', 'name=Name'];
  const rejects = ['--rejects', `${dir.path}/bad.csv`];
  const settings = ['--database', db.url, '--json', '--log-level', 'warn', '--migrations', dir.path];
  const config = ['--config', dir.write('settings.yaml', 'window: 4')];
  const call = async (...args: string[]) => {
    const { stdout, stderr } = await command([...args, ...settings, ...config]);
    expect(stderr).not.toMatch(/option|rowgraft:/);
    return JSON.parse(stdout).run as string;
  };
  const run = await call('confirm', await call('run', ...load, ...adapting, ...rejects, '--dry-run'), ...rejects);
  await call('retry', run, '--migration', migration, ...adapting, ...rejects);
  await call('dismiss', run, '--rows', '2');
  await call('resume', await call('enqueue', ...load, ...adapting), ...rejects);
});
