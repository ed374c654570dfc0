import { ROLES } from '../../ledger/writes/waiting-rows.js';
import { addTo } from '../../maps.js';

/** Rows that are saved together or not at all, in file order. Most are a single row. */
export type Unit = readonly number[];

/**
 * Which waiting rows need which. Rows are known by their index, in file order, and signatures by number, so that it
 * takes a few dozen bytes for a row.
 */
export class WaitingGraph {
  readonly rows: number[] = [];
  readonly bytes: number[] = [];
  /** The entries of row `i` are those from `starts[i]` up to `starts[i + 1]`. */
  private readonly starts: number[] = [];
  private readonly roles: number[] = [];
  private readonly signatures: number[] = [];
  private signatureCount = 0;

  /** Call it in row order, first with the role `none`. */
  add(row: number, role: number, signature: number, bytes: number): void {
    if (role === ROLES.none) {
      this.rows.push(row);
      this.bytes.push(bytes);
      this.starts.push(this.roles.length);
      return;
    }
    this.roles.push(role);
    this.signatures.push(signature);
    this.signatureCount = Math.max(this.signatureCount, signature + 1);
  }

  private signaturesOf(index: number, role: number): number[] {
    const found: number[] = [];
    for (let at = this.starts[index]!; at < (this.starts[index + 1] ?? this.roles.length); at++) {
      if (this.roles[at] === role) found.push(this.signatures[at]!);
    }
    return found;
  }

  /** The rows that need a record which no row can provide, directly or through other such rows. In file order. */
  unsatisfiable(): number[] {
    const providers = new Int32Array(this.signatureCount);
    const needers = new Map<number, number[]>();
    this.rows.forEach((_, index) => {
      for (const signature of this.signaturesOf(index, ROLES.provides)) providers[signature]!++;
      for (const signature of this.signaturesOf(index, ROLES.needs)) addTo(needers, signature, index);
    });
    const lost = [...needers.keys()].filter((signature) => providers[signature] === 0);
    const unsatisfiable = new Uint8Array(this.rows.length);
    for (const signature of lost) {
      for (const index of needers.get(signature) ?? []) {
        if (unsatisfiable[index]) continue;
        unsatisfiable[index] = 1;
        for (const own of this.signaturesOf(index, ROLES.provides)) if (--providers[own]! === 0) lost.push(own);
      }
    }
    return this.rows.flatMap((_, index) => (unsatisfiable[index] ? [index] : []));
  }

  /** Every row after those that it needs and after earlier rows for its target. Rows in a cycle form one unit. */
  *order(unsatisfiable: readonly number[] = []): Generator<Unit> {
    const provider = new Int32Array(this.signatureCount).fill(-1);
    const excluded = new Set(unsatisfiable);
    for (let index = this.rows.length - 1; index >= 0; index--) {
      if (!excluded.has(index))
        for (const signature of this.signaturesOf(index, ROLES.provides)) provider[signature] = index;
    }
    const latest = new Int32Array(this.signatureCount).fill(-1);
    const edgeStarts = new Int32Array(this.rows.length + 1);
    const edges: number[] = [];
    this.rows.forEach((_, index) => {
      for (const signature of this.signaturesOf(index, ROLES.target)) {
        if (latest[signature]! >= 0) edges.push(latest[signature]!);
        latest[signature] = index;
      }
      for (const signature of this.signaturesOf(index, ROLES.needs))
        if (provider[signature]! >= 0) edges.push(provider[signature]!);
      edgeStarts[index + 1] = edges.length;
    });
    yield* components(edgeStarts, edges);
  }
}

/** Tarjan's strongly connected components, each after those that it leads to. No recursion: chains are long. */
function* components(edgeStarts: Int32Array, edges: readonly number[]): Generator<Unit> {
  const count = edgeStarts.length - 1;
  const found = new Int32Array(count);
  const lowest = new Int32Array(count);
  const done = new Uint8Array(count);
  const nextEdge = edgeStarts.slice();
  const open: number[] = [];
  let clock = 0;
  for (let root = 0; root < count; root++) {
    const path = found[root] ? [] : [root];
    while (path.length > 0) {
      const node = path.at(-1)!;
      if (!found[node]) {
        found[node] = lowest[node] = ++clock;
        open.push(node);
      }
      if (nextEdge[node]! < edgeStarts[node + 1]!) {
        const next = edges[nextEdge[node]!++]!;
        if (!found[next]) path.push(next);
        else if (!done[next]) lowest[node] = Math.min(lowest[node]!, found[next]!);
        continue;
      }
      path.pop();
      const parent = path.at(-1);
      if (parent !== undefined) lowest[parent] = Math.min(lowest[parent]!, lowest[node]!);
      if (lowest[node] !== found[node]) continue;
      const unit = open.splice(open.lastIndexOf(node));
      for (const member of unit) done[member] = 1;
      yield unit.sort((a, b) => a - b);
    }
  }
}
