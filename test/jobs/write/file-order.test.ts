import fc from 'fast-check';
import { expect } from 'vitest';
import { ID, lines, loadWith, test } from '../../support/loading.js';
import { seeded } from '../../support/seeds.js';

const SCHEMA = `create table author (${ID}, name text not null unique, born integer check (born < 2000));
  create table book (${ID}, isbn text not null unique, shelf text unique, author_id integer references author,
    copies integer not null default 1 check (copies > 0));
  create table blurb (${ID}, book_id integer not null unique references book on delete cascade, text varchar(4) not null)`;
const MIGRATION = `target: Book
fields: { isbn: isbn, shelf: shelf, author: Author.name, born: Author.born, copies: copies, blurb: Blurb.text }`;

const row = fc.record({
  isbn: fc.constantFrom('a', 'b', 'c', 'd', 'a', 'b', ''),
  shelf: fc.constantFrom('', '', '', 's1', 's2'),
  author: fc.constantFrom('', 'Ann', 'Bo', 'Cy'),
  born: fc.constantFrom('', '', '1950', '1960', '2020'),
  copies: fc.constantFrom('', '2', '3', '4', '5', '0', 'x'),
  blurb: fc.constantFrom('', '', 'good', 'dull', 'fine', 'too long'),
});
type Row = typeof row extends fc.Arbitrary<infer T> ? T : never;

interface Tables {
  authors: Record<string, string>;
  books: { isbn: string; shelf: string; author: string; copies: string; blurb: string }[];
}

/** Saves one row as the contract says, or returns false. */
function saveRow({ authors, books }: Tables, { isbn, shelf, author, born, copies, blurb }: Row) {
  if (born === '2020' || copies === '0' || copies === 'x' || blurb.length > 4) return false;
  if (author) authors[author] = born || authors[author] || '';
  else if (born) return false;

  const matches = books.filter((book) => book.isbn === isbn || (shelf && book.shelf === shelf));
  if (matches.length > 1 || (matches.length === 0 && !isbn)) return false;
  if (matches.length === 0) books.push({ isbn, shelf: '', author: '', copies: '1', blurb: '' });
  const given = Object.entries({ isbn, shelf, author, copies, blurb }).filter(([, value]) => value);
  Object.assign(matches[0] ?? books.at(-1)!, Object.fromEntries(given));
  return true;
}

function oneAtATime(rows: Row[]) {
  let tables: Tables = { authors: {}, books: [] };
  const failed: number[] = [];
  rows.forEach((one, index) => {
    const attempt = structuredClone(tables);
    if (saveRow(attempt, one)) tables = attempt;
    else failed.push(index + 1);
  });
  return {
    failed,
    authors: Object.entries(tables.authors)
      .map((author) => author.join(','))
      .sort(),
    books: tables.books.map((book) => Object.values(book).join(',')).sort(),
  };
}

test('every batch size gives the result of saving the rows one at a time', async ({ db, dir, rowgraft }) => {
  await db.run(SCHEMA);
  // An author with a year and no name could match on the year, which is another rule's business.
  const rows = fc.array(
    row.filter((one) => (one.author || !one.born) && Object.values(one).some(Boolean)),
    { minLength: 6, maxLength: 14 },
  );
  const property = fc.asyncProperty(rows, async (given) => {
    const csv = lines(Object.keys(given[0]!).join(), ...given.map((one) => Object.values(one).join()));
    const counts = new Set<string>();
    for (const batchSize of [1, 3, 1000]) {
      await db.run('delete from book; delete from author');
      const { failures, records } = await loadWith(rowgraft, dir, MIGRATION, csv, { batchSize });
      counts.add(JSON.stringify(records));
      expect({
        failed: failures.map((failure) => Number.parseInt(failure)),
        authors: await db.lines(`select format('%s,%s', name, born) from author order by 1`),
        books: await db.lines(`select format('%s,%s,%s,%s,%s', isbn, shelf, name, copies, text) from book
          left join author on author.id = author_id left join blurb on book_id = book.id order by 1`),
      }).toEqual(oneAtATime(given));
    }
    expect(counts.size).toBe(1);
  });
  await fc.assert(property, seeded(20261220, 12));
});
