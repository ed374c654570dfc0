import { expect } from 'vitest';
import { rowgraft } from '../support/cli.js';
import { test } from '../support/fixtures.js';
import { blocksOf, followPage } from './page.js';

const PAGE = 'docs/tutorial.md';

test('the tutorial can be followed to its end, on the embedded database', async ({ dir }) => {
  const setup = blocksOf(PAGE).flatMap(({ language, text }) => (language === 'sh' ? text.split('\n') : []));
  const alias = setup.find((line) => line.startsWith('alias rowgraft='));
  expect(alias).toBeDefined();
  try {
    const statuses = await followPage(PAGE, { dir, alias });
    // The dry run, the load, and the retry with its preview each leave failed rows.
    expect(statuses.filter((status) => status !== 0)).toEqual([3, 3, 3, 3]);
  } finally {
    await rowgraft(['db', 'stop'], { cwd: dir.path });
  }
}, 300_000);
