import { expect, test } from 'vitest';
import { SIGNATURE_ROLES } from '../../../src/ledger/writes/waiting-rows.js';
import { WaitingGraph } from '../../../src/jobs/write/waiting-graph.js';

type Row = Partial<Record<'needs' | 'provides' | 'target', number[]>>;

function graphOf(rows: Row[]): WaitingGraph {
  const graph = new WaitingGraph();
  rows.forEach((row, index) => {
    graph.add(index + 1, SIGNATURE_ROLES.none, 0, 0);
    for (const role of ['needs', 'provides', 'target'] as const)
      for (const signature of row[role] ?? []) graph.add(index + 1, SIGNATURE_ROLES[role], signature, 0);
  });
  return graph;
}

const link = (provides: number, ...needs: number[]): Row => ({ provides: [provides], needs });

test.each<[string, Row[], number[][]]>([
  ['unrelated rows keep file order', [link(1), link(2), {}], [[0], [1], [2]]],
  ['a row follows those that it needs', [link(1, 2), link(2, 3), link(3)], [[2], [1], [0]]],
  ['the first of two providers is enough', [link(1, 2), link(2), link(2)], [[1], [0], [2]]],
  ['a row that needs itself stands alone', [link(1, 1), link(2)], [[0], [1]]],
  ['a cycle is one unit, in file order', [link(4, 1), link(1, 3), link(2, 1), link(3, 2)], [[1, 2, 3], [0]]],
  [
    'a cycle follows the cycle that it needs',
    [link(1, 2), link(2, 1, 3), link(3, 4), link(4, 3)],
    [
      [2, 3],
      [0, 1],
    ],
  ],
  [
    'a row that is needed early does not pass an earlier row for its target',
    [link(1, 2), { target: [9] }, { target: [9], provides: [2] }],
    [[1], [2], [0]],
  ],
])('%s', (_, rows, units) => {
  expect([...graphOf(rows).order()]).toEqual(units);
});

test.each<[string, Row[], number[]]>([
  ['a need that no row provides dooms its row and those that rest on it', [link(1, 2), link(2, 9), link(3)], [0, 1]],
  ['a second provider saves them, however many needs the first lacks', [link(1, 2), link(2, 8, 9), link(2)], [1]],
  ['a cycle provides for itself', [link(1, 2), link(2, 1)], []],
  ['a cycle is doomed with any of its rows', [link(1, 2), link(2, 1, 9)], [0, 1]],
])('%s', (_, rows, doomed) => {
  expect(graphOf(rows).unsatisfiable()).toEqual(doomed);
});

test('a doomed row is not relied on as a provider', () => {
  const graph = graphOf([link(1, 2), link(2, 9), link(2)]);
  expect([...graph.order(graph.unsatisfiable())]).toEqual([[2], [0], [1]]);
});

test('a long chain needs no stack', () => {
  const count = 50_000;
  const graph = graphOf(Array.from({ length: count }, (_, at) => link(at + 1, at + 2)));
  expect([...graph.order()].findIndex(([index], at) => index !== count - 1 - at)).toBe(-1);
  expect(graph.unsatisfiable()).toHaveLength(count);
});
