import { existsSync } from 'node:fs';
import { chromium } from 'playwright-core';
import { describe, expect, onTestFinished } from 'vitest';
import { startDashboard } from '../support/dashboard.js';
import { lines, shelf, test } from '../support/loading.js';

const executablePath = [
  process.env.CHROMIUM,
  '/usr/bin/chromium',
  '/usr/bin/chromium-browser',
  '/usr/bin/google-chrome',
  '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
].find((path) => path && existsSync(path));
if (!executablePath && process.env.CI === 'true')
  throw new Error('CI must test in a browser, but there is no Chromium.');
if (!executablePath) console.warn('There is no Chromium, so the browser tests are skipped. CHROMIUM can name one.');

/** A page that notes its errors, and any request that would leave the dashboard. */
async function pageAt(url: string) {
  const browser = await chromium.launch({ executablePath });
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  const troubles: string[] = [];
  page.setDefaultTimeout(60_000);
  page.on('pageerror', ({ message }) => troubles.push(message));
  page.on('console', (message) => /Content Security Policy/.test(message.text()) && troubles.push(message.text()));
  await page.route(
    (address) => address.origin !== url,
    (route) => (troubles.push(route.request().url()), route.abort()),
  );
  await page.goto(url);
  return { page, troubles, press: (name: string | RegExp) => page.getByRole('button', { name, exact: true }).click() };
}

const MARKUP = '<img src=x onerror=alert(1)>';

describe.skipIf(!executablePath)('in Chromium', () => {
  test('a file is uploaded, watched, fixed and retried, and its text stays text', async ({ db, dir }) => {
    await db.run(shelf.schema);
    dir.write('books.yaml', shelf.migration);
    const { url } = await startDashboard(db, undefined, '--work', '--migrations', dir.path);
    const { page, troubles, press } = await pageAt(url);
    const many = Array.from({ length: 30 }, (_, at) => `m${at},Cy,many,`);
    const csv = lines(`isbn,author,copies,${MARKUP}`, 'a,Ann,1,', `b,${MARKUP},0,`, ...many);

    await page.getByRole('main').getByRole('link', { name: 'Load a file' }).click();
    await page
      .getByLabel('File', { exact: true })
      .setInputFiles({ name: `${MARKUP}.csv`, mimeType: 'text/csv', buffer: Buffer.from(csv) });
    await press('Load');
    await page.getByText('Has failed rows').waitFor();
    expect(await page.getByRole('heading', { level: 1 }).textContent()).toContain(MARKUP);
    expect(await page.getByLabel('author, row 2', { exact: true }).inputValue()).toBe(MARKUP);
    expect(await page.getByRole('columnheader', { name: MARKUP }).count()).toBe(1);
    expect(await page.locator('main img').count()).toBe(0);

    const cell = page.getByLabel('copies, row 2', { exact: true });
    expect(await cell.getAttribute('aria-invalid')).toBe('true');
    await cell.fill('2');
    await press('Save and retry 1 row');
    await cell.waitFor({ state: 'detached' });
    await page.getByLabel('with', { exact: true }).fill('9');
    await press('Replace and retry');
    await page.getByText('No failed rows are left.').waitFor();
    expect(
      await db.lines(
        'select name, copies, count(*) from book join author on author.id = author_id group by 1, 2 order by 2',
      ),
    ).toEqual(['Ann|1|1', `${MARKUP}|2|1`, 'Cy|9|30']);

    await page.getByRole('link', { name: 'Queues' }).click();
    await page.getByText('dead-letter').first().waitFor();
    expect(troubles).toEqual([]);
  });

  test('a replacement waits for its rows, and keeps to the value that was shown', async ({ db, load, rowgraft }) => {
    await db.run(shelf.schema);
    const { run } = await load(shelf.migration, lines('isbn,author,copies', 'a,Ann,many', 'b,Bo,few', 'c,Cy,many'));
    const { page, press } = await pageAt((await startDashboard(db, undefined, '--work')).url);
    const held = [];
    await page.route(/\/failed\?/, (route) => void held.push(route));
    await page.getByRole('link', { name: 'input.csv' }).click();
    const [from, to] = [page.getByLabel('replace copies'), page.getByLabel('with', { exact: true })];
    await expect.poll(() => held.length).toBe(1);
    expect(await to.isDisabled()).toBe(true);

    await held[0].continue();
    await page.unroute(/\/failed\?/);
    await to.fill('9');
    // Someone else fixes the first row, so that another value now leads the group.
    await rowgraft.retry(run, { fixes: [{ row: 1, values: { copies: '5' } }] });
    await page.getByLabel('copies, row 1', { exact: true }).waitFor({ state: 'detached' });
    expect(await from.inputValue()).toBe('many');

    await press('Replace and retry');
    await expect.poll(() => db.lines(shelf.listing)).toEqual(['a|Ann|5', 'c|Cy|9']);
    await expect.poll(() => from.inputValue()).toBe('few');
  });

  test('a file is tried in a dry run, and a run is undone', async ({ db, dir, load }) => {
    await db.run(shelf.schema);
    await load(shelf.migration, 'isbn,author,copies\na,Ann,1\n');
    const { page, press } = await pageAt((await startDashboard(db, undefined, '--migrations', dir.path)).url);
    await page.getByRole('main').getByRole('link', { name: 'Load a file' }).click();
    await page
      .getByLabel('File', { exact: true })
      .setInputFiles(dir.write('next.csv', 'isbn,author,copies\na,Ann,2\n'));
    await press('Try a dry run');
    await page.getByText('copies 1 → 2').waitFor();
    expect(await db.lines(shelf.listing)).toEqual(['a|Ann|1']);

    await page.getByRole('link', { name: 'Runs' }).click();
    await page.getByRole('link', { name: 'input.csv' }).click();
    await press('Show what it would do');
    await page.getByText('Undoing would do this').waitFor();
    expect(await db.lines(shelf.listing)).toHaveLength(1);
    for (const name of ['Undo the run…', 'Undo the run']) await press(name);
    await page.getByText('The run is undone.').waitFor();
    expect(await db.lines(shelf.listing)).toEqual([]);
  });

  test('with no worker it says so, and a run can be paused, resumed and cancelled', async ({ db, dir, rowgraft }) => {
    await db.run(shelf.schema);
    const { run } = await rowgraft.enqueue(
      dir.write('m.yaml', shelf.migration),
      dir.write('b.csv', 'isbn,author,copies\na,b,1\n'),
    );
    const { page, press } = await pageAt((await startDashboard(db, undefined)).url);
    await page.getByText('No worker is running').waitFor();
    await page.getByRole('link', { name: 'b.csv' }).click();
    for (const name of ['Pause', 'Resume', 'Cancel the run…', 'Cancel the run']) await press(name);
    await page.getByText('Cancelled', { exact: true }).waitFor();
    expect((await rowgraft.status(run)).state).toBe('cancelled');
  });
});
