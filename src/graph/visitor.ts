// A depth-first walker for any graph, which is given a function from a node to its children. It knows nothing of
// records: `navigation.ts` and `pair-visitors.ts` build the visitors of records on it.

import { RowgraftError } from '../errors.js';
import { getOrAdd } from '../maps.js';

/** Gives a node's children: several, one or none. A null or undefined among them is skipped. */
export type Navigator<N> = (node: N) => Iterable<N | null | undefined> | N | null | undefined;

export interface VisitorOptions<N> {
  /** Visits a node after its children, where it would otherwise come before them. */
  readonly childrenFirst?: boolean | ((node: N) => boolean);
  /** How many levels below a root are visited. */
  readonly depth?: number;
  /** Leaves out the nodes of every cycle, apart from the one at which the cycle is entered. */
  readonly pruneCycles?: boolean;
  /** Results to share between visits. A node that is already in this map is not visited again. */
  readonly visited?: Map<N, unknown>;
}

/** A node on the way from the root to the current one. */
interface Frame<N> {
  readonly node: N;
  readonly above?: Frame<N>;
  readonly level: number;
  /** The node has not been handed to the caller yet. */
  due: boolean;
  children?: Iterator<N | null | undefined>;
  /** The level nearest the root that any cycle through the node leads back to. */
  reach: number;
}

/** Walks any graph depth first, and comes to each node once. It does not recurse, so a graph may be of any depth. */
export class Visitor<N> {
  /** Each visited node's result, in the order of the visit. */
  readonly visited: Map<N, unknown>;
  /** The current node's frame, which is the top of the stack. */
  #top?: Frame<N>;
  #roots: Frame<N>[] = [];
  /** The edges that close a cycle, by leading back to an ancestor. */
  #closings: { readonly from: Frame<N>; readonly to: Frame<N> }[] = [];
  /** The nodes that `pruneCycles` would leave out. */
  #cyclic = new Set<N>();
  #stopped = false;
  readonly #navigator: Navigator<N>;

  constructor(
    navigator: Navigator<N>,
    readonly options: VisitorOptions<N> = {},
  ) {
    if (typeof navigator !== 'function') {
      throw new RowgraftError('a Visitor needs a function that gives the children of a node');
    }
    this.#navigator = navigator;
    this.visited = options.visited ?? new Map();
  }

