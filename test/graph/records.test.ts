import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as rowgraft from '../../dist/src/index.js';
import { make, model } from '../support/study.js';
import { seeded } from '../support/seeds.js';

const { deserialise, diff, dump, matchAll, matches, matchIn, serialise, valuesEqual } = rowgraft;
const names = (records: Iterable<rowgraft.AnyRecord>) =>
  [...records].map((record) => record.name ?? record.title ?? record.state);

test('records match on any complete key, also through a reference', () => {
  expect(matches(make('Study', { title: 'T', code: 'C' }), make('Study', { code: 'C' }))).toBe(true);
  expect(matches(make('Study'), make('Study'))).toBe(false);
  expect(matches(make('Site', { id: 1 }), make('Study', { id: 1 }))).toBe(false);
  const arm = (study: object) => make('Arm', { name: 'a', study: make('Study', study) });
  expect(matches(arm({ title: 'T', id: 4 }), arm({ title: 'T' }))).toBe(true);
  expect(matches(arm({ id: 4 }), make('Arm', { name: 'a', study_id: 4 }))).toBe(true);
  expect(matches(arm({ title: 'T' }), arm({ title: 'U' }))).toBe(false);
});

test('a match among candidates must be the only one', () => {
  const others = [make('Study', { title: 'T', code: '1' }), make('Study', { title: 'T', code: '2' })];
  expect(matchIn(make('Study', { title: 'T' }), others)).toBeUndefined();
  expect(matchIn(make('Study', { title: 'T', code: '2' }), others)).toBe(others[1]);
});

test("in an owner's scope the rest of the key is enough, defaults included, unless ids differ", () => {
  const arms = [make('Arm', { name: 'control', id: 1, study: make('Study') })];
  expect(rowgraft.matchInOwnerScope(make('Arm'), arms)).toBe(arms[0]);
  expect(rowgraft.matchInOwnerScope(make('Arm', { name: 'control', id: 2 }), arms)).toBeUndefined();
  expect([{}, { id: 1 }, { id: 2 }].map((values) => rowgraft.minimalMatch(make('Arm', values), arms[0]!))).toEqual([
    true,
    true,
    false,
  ]);
});

test('matching many records reads each only a few times', () => {
  let reads = 0;
  const sites = () =>
    Array.from({ length: 500 }, (_, n) =>
      Object.defineProperty(make('Site'), 'name', { get: () => (reads++, `s${n}`) }),
    );
  expect(matchAll(sites(), sites().reverse()).size).toBe(500);
  expect(reads).toBeLessThan(5000);
});

test('content matches where nothing contradicts', () => {
  const study = (dose?: number) => make('Study', { title: 'T', arms: [make('Arm', { name: 'a', dose })] });
  expect([undefined, 1, 2].map((dose) => rowgraft.contentMatches(study(1), study(dose)))).toEqual([true, true, false]);
});

test('values are equal by key, by members, and by given matches', () => {
  const [a, b] = [make('Address'), make('Address')];
  expect(valuesEqual([make('Site', { name: 's' }), 1n], new Set([1, make('Site', { name: 's' })]))).toBe(true);
  expect([valuesEqual([1, 1], [1, 2]), valuesEqual([a], [b]), valuesEqual([a], [b], new Map([[a, b]]))]).toEqual([
    false,
    false,
    true,
  ]);
});

test('copy, merge, clear and diff', () => {
  const study = make('Study', { title: 'T', budget: '1.50', site: make('Site', { name: 's' }), arms: [make('Arm')] });
  expect({ ...rowgraft.copy(study) }).toEqual({ title: 'T', budget: '1.50' });
  expect(rowgraft.copy(study, ['site']).site).toBe(study.site);
  const merged = rowgraft.merge(make('Study', { title: 'U' }), study);
  expect(diff(study, Object.assign(merged, { code: null, budget: 1.5 }))).toEqual({ title: ['T', 'U'] });
  const [arm] = study.arms;
  rowgraft.clear(study, 'arms');
  expect([study.arms.size, arm.study]).toEqual([0, null]);
});

test('the path visitor follows a recursive step to its end, and the owner visitor goes up', () => {
  const lead = make('Person', { name: 'a', boss: make('Person', { name: 'b', boss: make('Person', { name: 'c' }) }) });
  const study = make('Study', { title: 'T', lead, site: make('Site', { name: 's' }) });
  expect(names(rowgraft.pathVisitor('lead.boss').iterate(study))).toEqual(['T', 'a', 'b', 'c']);
  expect(names(rowgraft.ownerVisitor().iterate(make('Arm', { name: 'x', study })))).toEqual(['x', 'T']);
});

test('graphs are matched, merged and copied down their dependents', () => {
  const source = make('Study', { title: 'T', arms: [make('Arm', { name: 'a', dose: 1 }), make('Arm', { name: 'b' })] });
  const target = make('Study', { arms: [make('Arm', { name: 'a' })] });
  const matcher = rowgraft.matchVisitor();
  matcher.visit(source, target);
  expect(names(matcher.matches.keys())).toEqual(['T', 'a']);
  expect(dump(rowgraft.mergeVisitor().visit(source, target))).toBe(dump(source));
  const copied = rowgraft.copyVisitor().visit(source);
  expect([dump(copied), source.arms.size, source.arms.has([...copied.arms][0])]).toEqual([dump(source), 2, false]);
});

test('a serialised graph comes back the same', () => {
  const study = fc.record({
    values: fc.record(
      {
        title: fc.string({ unit: 'binary' }),
        count: fc.bigInt(),
        seal: fc.uint8Array().map((bytes) => Buffer.from(bytes)),
        code: fc.constant(null),
        budget: fc.constant('0.10000000000000000001'),
        began: fc.constant('2024-01-01T00:00:00.000001Z'),
      },
      { requiredKeys: [] },
    ),
    arms: fc.array(fc.array(fc.string(), { maxLength: 2 }), { maxLength: 3 }),
    staff: fc.uniqueArray(fc.nat(2)),
    lead: fc.nat(3),
  });
  const property = fc.property(study, ({ values, arms, staff, lead }) => {
    const people = ['a', 'b', 'c'].map((name) => make('Person', { name }));
    const root = make('Study', {
      ...values,
      arms: arms.map((notes, dose) => make('Arm', { dose, notes: notes.map((text) => make('Note', { text })) })),
      staff: staff.map((index) => people[index]),
      lead: people[lead],
    });
    const revived = deserialise(model, serialise(root));
    expect([dump(revived), { ...revived }]).toEqual([dump(root), { ...root }]);
  });
  fc.assert(property, seeded(6, 100));
});

test("only keys of independent records are written, and only the model's types are read", () => {
  const json = serialise(make('Study', { site: make('Site', { name: 's', beds: 4, address: make('Address') }) }));
  expect(JSON.parse(json)).toEqual({
    rowgraft: 1,
    records: [
      { type: 'Study', values: {}, references: { site: 1 } },
      { type: 'Site', values: { name: 's' }, references: {} },
    ],
  });
  expect(() => deserialise(model, json.replace('"Site"', '"Function"'))).toThrow(/no table or type "Function"/);
  expect(() => deserialise(model, json.replace('"name"', '"__proto__"'))).toThrow(/no property "__proto__"/);
});
