// The promise "as if saved one row at a time", for a migration that uses a scope, labels, JSON keys, `@id` and `absent`.
import fc from 'fast-check';
import { expect } from 'vitest';
import { ID, lines, loadWith, test } from '../../support/loading.js';
import { seeded } from '../../support/seeds.js';

const SCHEMA = `create table company (${ID}, account_id integer not null, name text not null, unique (account_id, name));
  create table contact (${ID}, company_id integer not null references company, email text not null unique,
    age integer check (age < 120), extra jsonb not null default '{}');
  create table phone (${ID}, contact_id integer not null references contact on delete cascade, kind text not null,
    number varchar(3), unique (contact_id, kind));
  insert into company (account_id, name) values (1, 'Acme');
  insert into contact (company_id, email) values (1, 'theirs')`;
const MIGRATION = `target: Contact
source: old
scope: { account_id: 2 }
fields: { id: "@id", email: email, company: company.name, age: age, colour: extra.colour, size: extra.size,
  home: "Phone[home].number", work: "Phone[work].number" }
defaults: { "Phone[home].kind": home, "Phone[work].kind": work }
`;
const LISTING = `select format('%s,%s,%s,%s,%s,%s,%s,%s', account_id, email, name, age, extra->>'colour', extra->>'size',
    (select number from phone where contact_id = contact.id and kind = 'home'),
    (select number from phone where contact_id = contact.id and kind = 'work'))
  from contact join company on company.id = company_id order by account_id, email`;

const row = fc.record({
  id: fc.constantFrom('', '', 'i1', 'i2', 'i3'),
  email: fc.constantFrom('a', 'b', 'c', 'd', 'e', 'theirs', ''),
  company: fc.constantFrom('Acme', 'Acme', 'Bolt', ''),
  age: fc.constantFrom('', '', '30', '40', '50', '130'),
  colour: fc.constantFrom('', 'red', 'blue'),
  size: fc.constantFrom('', '', 'big', 'small'),
  home: fc.constantFrom('', '', 'h1', 'h2', 'h3', 'long'),
  work: fc.constantFrom('', 'w1', 'w2'),
});
type Row = typeof row extends fc.Arbitrary<infer T> ? T : never;
type Contact = { ids: string[]; values: Omit<Row, 'id'>; isMatched: boolean };

/** Saves one row as the manual says, or returns false and changes nothing. */
function saveRow(contacts: Contact[], { id, ...values }: Row) {
  if (values.age === '130' || values.home === 'long' || values.email === 'theirs') return false;
  const matches = contacts.filter((contact) => contact.ids.includes(id) || contact.values.email === values.email);
  if (matches.length > 1 || (matches.length === 0 && !(values.email && values.company))) return false;
  if (matches.length === 0) contacts.push({ ids: [], values: { ...values }, isMatched: true });
  const contact = matches[0] ?? contacts.at(-1)!;
  Object.assign(contact.values, Object.fromEntries(Object.entries(values).filter(([, value]) => value)));
  if (id) contact.ids.push(id);
  contact.isMatched = true;
  return true;
}

/** Applies a file to a copy of the contacts. `absent` judges the contacts that have an `@id`, unless a row has failed. */
function oneAtATime(before: Contact[], rows: Row[], hasAbsent: boolean) {
  const all = structuredClone(before).map((contact) => ({ ...contact, isMatched: false }));
  const failed = rows.flatMap((one, index) => (saveRow(all, one) ? [] : index + 1));
  const isAbsent = ({ ids, isMatched }: Contact) => hasAbsent && failed.length === 0 && ids.length > 0 && !isMatched;
  return { failed, contacts: all.filter((contact) => !isAbsent(contact)), absent: all.filter(isAbsent).length };
}

const listingOf = (contacts: Contact[]) => [
  '1,theirs,Acme,,,,,',
  ...contacts.map(({ values }) => `2,${Object.values(values).join()}`).sort(),
];
const csvOf = (rows: Row[]) => lines(Object.keys(rows[0]!).join(), ...rows.map((one) => Object.values(one).join()));
const filled = row.filter((one) => Object.values(one).some(Boolean));
/** This row can always be saved, so that a file is never left without rows. */
const SURE_ROW = { id: '', email: 'z', company: 'Acme', age: '', colour: '', size: '', home: '', work: '' };

test("a tenant's two files load as if one row at a time, and undo takes each back", async ({ db, dir, rowgraft }) => {
  await db.run(SCHEMA);
  const seen = { failed: 0, absent: 0 };
  const files = fc.record({
    first: fc.array(filled, { minLength: 10, maxLength: 60, size: 'max' }),
    second: fc.array(filled, { minLength: 1, maxLength: 8 }),
    // A failed row holds `absent` back, so most second files are rid of theirs.
    isSecondClean: fc.constantFrom(true, true, false),
    batchSize: fc.constantFrom(2, 7, 1000),
  });
  const property = fc.asyncProperty(files, async ({ first, second, isSecondClean, batchSize }) => {
    const loadAndCheck = async (before: Contact[], rows: Row[], hasAbsent: boolean) => {
      const migration = hasAbsent ? `${MIGRATION}absent: { Contact: delete }` : MIGRATION;
      const { run, failures } = await loadWith(rowgraft, dir, migration, csvOf(rows), { batchSize, allowAbsent: true });
      const expected = oneAtATime(before, rows, hasAbsent);
      expect(failures.map((failure) => Number.parseInt(failure))).toEqual(expected.failed);
      expect(await db.lines(LISTING)).toEqual(listingOf(expected.contacts));
      seen.failed += expected.failed.length;
      seen.absent += expected.absent;
      return { run, contacts: expected.contacts };
    };
    const earlier = await loadAndCheck([], first, false);
    const { failed } = oneAtATime(earlier.contacts, second, false);
    const kept = second.filter((_, index) => !isSecondClean || !failed.includes(index + 1));
    const later = await loadAndCheck(earlier.contacts, [...kept, SURE_ROW], true);

    expect((await rowgraft.undo(later.run)).left).toEqual([]);
    expect(await db.lines(LISTING)).toEqual(listingOf(earlier.contacts));
    expect((await rowgraft.undo(earlier.run)).left).toEqual([]);
    expect(await db.lines(LISTING)).toEqual(listingOf([]));
  });
  await fc.assert(property, seeded(20261224, 12));
  expect(Math.min(seen.failed, seen.absent)).toBeGreaterThan(0);
});
