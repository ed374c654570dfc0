import fc from 'fast-check';
import { expect } from 'vitest';
import { closedGate } from '../support/disturbance.js';
import { ID, lines, loadWith, test } from '../support/loading.js';
import { shops } from '../support/tenants.js';
import { seeded } from '../support/seeds.js';

const { scoped, two } = shops;

const THEIRS = `select xmin || t::text from firms t where shop_id = 1 union all select xmin || t::text from people t where shop_id = 1
  union all select xmin || t::text from phones t where id = 1 or person_id in (1, 3)
  union all select xmin || t::text from taggings t where id = 1 or person_id in (1, 3)
  union all select xmin || t::text from jobs t where id = 1 or firm_id in (1, 3)
  union all select xmin || t::text from steps t where id = 1 or job_id = 1 order by 1`;
const CROSSINGS = `select id from people where shop_id = 2 and (firm_id in (1, 3) or boss_id in (1, 3))`;

const PATHS = {
  Person:
    'id shop_id email slug name firm_id boss_id firm.name firm.id boss.email boss.id boss.slug shop.name extra.k Firm.id Firm.name Firm.city Phone.id Phone.number Tag.name',
  Phone: 'id person_id kind number person.email person.id Person.slug Person.name',
  Job: 'id firm_id code title firm.id Firm.city Step.code Step.id Step.title',
  Step: 'id job_id code title job.id job.firm.name job.firm_id Job.title',
  Taggings: 'id person_id tag_id person.email tag.name',
};
const NEEDED: Record<string, string[]> = {
  Person: ['email'],
  Phone: ['person.email'],
  Job: ['firm.name', 'code'],
  Step: ['job.code', 'code'],
  Taggings: ['person.email', 'tag.name'],
};
const isId = (path: string) => path.endsWith('id');

test("whatever the file and the migration, another tenant's records stay as they are, and nothing comes to refer to them", async ({
  db,
  dir,
  rowgraft,
}) => {
  await db.run(shops.schema);
  dir.write(
    'ids.mjs',
    'export default { Person: { migrate(self, { row, make }) { if (row.c0 === "a") self.boss_id = 1; if (row.c0 === "b") self.firm = make("Firm", { name: "b" }); if (row.c0 === "1") self.shop_id = 1; } } }',
  );
  const before = await db.lines(THEIRS);
  const cases = fc.constantFrom(...Object.entries(PATHS)).chain(([target, all]) =>
    fc.record({
      target: fc.constant(target),
      // Most migrations have what a new record needs.
      paths: fc
        .tuple(fc.nat(4), fc.shuffledSubarray(all.split(' '), { minLength: 1, maxLength: 3 }))
        .map(([pick, some]) => [...new Set([...(pick > 0 ? NEEDED[target]! : []), ...some])]),
      rows: fc.array(fc.array(fc.nat(4), { minLength: 5, maxLength: 5 }), { minLength: 4, maxLength: 10 }),
      more: fc.constantFrom('', '', '', 'empty: clear', 'keep: Firm', 'shims: ids.mjs'),
      batchSize: fc.constantFrom(3, 100),
    }),
  );
  let saved = 0;
  const property = fc.asyncProperty(cases, async ({ target, paths, rows, more, batchSize }) => {
    const cell = (path: string, pick: number) =>
      (isId(path)
        ? ['', '1', '2', '3', '1']
        : path === 'shop.name'
          ? ['', 'one', 'two', 'two', 'c']
          : ['', 'a', 'b', 'c', 'a'])[pick];
    const migration = `${scoped}target: ${target}\n${more}\nfields: { ${paths.map((path, at) => `c${at}: ${path}`).join(', ')} }`;
    const csv = lines(
      paths.map((_, at) => `c${at}`).join(),
      ...rows.map((picks) => paths.map((path, at) => cell(path, picks[at]!)).join()),
    );
    const summary = await loadWith(rowgraft, dir, migration, csv, { ...two, batchSize });
    saved += summary.rows.saved;
    expect(summary.state).toBe('completed');
    expect(summary.failures.join()).not.toContain('secret');
    expect([await db.lines(THEIRS), await db.lines(CROSSINGS)]).toEqual([before, []]);
  });
  await fc.assert(property, seeded(20261221, 75));
  expect(saved).toBeGreaterThan(60);
});

test('a scope completes keys, fills new records, and is said in the summary', async ({ db, load }) => {
  await db.run(shops.schema);
  const migration = `${scoped}target: Person\nfields: { email: email, firm: Firm.name, city: Firm.city, boss: boss.email }\nlookup: Person.boss`;
  const csv = lines('email,firm,city,boss', 'c,b,Oslo,b', 'a,a,Rome,', 'b,b,,a');
  expect(await load(migration, csv, two)).toMatchObject({
    failures: [],
    params: { shop: '2' },
    records: { firms: { created: 1, updated: 2 }, people: { created: 2, updated: 0 } },
    matching: [
      'people: on the key (email), where shop_id is "2"',
      'firms: on the key (shop_id, name), where shop_id is "2"',
      'people (people.boss): on the key (email), where shop_id is "2"; only found',
    ],
  });
  expect(
    await db.lines(`select p.email, f.shop_id, city, b.shop_id from people p join firms f on f.id = firm_id
    left join people b on b.id = p.boss_id where p.shop_id = 2 order by 1`),
  ).toEqual(['a|2|Rome|∅', 'b|2|Oslo|2', 'c|2|Oslo|2']);
});