  /** During a visit: the nodes from the root down to the current one. */
  get lineage(): N[] {
    return pathTo(this.#top);
  }

  get root(): N | undefined {
    return this.#top && this.#roots.at(-1)?.node;
  }

  get current(): N | undefined {
    return this.#top?.node;
  }

  get parent(): N | undefined {
    return this.#top?.above?.node;
  }

  /** The cycles that the last visit met, each from the node at which it was entered back to that node. */
  get cycles(): N[][] {
    return this.#closings.map(({ from, to }) => [...pathTo(from, to.above), to.node]);
  }

  /** Applies `operator` to the root and all that it leads to. Returns the root's result, or undefined after `stop`. */
  visit<R = N>(root: N, operator?: (node: N) => R): R | undefined {
    return this.visitAll([root], operator)[0];
  }

  visitAll<R = N>(roots: Iterable<N>, operator?: (node: N) => R): (R | undefined)[] {
    const rootList = [...roots];
    for (const node of this.#walk(rootList)) {
      const result = operator ? operator(node) : node;
      if (this.#stopped) return rootList.map(() => undefined);
      this.visited.set(node, result);
    }
    return rootList.map((root) => this.visited.get(root) as R | undefined);
  }

  /** Ends the visit. An operator calls this. */
  stop(): void {
    this.#stopped = true;
  }

  /** The nodes in the order of a visit. Nothing is navigated until it is needed. */
  iterate(...roots: N[]): Generator<N, undefined> {
    return this.#walk(roots);
  }

  /** A visitor that goes on only to the children that `select` picks from each node's children. */
  filter(select: (parent: N, children: N[]) => ReturnType<Navigator<N>>): Visitor<N> {
    return new Visitor((node) => select(node, this.#children(node)), this.options);
  }

  /**
   * A visitor of several graphs in lock-step, whose nodes are lists with a node of each. Children are grouped by their
   * position. With `match`, each child in the first graph is grouped with the children that `match` maps it to.
   */
  sync(match?: (nodes: N[], others: N[]) => ReadonlyMap<N, N | undefined>): Visitor<readonly (N | undefined)[]> {
    type Group = readonly (N | undefined)[];
    const { childrenFirst, depth, pruneCycles } = this.options;
    const numbers = new Map<N | undefined, number>();
    const groups = new Map<string, Group>();
    // Equal groups must be one object, or a cycle would never end.
    const interned = (group: Group): Group => {
      const name = group.map((node) => getOrAdd(numbers, node, () => numbers.size)).join();
      return getOrAdd(groups, name, () => group);
    };
    const synced: Visitor<Group> = new Visitor<Group>(
      (group) => {
        if (synced.parent === undefined) {
          numbers.clear();
          groups.clear();
          interned(group);
        }
        const [first = [], ...rest] = group.map((node) => (node === undefined ? [] : this.#children(node)));
        if (match) {
          const matches = rest.map((others) => match(first, others));
          return first.map((node) => interned([node, ...matches.map((found) => found.get(node))]));
        }
        const length = Math.max(first.length, ...rest.map((others) => others.length));
        return Array.from({ length }, (_, position) => interned([first, ...rest].map((nodes) => nodes[position])));
      },
      {
        depth,
        pruneCycles,
        childrenFirst:
          typeof childrenFirst === 'function' ? ([node]) => node !== undefined && childrenFirst(node) : childrenFirst,
      },
    );
    return synced;
  }

  #children(node: N): N[] {
    return [...iterableOf(this.#navigator(node))].filter((child) => child != null);
  }

  *#walk(roots: readonly N[]): Generator<N, undefined> {
    const { depth = Infinity, pruneCycles, visited: shared } = this.options;
    const excluded = pruneCycles ? this.#cyclicNodes(roots) : undefined;
    if (!shared) this.visited.clear();
    this.#roots = [];
    this.#closings = [];
    this.#cyclic = new Set();
    this.#stopped = false;
    // The frames of the current node and of its ancestors.
    const open = new Map<N, Frame<N>>();
    // With a depth limit, a node that is met again nearer the root has more levels below it to visit.
    const levels = depth === Infinity ? undefined : new Map<N, number>();

    const enter = (node: N | null | undefined): void => {
      if (node == null || excluded?.has(node)) return;
      const above = this.#top;
      const level = above ? above.level + 1 : 0;
      const ancestor = open.get(node);
      if (above && ancestor) {
        this.#closings.push({ from: above, to: ancestor });
        above.reach = Math.min(above.reach, ancestor.level);
        return;
      }
      const due = !this.visited.has(node);
      if (!due && level >= (levels?.get(node) ?? 0)) return;
      levels?.set(node, level);
      const frame = { node, above, level, due, children: undefined, reach: level };
      this.#top = frame;
      open.set(node, frame);
      if (!above) this.#roots.push(frame);
    };

    try {
      for (const root of roots) {
        enter(root);
        for (let frame = this.#top; frame; frame = this.#top) {
          if (!frame.children) {
            if (frame.due && !this.#comesLast(frame.node)) yield this.#take(frame);
            const children = frame.level < depth ? iterableOf(this.#navigator(frame.node)) : [];
            // A collection is copied, since an operator may change it. An iterator stays lazy.
            frame.children = ('next' in children ? children : [...children])[Symbol.iterator]();
          }
          const next = frame.children.next();
          if (!next.done) {
            enter(next.value);
            continue;
          }
          if (frame.due) yield this.#take(frame);
          this.#leave(frame);
          open.delete(frame.node);
        }
      }
    } finally {
      this.#top = undefined;
    }
    return undefined;
  }

  #comesLast(node: N): boolean {
    const { childrenFirst = false } = this.options;
    return typeof childrenFirst === 'function' ? childrenFirst(node) : childrenFirst;
  }

  /** Marks a frame's node as visited, and returns the node. */
  #take(frame: Frame<N>): N {
    frame.due = false;
    this.visited.set(frame.node, frame.node);
    return frame.node;
  }

  #leave({ node, above, level, reach }: Frame<N>): void {
    if (reach < level) this.#cyclic.add(node);
    if (above) above.reach = Math.min(above.reach, reach);
    this.#top = above;
  }

  /** Finds the nodes that `pruneCycles` leaves out, by walking the graph once beforehand. */
  #cyclicNodes(roots: readonly N[]): Set<N> {
    const scout = new Visitor(this.#navigator, { depth: this.options.depth });
    scout.visitAll(roots);
    return scout.#cyclic;
  }
}

function iterableOf<N>(children: ReturnType<Navigator<N>>): Iterable<N | null | undefined> {
  const isMany = typeof children === 'object' && children !== null && Symbol.iterator in children;
  return isMany ? (children as Iterable<N>) : [children as N];
}

/** The nodes from the root down to a frame, or only those below the frame `below`. */
function pathTo<N>(frame: Frame<N> | undefined, below?: Frame<N>): N[] {
  const nodes: N[] = [];
  for (let current = frame; current && current !== below; current = current.above) nodes.push(current.node);
  return nodes.reverse();
}
