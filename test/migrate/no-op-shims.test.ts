import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RowError, RowgraftError } from '../../src/errors.js';
import { Assembler } from '../../src/graph/flat/assemble.js';
import { type FlatGraph, mapGiven } from '../../src/graph/flat/node.js';
import { parseMigration } from '../../src/migrate/definition/parse.js';
import { compilePlan } from '../../src/migrate/plan/plan.js';
import { buildRow } from '../../src/migrate/row/build-row.js';
import { RecordReader } from '../../src/migrate/row/read-records.js';
import { ShimmedRow } from '../../src/migrate/row/shimmed-row.js';
import { BoundShims } from '../../src/migrate/row/shims.js';
import { defineModel } from '../../src/model/public-model.js';
import { seeded } from '../support/seeds.js';

const { inner: model } = defineModel({
  Club: { properties: { name: 'text', founded: 'date' }, key: ['name'], references: { town: { to: 'Town' } } },
  Town: { properties: { name: 'text' }, key: ['name'] },
  Team: { properties: { name: 'text' }, references: { club: { to: 'Club', owner: true, inverse: 'teams' } } },
  Player: {
    properties: { name: 'text', shirt: 'integer', fee: 'decimal', facts: 'json' },
    key: ['name'],
    references: {
      team: { to: 'Team', owner: true, inverse: 'players' },
      mentor: { to: 'Player', inverse: 'pupils' },
      locker: { to: 'Locker', dependent: true },
      skills: { to: 'Skill', many: true },
    },
  },
  Locker: { properties: { code: 'text' } },
  Skill: { properties: { name: 'text', level: 'integer' }, key: ['name'] },
  Note: {
    properties: { text: 'text' },
    references: {
      club: { to: 'Club', owner: true, inverse: 'notes' },
      player: { to: 'Player', owner: true, inverse: 'notes' },
    },
  },
});

const PATHS = `Player.name Player.shirt Player.fee Player.mentor.name Player.mentor.shirt Player.locker.code Locker.code
  Club.name Club.founded Club.town.name Town.name Team.name Skill.name Skill.level Player.skills.name Note.text
  Player.facts.a Player.facts.b.c Note[a].text Note[b].text Town[a].name Town[b].name`.split(/\s+/);
const cellFor = (path: string) =>
  /shirt|level/.test(path) ? '7' : /fee/.test(path) ? '1.50' : /founded/.test(path) ? '5 May 1901' : path;
const isList = (path: string) => /skills?\.name/i.test(path);

const same = (value: unknown) => value;
const idle = (type: (typeof model.types)[number]) => ({
  attributes: Object.fromEntries([...type.columns, ...type.references].map(({ name }) => [name, same])),
  valid: () => true,
  migrate() {},
  defaults() {},
  validate() {},
});
const allHooks = Object.fromEntries(model.types.map((type) => [type.name, idle(type)]));

/** What the writer is told, whatever the order of the memberships. */
async function told(build: () => FlatGraph | Promise<FlatGraph>) {
  try {
    const graph = await build();
    const nodes = graph.map(({ shape, values, links }) =>
      JSON.stringify([
        {
          ...shape,
          type: shape.type.name,
          columns: shape.columns.map(({ name }) => name),
          links: shape.links.map(({ name }) => name),
        },
        values.map((value) => mapGiven(value, same)),
        links.map((link) => mapGiven(link, (node) => graph.indexOf(node))),
      ]),
    );
    return { target: nodes[0], nodes: nodes.sort() };
  } catch (error) {
    if (error instanceof RowError) return error.message;
    throw error;
  }
}

test('shims that do nothing change nothing', async () => {
  let compared = 0;
  const cases = fc.record({
    target: fc.constantFrom('Player', 'Club', 'Note'),
    paths: fc.subarray(PATHS, { minLength: 1, maxLength: 8 }),
    defaults: fc.subarray(PATHS, { maxLength: 3 }),
    empty: fc.constantFrom('keep', 'clear'),
    lookup: fc.subarray(['Town', 'Skill', 'Player.mentor']),
    states: fc.array(fc.constantFrom('', '', 'one', 'one', 'one', 'one', 'two'), { minLength: 8, maxLength: 8 }),
    shims: fc.constantFrom({}, allHooks),
    lacksFirst: fc.boolean(),
  });
  const property = fc.asyncProperty(cases, async ({ paths, defaults, states, shims, lacksFirst, ...rest }) => {
    const value = {
      ...rest,
      fields: Object.fromEntries(paths.map((path) => [path, path])),
      defaults: Object.fromEntries(defaults.map((path) => [path, cellFor(path)])),
      columns: lacksFirst ? { [paths[0]!]: { optional: true } } : {},
      split: Object.fromEntries(paths.filter(isList).map((path) => [path, '|'])),
    };
    let plan;
    try {
      plan = compilePlan(model, parseMigration({ value, placeOf: () => '' }), {
        format: 'csv',
        header: lacksFirst ? paths.with(0, 'other') : paths,
      });
    } catch (error) {
      if (error instanceof RowgraftError) return;
      throw error;
    }
    const cells = paths.map((path, at) => states[at] && cellFor(path) + (states[at] === 'two' ? '|more' : ''));
    const plain = await told(() => buildRow(plan, cells));
    const shimmed = await told(async () => {
      const row = new ShimmedRow(plan, new BoundShims(model, { shims }), cells);
      expect(await row.migrate()).toBe(true);
      return new RecordReader(row, new Assembler()).graph();
    });
    expect(shimmed).toEqual(plain);
    if (typeof plain !== 'string') compared++;
  });
  await fc.assert(property, seeded(20261221, 1500));
  expect(compared).toBeGreaterThan(500);
});
