// Works out the order in which waiting rows can be saved. A signature names a record by its key. Each waiting row has
// signatures in three roles: the records that it needs, those that it would provide, and its target.

import { SIGNATURE_ROLES } from '../../ledger/writes/waiting-rows.js';
import { addTo } from '../../maps.js';

/** Rows that are saved together or not at all, in file order. Most are a single row. */
export type Unit = readonly number[];

/**
 * Which waiting rows need which. A whole file may be waiting, so a row is known only by its index in file order, and a
 * signature by a number. That takes a few dozen bytes for each row.
 */
export class WaitingGraph {
  /** By index: each row's number in the run, and the size of its stored form. */
  readonly rows: number[] = [];
  private readonly bytes: number[] = [];
  /**
   * `roles` and `signatures` run side by side. The entries of row `i` are those from `starts[i]` up to `starts[i + 1]`.
   */
  private readonly starts: number[] = [];
  private readonly roles: number[] = [];
  private readonly signatures: number[] = [];
  private signatureCount = 0;

  /** Adds one entry. Rows must come in order, and each begins with an entry of the role `none`, which has its size. */
  add(row: number, role: number, signature: number, bytes: number): void {
    if (role === SIGNATURE_ROLES.none) {
      this.rows.push(row);
      this.bytes.push(bytes);
      this.starts.push(this.roles.length);
      return;
    }
    this.roles.push(role);
    this.signatures.push(signature);
    this.signatureCount = Math.max(this.signatureCount, signature + 1);
  }

  rowsOf(indexes: Unit): Unit {
    return indexes.map((index) => this.rows[index]!);
  }

  bytesOf(indexes: Unit): number {
    return indexes.reduce((sum, index) => sum + this.bytes[index]!, 0);
  }

  private signaturesOf(index: number, role: number): number[] {
    const found: number[] = [];
    const end = this.starts[index + 1] ?? this.roles.length;
    for (let entry = this.starts[index]!; entry < end; entry++) {
      if (this.roles[entry] === role) found.push(this.signatures[entry]!);
    }
    return found;
  }

  /** The rows that need a record which no row can provide, directly or through other such rows. In file order. */
  unsatisfiable(): number[] {
    const providers = new Int32Array(this.signatureCount);
    const needers = new Map<number, number[]>();
    this.rows.forEach((_, index) => {
      for (const signature of this.signaturesOf(index, SIGNATURE_ROLES.provides)) providers[signature]!++;
      for (const signature of this.signaturesOf(index, SIGNATURE_ROLES.needs)) addTo(needers, signature, index);
    });
    const lost = [...needers.keys()].filter((signature) => providers[signature] === 0);
    const unsatisfiable = new Uint8Array(this.rows.length);
    for (const signature of lost) {
      for (const index of needers.get(signature) ?? []) {
        if (unsatisfiable[index]) continue;
        unsatisfiable[index] = 1;
        // What this row would have provided is lost too, unless another row provides it.
        for (const provided of this.signaturesOf(index, SIGNATURE_ROLES.provides)) {
          providers[provided]!--;
          if (providers[provided] === 0) lost.push(provided);
        }
      }
    }
    return this.rows.flatMap((_, index) => (unsatisfiable[index] ? [index] : []));
  }

  /**
   * Gives each row after the rows that it needs, and after earlier rows for the same target. Rows in a cycle form one
   * unit.
   */
  *order(unsatisfiable: readonly number[] = []): Generator<Unit> {
    // Going backwards leaves each signature with the first row that provides it.
    const provider = new Int32Array(this.signatureCount).fill(-1);
    const excluded = new Set(unsatisfiable);
    for (let index = this.rows.length - 1; index >= 0; index--) {
      if (!excluded.has(index))
        for (const signature of this.signaturesOf(index, SIGNATURE_ROLES.provides)) provider[signature] = index;
    }
    const latestForTarget = new Int32Array(this.signatureCount).fill(-1);
    const edgeStarts = new Int32Array(this.rows.length + 1);
    const edges: number[] = [];
    this.rows.forEach((_, index) => {
      for (const signature of this.signaturesOf(index, SIGNATURE_ROLES.target)) {
        const earlier = latestForTarget[signature]!;
        if (earlier >= 0) edges.push(earlier);
        latestForTarget[signature] = index;
      }
      for (const signature of this.signaturesOf(index, SIGNATURE_ROLES.needs)) {
        const needed = provider[signature]!;
        if (needed >= 0) edges.push(needed);
      }
      edgeStarts[index + 1] = edges.length;
    });
    yield* components(edgeStarts, edges);
  }
}

/**
 * Finds the strongly connected components by Tarjan's algorithm, and gives each after those that it leads to. The edges
 * of node `i` are those from `edgeStarts[i]` up to `edgeStarts[i + 1]`. It does not recurse, since chains of rows can
 * be long.
 */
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
        clock++;
        found[node] = clock;
        lowest[node] = clock;
        open.push(node);
      }
      const edge = nextEdge[node]!;
      if (edge < edgeStarts[node + 1]!) {
        const next = edges[edge]!;
        nextEdge[node] = edge + 1;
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
