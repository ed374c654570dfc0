import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Visitor } from '../../dist/src/index.js';
import { seeded } from '../support/seeds.js';

interface Node {
  value: number;
  children: Node[];
}
const node = (value: number, ...children: Node[]): Node => ({ value, children });
const tree = (options = {}) => new Visitor<Node>(({ children }) => children, options);
const letters = (edges: Record<string, string>, options = {}) =>
  new Visitor<string>((from) => edges[from]?.split(''), options);

describe("Jinx's worked examples", () => {
  test('a visit gives the result for its root, or for each of its roots', () => {
    const double = (one: Node) => (one.value *= 2);
    const parent = node(1, node(2));
    expect([tree().visit(parent, double), parent.children[0]!.value]).toEqual([2, 4]);
    expect(tree().visitAll([parent, node(3, node(4))], double)).toEqual([4, 6]);
  });

  test('results are kept, a visit can be ended, and nodes can be searched', () => {
    const child = node(2);
    const parent = node(1, child);
    const visitor = tree();
    visitor.visitAll([parent], (one) => ++one.value);
    expect([visitor.visited.get(parent), visitor.visited.get(child)]).toEqual([2, 3]);
    expect(visitor.visit(parent, (one) => (one.value < 2 ? ++one.value : visitor.stop()))).toBeUndefined();
    expect([parent.value, child.value, visitor.visited.has(child)]).toEqual([2, 3, false]);
    expect([...visitor.iterate(parent)].find(({ value }) => value === 2)).toBe(parent);
  });

  test('a filter chooses and orders the children', () => {
    const joe = node(55, node(17, node(1)), node(24, node(6), node(3)));
    const ages = (visitor: Visitor<Node>) => [...visitor.iterate(joe)].map(({ value }) => value);
    expect(ages(tree())).toEqual([55, 17, 1, 24, 6, 3]);
    expect(
      ages(
        tree().filter((parent, children) => (parent.value >= 21 ? children.sort((a, b) => a.value - b.value) : null)),
      ),
    ).toEqual([55, 17, 24, 3, 6]);
  });

  test('sync groups children by place, or by a matcher', () => {
    const roots = [node(1, node(2), node(3)), node(1, node(3))];
    const values = (synced: ReturnType<Visitor<Node>['sync']>) =>
      [...synced.iterate(roots)].map((group) => group.map((one) => one?.value));
    expect(values(tree().sync())).toEqual([
      [1, 1],
      [2, 3],
      [3, undefined],
    ]);
    const byValue = (nodes: Node[], others: Node[]) =>
      new Map(nodes.map((one) => [one, others.find(({ value }) => value === one.value)]));
    expect(values(tree().sync(byValue))).toEqual([
      [1, 1],
      [2, undefined],
      [3, 3],
    ]);
  });

  test('cycles are reported, and pruned but for their entries', () => {
    const visitor = letters({ a: 'bc', b: 'uv', u: 'xy', x: 'a', c: 'z', z: 'c' });
    visitor.visit('a');
    expect(visitor.cycles.map((cycle) => cycle.join(''))).toEqual(['abuxa', 'czc']);
    expect([...letters({ a: 'bc', b: 'a', c: 'd', d: 'c' }, { pruneCycles: true }).iterate('a')]).toEqual(['a', 'c']);
  });
});

test('the lineage leads from the root to the current node', () => {
  const visitor = letters({ a: 'b', b: 'c' }, { childrenFirst: true });
  visitor.visit('a', () => [visitor.lineage.join(''), visitor.root, visitor.parent, visitor.current].join());
  expect([...visitor.visited.values()]).toEqual(['abc,a,b,c', 'ab,a,a,b', 'a,a,,a']);
});

test('a depth limit counts the shortest way, and iteration is lazy', () => {
  expect([...letters({ a: 'bc', b: 'c', c: 'd', d: 'e' }, { depth: 2 }).iterate('a')].join('')).toBe('abcd');
  const [, , third] = new Visitor((n: number) => n + 1).iterate(1);
  expect(third).toBe(3);
});

test('sync ends on cycles', () => {
  expect([...letters({ a: 'b', b: 'a', x: 'x' }).sync().iterate(['a', 'x'])]).toEqual([
    ['a', 'x'],
    ['b', 'x'],
  ]);
});

test('a chain of a million nodes needs no stack', () => {
  const visitor = new Visitor((n: number) => (n + 1) % 1_000_000, { childrenFirst: true });
  expect([visitor.visit(0), visitor.visited.size]).toEqual([0, 1_000_000]);
});

test('on random cyclic graphs it agrees with plain recursion', () => {
  const graphs = fc.array(fc.array(fc.nat(9), { maxLength: 3 }), { minLength: 10, maxLength: 10 });
  const property = fc.property(graphs, fc.boolean(), fc.boolean(), (edges, childrenFirst, pruneCycles) => {
    const walk = (excluded: number[]) => {
      const found = { order: [] as number[], cycles: [] as number[][] };
      const step = (at: number, lineage: number[]) => {
        if (lineage.includes(at)) found.cycles.push([...lineage.slice(lineage.indexOf(at)), at]);
        if (excluded.includes(at) || lineage.includes(at) || found.order.includes(at)) return;
        if (!childrenFirst) found.order.push(at);
        for (const next of edges[at]!) step(next, [...lineage, at]);
        if (childrenFirst) found.order.push(at);
      };
      step(0, []);
      return found;
    };
    const visitor = new Visitor((at: number) => edges[at], { childrenFirst, pruneCycles });
    const excluded = pruneCycles ? walk([]).cycles.flatMap((cycle) => cycle.slice(1, -1)) : [];
    expect({ order: [...visitor.iterate(0)], cycles: visitor.cycles }).toEqual(walk(excluded));
  });
  fc.assert(property, seeded(5, 300));
});
