import { type Fault, plainFault } from '../errors.js';
import type { FlatGraph } from '../graph/flat/node.js';
import { getOrAdd } from '../maps.js';
import { Sample } from './state/sample.js';
import type { Signatures } from './simulate/signatures.js';

/** A row as the writer takes it. With neither a graph nor a fault, it was skipped. */
export interface WriteRow {
  readonly row: number;
  readonly graph?: FlatGraph;
  fault?: Fault;

  /** It refers in a cycle to the next row, and is saved with it or not at all. */
  readonly joinsNext?: boolean;
  /** A missing reference fails it, where it would otherwise wait. */
  readonly lastChance?: boolean;
}

export type Outcome =
  | { readonly kind: 'saved' | 'skipped' }
  | { readonly kind: 'failed'; readonly fault: Fault }
  | { readonly kind: 'waiting'; readonly signatures: Signatures };

export const SAVED: Outcome = { kind: 'saved' };
export const SKIPPED: Outcome = { kind: 'skipped' };

export function failed(fault: Fault): Outcome {
  return { kind: 'failed', fault: plainFault(fault) };
}

/** By type name. Each row that changes a record counts, so the figures do not depend on the size of batches. */
export type RecordCounts = Map<string, { created: number; updated: number }>;

/** What became of some leading rows. */
export class WriteResult {
  readonly outcomes: Outcome[] = [];
  readonly records: RecordCounts = new Map();
  /** The types of which records were added that a second load could not match. */
  readonly unkeyed = new Set<string>();
  /** By the signature of a waiting row's target: the first such row. */
  readonly held = new Map<string, number>();
  readonly sample = new Sample();
  readonly warnings = new Set<string>();
  /** By table, for those that the plan watches: the keys of the stored records that saved rows have matched. */
  readonly matched = new Map<string, Set<string>>();
  /** The same for targets whose rows were skipped because they exist. */
  readonly existing = new Map<string, Set<string>>();
  failures = 0;

  add(row: WriteRow, outcome: Outcome): void {
    this.outcomes.push(outcome);
    if (outcome.kind === 'failed') this.failures++;
    if (outcome.kind !== 'waiting') return;
    for (const target of outcome.signatures.targets)
      this.held.set(target, Math.min(this.held.get(target) ?? Infinity, row.row));
  }

  count(type: string, created: number, updated: number): void {
    const counts = this.records.get(type) ?? getOrAdd(this.records, type, () => ({ created: 0, updated: 0 }));
    counts.created += created;
    counts.updated += updated;
  }

  /** Takes in the result for the rows that follow. */
  append(rows: readonly WriteRow[], next: WriteResult): void {
    next.outcomes.forEach((outcome, index) => this.add(rows[index]!, outcome));
    for (const [type, { created, updated }] of next.records) this.count(type, created, updated);
    for (const type of next.unkeyed) this.unkeyed.add(type);
    for (const warning of next.warnings) this.warnings.add(warning);
    for (const kind of ['matched', 'existing'] as const)
      for (const [table, keys] of next[kind]) {
        const known = getOrAdd(this[kind], table, () => keys);
        if (known !== keys) for (const key of keys) known.add(key);
      }
    this.sample.append(next.sample);
  }
}
