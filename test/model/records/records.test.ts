import { inspect } from 'node:util';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as rowgraft from '../../../dist/src/index.js';
import { make, model, STUDY } from '../../support/study.js';
import { seeded } from '../../support/seeds.js';

const { addDefaults, defineModel, keyOf, ownerOf, pathValue, referencesOf, setOwner, validate } = rowgraft;

test('after any assignments, both sides of every reference agree, and a dependent has one owner', () => {
  const types = ['Study', 'Arm', 'Note', 'Site', 'Address', 'Person'];
  const step = fc.tuple(fc.nat(), fc.nat(), fc.nat(), fc.constantFrom('set', 'set', 'set', 'remove', 'replace'));
  const property = fc.property(fc.array(step, { maxLength: 60, size: 'max' }), (steps) => {
    const records = types.flatMap((type) => [make(type), make(type), make(type)]);
    for (const [one, two, three, action] of steps) {
      const record = records[one % records.length]!;
      const { references } = rowgraft.describeRecord(record);
      const { name, type, many } = references[two % references.length]!;
      const other = records.filter((candidate) => rowgraft.typeNameOf(candidate) === type)[three % 3];
      if (!other) continue;
      if (!many) record[name] = action === 'remove' ? null : other;
      else if (action === 'replace') record[name] = [other];
      else record[name][action === 'set' ? 'add' : 'delete'](other);
      expect(referencesOf(record, [name]).includes(other)).toBe(action !== 'remove');
    }
    for (const record of records) {
      const { references } = rowgraft.describeRecord(record);
      for (const { name, inverse } of references) {
        for (const other of referencesOf(record, [name]))
          expect(referencesOf(other, [inverse]).includes(record)).toBe(true);
      }
      expect(references.filter(({ role, name }) => role === 'owner' && record[name]).length).toBeLessThan(2);
    }
  });
  fc.assert(property, seeded(3, 100));
});

test('a wrong property, type or declaration is refused by name', () => {
  expect(() => make('Study', { titel: 'x' })).toThrow(/Did you mean "title"/);
  expect(() => make('Study', { site: make('Person') })).toThrow('Study.site takes a Site, not a Person');
  expect(() => defineModel({ A: { references: { b: { to: 'Aa' } } } })).toThrow(/no type "Aa".*"A"/);
  expect(() => defineModel({ A: { abstract: true } } as rowgraft.Declarations).make('A')).toThrow(/abstract/);
});

test('a column can have any name', () => {
  const names = ['constructor', 'key', 'toString', '__proto__'];
  const odd = defineModel({
    Odd: { properties: Object.fromEntries(names.map((name) => [name, 'text'] as const)) },
  } as rowgraft.Declarations);
  expect(names.map((name) => odd.make('Odd')[name])).toEqual([undefined, undefined, undefined, undefined]);
  const values = names.map((name) => [name, `my ${name}`]);
  expect(Object.entries(odd.make('Odd', Object.fromEntries(values)))).toEqual(values);
});

test('the key is the first that is complete', () => {
  const study = make('Study', { code: 'C' });
  expect([keyOf(study), keyOf(Object.assign(study, { title: 'T' })), keyOf(Object.assign(study, { id: 0 }))]).toEqual([
    'C',
    'T',
    0,
  ]);
  expect(keyOf(make('Arm', { name: 'a' }))).toBeUndefined();
  expect(keyOf(make('Arm', { name: 'a', study }))).toEqual([study, 'a']);
});

test('a new owner replaces the old, and ancestry follows the chain', () => {
  const arm = make('Arm', { study: make('Study') });
  const note = make('Note', { study: arm.study });
  setOwner(note, arm);
  expect([ownerOf(note) === arm, note.study, arm.study.notes.size, rowgraft.hasAncestor(note, arm.study)]).toEqual([
    true,
    null,
    0,
    true,
  ]);
  expect(() => setOwner(note, make('Site'))).toThrow('a Site cannot own a Note');
});

test('defaults and validation go down the dependents, from the highest new owner', () => {
  const hooked = defineModel(STUDY, {
    Study: { defaults: (self) => self.arms.size > 0 || self.arms.add(hooked.make('Arm')) },
    Arm: { validate: (self) => expect(self.dose ?? 0).toBeLessThan(9) },
  }) as rowgraft.Model;
  const note = addDefaults(hooked.make('Note', { study: hooked.make('Study') }));
  const [arm] = note.study.arms;
  expect([note.study.phase, arm.name]).toEqual([1, 'control']);
  expect(() => validate(note.study)).toThrow(/needs a value for title/);
  note.study.title = 'T';
  arm.dose = 10;
  expect(() => validate(note.study)).toThrow(/10/);
  expect(() => validate(make('Note'))).toThrow(/needs an owner: study or arm/);
  expect(addDefaults(make('Study', { id: 1 })).phase).toBeUndefined();
});

test('a path gives its value, or undefined where a reference is empty', () => {
  const study = make('Study', { site: make('Site', { address: make('Address', { state: 'OR' }) }) });
  expect([pathValue(study, 'site.address.state'), pathValue(study, ['site', 'address', 'state'])]).toEqual([
    'OR',
    'OR',
  ]);
  expect(pathValue(study, 'lead.name')).toBeUndefined();
  expect(rowgraft.isReachable(study.site.address, study, 'site.studies')).toBe(true);
});

test('printing ends on cycles', () => {
  const ann = make('Person', { name: 'Ann', age: 40, spouse: make('Person', { name: 'Bo' }) });
  ann.boss = ann;
  expect(inspect(ann)).toBe(
    "Person { name: 'Ann', age: 40, spouse: Person { name: 'Bo' }, boss: Person { name: 'Ann' }, reports: [Person { name: 'Ann' }] }",
  );
  expect(rowgraft.dump(ann)).toBe(
    "#1 Person { name: 'Ann', age: 40 }\n  spouse: #2 Person { name: 'Bo' }\n  boss: #1\n  reports: #1",
  );
  expect(model.describe('Arm').keys).toEqual([['study_id', 'name']]);
});
