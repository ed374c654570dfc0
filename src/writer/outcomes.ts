// The writer's input and output: the rows that it takes, and what became of each of them.

import { type Fault, plainFault } from '../errors.js';
import type { FlatGraph } from '../graph/flat/node.js';
import { getOrAdd } from '../maps.js';
import type { Message } from '../messages/message.js';
import { Sample } from './state/sample.js';

/** A row as the writer takes it. A row with neither a graph nor a fault has been skipped. */
export interface WriteRow {
  /** The row's number in the input. */
  readonly row: number;
  readonly graph?: FlatGraph;
  fault?: Fault;

  /** This row is in a cycle of references with the next row, and is saved with that row or not at all. */
  readonly joinsNext?: boolean;
  /** A missing reference fails this row, where it would otherwise make the row wait. */
  readonly lastChance?: boolean;
}

/**
 * Signatures name records that may not exist yet, by the values that a row gives them. They decide which rows wait
 * behind which, and the order in which waiting rows are tried. Only matching decides whether a record exists.
 */
export interface Signatures {
  /** The row's own target, under each of its keys. */
  readonly targets: readonly string[];
  /** The missing records to which the row refers. */
  readonly needs: readonly string[];
  /** The records that the row would save. */
  readonly provides: readonly string[];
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

/** Counts by type name. Each row that changes a record counts, so the figures do not depend on the size of batches. */
export type RecordCounts = Map<string, { created: number; updated: number }>;

/** What became of the rows of a batch or a segment. If writing stopped early, only the leading rows have an outcome. */
export class WriteResult {
  readonly outcomes: Outcome[] = [];
  readonly records: RecordCounts = new Map();
  /** The names of the types that got new records which a second load could not match. */
  readonly unkeyed = new Set<string>();
  /** For the signature of each target that has waiting rows: the number of its first waiting row. */
  readonly firstWaitingRows = new Map<string, number>();
  readonly sample = new Sample();
  /** Each warning under its data as JSON, since many rows can give the same one. */
  readonly warnings = new Map<string, Message>();
  /** For each table that the plan watches: the keys of the stored records that saved rows have matched. */
  readonly matched = new Map<string, Set<string>>();
  /** For each table that the plan watches: the keys of the targets whose rows were skipped because they exist. */
  readonly existing = new Map<string, Set<string>>();
  failures = 0;

  add(row: WriteRow, outcome: Outcome): void {
    this.outcomes.push(outcome);
    if (outcome.kind === 'failed') this.failures++;
    if (outcome.kind !== 'waiting') return;
    for (const target of outcome.signatures.targets) {
      this.firstWaitingRows.set(target, Math.min(this.firstWaitingRows.get(target) ?? Infinity, row.row));
    }
  }

  count(type: string, created: number, updated: number): void {
    const counts = this.records.get(type) ?? getOrAdd(this.records, type, () => ({ created: 0, updated: 0 }));
    counts.created += created;
    counts.updated += updated;
  }

  warn(warning: Message): void {
    this.warnings.set(JSON.stringify(warning), warning);
  }

  /** Adds `next`, the result for the `rows` that follow the rows of this result. */
  append(rows: readonly WriteRow[], next: WriteResult): void {
    next.outcomes.forEach((outcome, index) => this.add(rows[index]!, outcome));
    for (const [type, { created, updated }] of next.records) this.count(type, created, updated);
    for (const type of next.unkeyed) this.unkeyed.add(type);
    for (const warning of next.warnings.values()) this.warn(warning);
    mergeKeyLists(this.matched, next.matched);
    mergeKeyLists(this.existing, next.existing);
    this.sample.append(next.sample);
  }
}

/** Adds the keys of `source` to `destination`, which may take over the source's sets. */
function mergeKeyLists(destination: Map<string, Set<string>>, source: ReadonlyMap<string, Set<string>>): void {
  for (const [table, keys] of source) {
    const known = getOrAdd(destination, table, () => keys);
    if (known !== keys) for (const key of keys) known.add(key);
  }
}
