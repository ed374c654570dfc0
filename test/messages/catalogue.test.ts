import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { CATALOGUE, causeOf, causeText, fullText, message, plainText } from '../../src/messages/catalogue.js';
import { FILE_REFUSALS } from '../../src/messages/en/file-refusals.js';
import { FILE_WARNINGS } from '../../src/messages/en/file-warnings.js';
import { MIGRATION_WARNINGS } from '../../src/messages/en/migration-warnings.js';
import { REQUEST_REFUSALS } from '../../src/messages/en/request-refusals.js';
import { ROW_FAULTS } from '../../src/messages/en/row-faults.js';
import { RUN_WARNINGS } from '../../src/messages/en/run-warnings.js';
import { STOP_REASONS } from '../../src/messages/en/stop-reasons.js';
import { VALUE_FAULTS } from '../../src/messages/en/value-faults.js';
import { exampleOf, IDS } from './examples.js';

const SECTIONS = {
  'Warnings about a file': FILE_WARNINGS,
  'Warnings about a migration': MIGRATION_WARNINGS,
  'Warnings about a run': RUN_WARNINGS,
  'Faults of a value': VALUE_FAULTS,
  'Other faults of a row': ROW_FAULTS,
  'Reasons for a stop': STOP_REASONS,
  'Refusals of a file': FILE_REFUSALS,
  'Refusals of a request': REQUEST_REFUSALS,
};

test('no id stands in two parts of the catalogue', () => {
  const ids = ['text', ...Object.values(SECTIONS).flatMap(Object.keys)];
  expect(ids.toSorted()).toEqual(IDS.toSorted());
  for (const id of ids) expect(id).toMatch(/^[a-z]+(-[a-z]+)*$/);
});

test('every message is worded, and only its advice names a flag, a setting or a command', () => {
  for (const id of IDS) {
    const { message: data } = exampleOf(id);
    expect(fullText(data), id).not.toMatch(/undefined|\[object|NaN/);
    expect(plainText(data), id).not.toMatch(/(?<![\w-])--[a-z]|\binput\.[a-z]|\ba filter\b|`|"rowgraft /);
  }
});

test('a cause neither shows nor depends on what differs from row to row', () => {
  for (const id of [...Object.keys(VALUE_FAULTS), ...Object.keys(ROW_FAULTS)]) {
    const { message: data, names } = exampleOf(id);
    expect(causeText(causeOf(data)), id).toBe(causeText(data));
    const quotesRow = names.filter((name) => ['value', 'values', 'otherValues', 'stored', 'detail'].includes(name));
    expect(CATALOGUE[id as keyof typeof CATALOGUE].rowArgs ?? [], id).toEqual(expect.arrayContaining(quotesRow));
  }
});

test("a user's value stays as it is, though it looks like advice", () => {
  const data = message('not-a-boolean', { field: 'Paid', value: '--x input.y: a filter' });
  expect(plainText(data)).toBe('Paid: "--x input.y: a filter" is not true or false');
  expect(fullText(data)).toBe('Paid: "--x input.y: a filter" is not true or false: map it with a filter');
});

test("the place in a migration is only for engineers, and a file's name and hints are for everyone", () => {
  const hints = [message('header-of-two-rows', { header: '1:2', columns: ['A b'] })];
  const data = message('no-such-column', { field: 'a', known: [], inFile: 'x.csv', place: '/srv/m.yaml:3', hints });
  expect(plainText(data)).toBe(
    'x.csv: the file has no column "a". There are none.\nThe header seems to have two rows, whose columns are "A b".',
  );
  expect(fullText(data)).toMatch(/^x.csv: \/srv\/m.yaml:3: the file has no column.*\n.*set input.header to "1:2"/);
});

test('an id from a newer release is shown with its arguments', () => {
  expect(fullText({ id: 'constructor', args: { a: 1 } })).toBe('constructor {"a":1}');
});

// `npm run api` rewrites the tables. Ids and arguments are promised, so a change to the page may only add.
test('the manual lists every id, with its arguments and an example', async () => {
  const page = new URL('../../docs/messages.md', import.meta.url);
  const [introduction] = readFileSync(page, 'utf8').split(`## ${Object.keys(SECTIONS)[0]}`);
  const cell = (text: string) => text.replaceAll('\n', ' ').replace(/[|*<[](?=[^`]*(?:`[^`]*`[^`]*)*$)/g, '\\$&');
  const tables = Object.entries(SECTIONS).map(([title, entries]) => {
    const rows = Object.keys(entries).map((id) => {
      const { message: data, names } = exampleOf(id);
      return `| \`${id}\` | ${names.join(', ')} | ${cell(fullText(data))} |\n`;
    });
    return `## ${title}\n\n| Id | Arguments | Example |\n| --- | --- | --- |\n${rows.join('')}`;
  });
  await expect(introduction + tables.join('\n')).toMatchFileSnapshot('../../docs/messages.md');
});
