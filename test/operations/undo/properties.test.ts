import fc from 'fast-check';
import { expect } from 'vitest';
import { ID, lines, loadWith, test } from '../../support/loading.js';
import { seeded } from '../../support/seeds.js';

const SCHEMA = `create table team (${ID}, name text not null unique, motto text, since timestamptz default now());
  create table person (${ID}, code text not null unique, seat integer unique check (seat < 9), team_id integer references team,
    boss_id integer references person, name text not null, extra jsonb, badge text default 'B' || nextval('team_id_seq'));
  create table visit (person_id integer not null references person on delete cascade, note text);
  create table skill (${ID}, name text not null unique);
  create table person_skill (person_id integer references person, skill_id integer references skill, primary key (person_id, skill_id))`;
const TABLES = ['team', 'person', 'visit', 'skill', 'person_skill'];
const MIGRATION = `target: Person
fields: { code: code, name: name, seat: seat, team: Team.name, motto: Team.motto, boss: boss.code, extra: extra, note: Visit.note, skills: Skill.name }
split: { skills: "|" }`;

const row = fc.record({
  code: fc.constantFrom('a', 'b', 'c', 'd', 'e'),
  name: fc.constantFrom('Ann', 'Bo', 'Cy', ''),
  seat: fc.constantFrom('', '', '1', '2', '3', '9'),
  team: fc.constantFrom('red', 'blue'),
  motto: fc.constantFrom('', 'go', 'x\ty\\'),
  boss: fc.constantFrom('', '', 'a', 'b', 'e'),
  extra: fc.constantFrom('', '[1.50]', '{}'),
  note: fc.constantFrom('', 'hi', 'hi', 'bye'),
  skills: fc.constantFrom('', 'p', 'p|q'),
});
const file = fc
  .array(row, { minLength: 4, maxLength: 12 })
  .map((rows) => lines(Object.keys(rows[0]!).join(), ...rows.map((one) => Object.values(one).join())));

test('a dry run counts what the run then does, and undo restores every table exactly', async ({
  db,
  dir,
  rowgraft,
}) => {
  await db.run(SCHEMA);
  const contents = () =>
    db.lines(`${TABLES.map((table) => `select '${table}' || t::text from ${table} t`).join(' union all ')} order by 1`);
  const sequences = () =>
    db.lines("select last_value from pg_sequences where schemaname = 'public' order by sequencename");
  const seen = { updated: 0, failed: 0 };
  const property = fc.asyncProperty(file, file, fc.constantFrom(1, 3, 1000), async (first, second, batchSize) => {
    const earlier = await loadWith(rowgraft, dir, MIGRATION, first, { batchSize });
    const before = [await contents(), await sequences()];
    const dry = await loadWith(rowgraft, dir, MIGRATION, second, { batchSize, dryRun: true });
    expect([await contents(), await sequences()]).toEqual(before);

    const real = await loadWith(rowgraft, dir, MIGRATION, second, { batchSize });
    expect([dry.rows, dry.records, dry.failures]).toEqual([real.rows, real.records, real.failures]);
    seen.updated += real.records.person?.updated ?? 0;
    seen.failed += real.rows.failed;
    await rowgraft.retry(real.run, { replace: { field: 'seat', from: '9', to: '8' } });

    const foretold = await rowgraft.undo(real.run, { dryRun: true });
    expect(await rowgraft.undo(real.run)).toEqual({ ...foretold, dryRun: false, left: [] });
    expect(await contents()).toEqual(before[0]);
    await rowgraft.undo(earlier.run);
    expect(await contents()).toEqual([]);
  });
  await fc.assert(property, seeded(20261220, 8));
  expect(Math.min(seen.updated, seen.failed)).toBeGreaterThan(5);
});