test("another tenant's value, key or record fails the row, and says why", async ({ db, load }) => {
  await db.run(shops.schema);
  const migration = `${scoped}target: Person\nfields: { email: email, shop: shop_id, slug: slug, firm: firm_id }`;
  expect(
    (await load(migration, lines('email,shop,slug,firm', 'x,1,,', 'y,,a,', 'z,02,,1', 'ok,2,,2'), two)).failures,
  ).toEqual([
    '1 constraint shop: shop "1" is outside the run\'s scope, in which people.shop_id is "2"',
    expect.stringMatching(/^2 constraint slug: slug "a".*a record outside the scope has this key$/),
    `3 missing-reference firm: no firm in the run's scope matches firm "1"`,
  ]);
});

test('a record that moves to another tenant while its batch is under way is not written', async ({ db, load }) => {
  await db.run(shops.schema);
  const gate = await closedGate(db, 'update people set shop_id = 1 where id = 2');
  const loading = load(`${scoped}target: Person\nfields: { email: email, name: name }`, 'email,name\na,Ours\n', two);
  await gate.reached();
  await gate.open();
  await loading;
  expect(await db.lines(`select shop_id from people where name = 'Ours'`)).toEqual(['2']);
});

test('a scope reaches through composite foreign keys, and a join table that has its column', async ({ db, load }) => {
  await db.run(`create table org (id text primary key); insert into org values ('o''1'), ('x');
    create table team (org text references org on delete cascade, id serial, name text, primary key (org, id), unique (org, name));
    create table role (${ID}, name text unique);
    create table seat (org text not null references org on delete cascade, team_id integer not null, n integer, unique (org, team_id, n),
      foreign key (org, team_id) references team on delete cascade);
    create table team_role (org text not null references org, team_id integer not null, role_id integer not null references role,
      foreign key (org, team_id) references team);
    insert into team (org, name) values ('x', 'red')`);
  const migration = `target: Seat\nscope: { org: "o'1" }\nfields: { team: Team.name, n: n, role: Role.name }`;
  const csv = lines('team,n,role', 'red,1,admin', 'red,2,admin');
  expect((await load(migration, csv)).failures).toEqual([]);
  expect((await load(migration, csv)).records).toEqual({});
  expect(
    await db.lines('select org, team_id, n from seat union all select org, team_id, 0 from team_role order by 3'),
  ).toEqual(["o'1|2|0", "o'1|2|1", "o'1|2|2"]);
});

test.for([
  ['scope: { shp_id: 2 }', /no table of this run.*Did you mean "shop_id"/],
  ['scope: { Firm.city: x }', /no table of this run/],
  ['scope: { shop_id: two }', /people.shop_id: "two" is not a whole number/],
  ['scope: { shop_id: 9 }', /there is no shop whose id is "9"/],
  ['scope: { shop_id: $shop }', /\$shop is not declared/],
  ['scope: { shop_id: 2 }\ndefaults: { shop_id: 1 }', /default of people.shop_id is outside the scope/],
] as const)('%s is refused', async ([more, message], { db, load }) => {
  await db.run(shops.schema);
  await expect(load(`target: Person\nfields: { email: email }\n${more}`, 'email\nx\n')).rejects.toThrow(message);
});

test('a retry stays with its tenant', async ({ db, dir, load, rowgraft }) => {
  await db.run(shops.schema);
  const { run } = await load(`${scoped}target: Person\nfields: { email: email, firm: firm_id }`, 'Mail,firm\nx,b\n', {
    ...two,
    columns: { email: 'Mail' },
  });
  const better = 'target: Person\nfields: { email: email, firm: firm.name }';
  const retry = (text: string, params?: { shop: number }) =>
    rowgraft.retry(run, { migration: dir.write('new.yaml', text), params });
  await expect(retry(better)).rejects.toThrow(/cannot change the run's scope/);
  await expect(retry(scoped + better, { shop: 1 })).rejects.toThrow(/cannot change the run's parameter shop/);
  expect((await retry(scoped + better)).rows.saved).toBe(1);
  expect(
    await db.lines(`select p.shop_id, f.shop_id from people p join firms f on f.id = firm_id where email = 'x'`),
  ).toEqual(['2|2']);
  expect(await rowgraft.trace('Person', 'x')).toMatchObject([{ run, action: 'created' }]);
});

test("in a shared table, a foreign key cannot name another tenant's record even if it is stored so", async ({
  db,
  load,
}) => {
  await db.run(`${shops.schema}; create table badges (person_id integer references people, n integer, note text, primary key (person_id, n));
    insert into badges values (1, 1, 'theirs'), (2, 1, 'ours')`);
  const { failures } = await load(
    `${scoped}target: Badge\nfields: { who: person_id, n: n, note: note }`,
    'who,n,note\n1,1,x\n2,1,x\n',
    two,
  );
  expect(failures).toEqual([expect.stringMatching(/^1 missing-reference who/)]);
  expect(await db.lines('select note from badges order by person_id')).toEqual(['theirs', 'x']);
});

test("an idempotency key does not pass another tenant's run off as this one", async ({ db, load }) => {
  await db.run(shops.schema);
  const loading = (shop: number) =>
    load(`${scoped}target: Person\nfields: { email: email }`, 'email\nx\n', { params: { shop }, idempotencyKey: 'k' });
  expect((await loading(2)).run).toBe((await loading(2)).run);
  await expect(loading(1)).rejects.toThrow(/another value for shop/);
});

test("a later row for the same record does not hide that an earlier row gave another tenant's key", async ({
  db,
  load,
}) => {
  await db.run(shops.schema);
  const migration = `${scoped}target: Person\nfields: { email: email, slug: slug, name: name }`;
  const { failures } = await load(migration, lines('email,slug,name', 'x,a,Failed', 'x,free,'), two);
  expect(failures).toEqual([expect.stringMatching(/^1 constraint slug/)]);
  expect(await db.lines("select slug, name from people where email = 'x'")).toEqual(['free|∅']);
});
