import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { test } from '../support/fixtures.js';
import { blocksOf, followPage } from './page.js';

test("the README's example is examples/books, and prints what the README shows", async ({ db, dir }) => {
  const files = blocksOf('README.md').flatMap(({ file, text }) => (file ? { file, text } : []));
  expect(files.map(({ file }) => file)).toEqual(['examples/books/books.csv', 'examples/books/books.yaml']);
  for (const { file, text } of files) expect(text).toBe(readFileSync(file, 'utf8'));

  expect(await followPage('README.md', { dir, databaseUrl: db.url })).toEqual([3]);
  expect(await db.lines('select title, name from book join author on author.id = author_id order by 1')).toEqual([
    'Emma|Jane Austen',
    'Persuasion|Jane Austen',
  ]);
});

test.for([
  'absent',
  'application-schema',
  'commands',
  'dry-run',
  'exports',
  'fixing',
  'init',
  'input',
  'migration-file',
  'runs',
  'shims',
  'undo',
])('the commands of docs/%s.md print what the page shows', async (name, { db, dir }) => {
  const page = `docs/${name}.md`;
  for (const { file, text } of blocksOf(page)) {
    if (file?.startsWith('examples/')) expect(text).toBe(readFileSync(file, 'utf8'));
  }
  expect(await followPage(page, { dir, databaseUrl: db.url })).not.toEqual([]);
});
