import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { RecordType } from '../../src/model/types.js';
import { declined } from '../../src/writer/not-written.js';
import type { WriteRow } from '../../src/writer/outcomes.js';
import { Segments } from '../../src/writer/segments.js';
import { seeded } from '../support/seeds.js';

const refusal = (code: string) => Object.assign(new Error('refused'), { severity: 'ERROR', code });
const CHECK = refusal('23514');
const rowsOf = (count: number): WriteRow[] => Array.from({ length: count }, (_, row) => ({ row }));

/** Goes through a batch as the writer does, where any segment that holds a bad row is refused. */
function write(rows: WriteRow[], isBad: (row: number) => boolean, error: Error = CHECK) {
  const segments = new Segments(rows);
  const result = { tries: 0, written: [] as number[], failed: [] as number[] };
  while (!segments.isDone) {
    if (++result.tries > rows.length * 10) throw new Error('the segments make no progress');
    const segment = segments.next().map(({ row }) => row);
    if (!segment.some(isBad)) {
      segments.written(segment.length);
      result.written.push(...segment);
    } else if (segments.refused(error, true)) result.failed.push(...segment);
  }
  return result;
}

test('a batch with no bad row is one segment', () => {
  expect(write(rowsOf(1000), () => false).tries).toBe(1);
});

test.each([0, 500, 1023])('bad row %i of 1,024 is found by halving', (bad) => {
  const { failed, tries } = write(rowsOf(1024), (row) => row === bad);
  expect(failed).toEqual([bad]);
  expect(tries).toBeLessThanOrEqual(25);
});

test('where every row is bad, each costs about one try', () => {
  expect(write(rowsOf(1024), () => true).tries).toBeLessThan(1100);
});

test('exactly the units that hold a bad row fail, and the others are written once and in order', () => {
  const anyUnits = fc.array(
    fc.array(
      fc.nat(5).map((n) => n === 0),
      { minLength: 1, maxLength: 4 },
    ),
    { maxLength: 30, size: 'max' },
  );
  const property = fc.property(anyUnits, (units) => {
    const rows = units
      .flatMap((unit) => unit.map((bad, at) => ({ bad, doomed: unit.includes(true), joinsNext: at < unit.length - 1 })))
      .map((one, row) => ({ ...one, row }));
    expect(write(rows, (row) => rows[row]!.bad)).toMatchObject({
      written: rows.filter(({ doomed }) => !doomed).map(({ row }) => row),
      failed: rows.filter(({ doomed }) => doomed).map(({ row }) => row),
    });
  });
  fc.assert(property, seeded(7, 300));
});

test.each([
  ['a check', CHECK, 1],
  ['a unique key', refusal('23505'), 3],
  ['a foreign key', refusal('23503'), 3],
  ['a record that was not written', declined({ name: 'buoy' } as RecordType), 3],
])('only a refusal that a race could explain is tried again: %s', (_, error, tries) => {
  expect(write(rowsOf(1), () => true, error)).toEqual({ tries, written: [], failed: [0] });
  // The pair is refused once, and then each row has its own tries.
  expect(write(rowsOf(2), () => true, error).tries).toBe(1 + 2 * tries);
});

test("an error that may be another batch's fails no row", () => {
  const segments = new Segments(rowsOf(1));
  segments.next();
  expect(segments.refused(CHECK, false)).toBe(false);
  expect(segments.next()).toEqual([{ row: 0 }]);
});

test('a segment that is written only in part goes on from its first row with no outcome', () => {
  const segments = new Segments(rowsOf(10));
  segments.next();
  segments.written(3);
  expect(segments.next()[0]).toEqual({ row: 3 });
});
