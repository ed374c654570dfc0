import { expect, onTestFinished, vi } from 'vitest';
import { ID, test } from '../../support/loading.js';
import { warningLog } from '../../support/log.js';

const TABLE = `create table maker (${ID}, name text not null unique)`;
const MIGRATION = 'target: Maker\nfields: { name: name }';

test('wait says that no worker is running, and goes on waiting', async ({ db, dir, open }) => {
  await db.run(TABLE);
  const { warnings, logger } = warningLog();
  const rowgraft = await open({ logger });
  const { run } = await rowgraft.enqueue(dir.write('m.yaml', MIGRATION), [{ name: 'M' }]);
  const waiting = rowgraft.wait(run);
  await expect.poll(() => warnings).not.toEqual([]);
  await rowgraft.work();
  expect((await waiting).state).toBe('completed');
  expect(warnings).toEqual([expect.stringContaining('No worker is running')]);
});

test('a program with no logger hears that its worker lacks the shims', async ({ db, dir, rowgraft }) => {
  await db.run(TABLE);
  const emitted = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => emitted.mockRestore());
  dir.write('shims.mjs', 'export default { Maker: { attributes: { name: (name) => name.toUpperCase() } } };');
  await rowgraft.work();
  const { run } = await rowgraft.enqueue(dir.write('m.yaml', `${MIGRATION}\nshims: shims.mjs`), [{ name: 'm' }]);
  const waiting = rowgraft.wait(run);
  await expect
    .poll(() => emitted.mock.calls)
    .toEqual([
      [expect.stringContaining('work({ migrations })'), { type: 'RowgraftWarning', code: 'no-worker-has-shims' }],
    ]);
  await rowgraft.work({ migrations: dir.path });
  await waiting;
  expect(await db.lines('select name from maker')).toEqual(['M']);
});
