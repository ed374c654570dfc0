import { getOrAdd } from '../../maps.js';
import { fileIndexAt, type Pinned } from '../../run/pinned.js';
import type { Unit } from './waiting-graph.js';

/**
 * What decides whether two files' rows can be written together. Each is a small number that stands for a longer value.
 */
interface FileKind {
  /**
   * Stands for the file's scope, shared types, session, source and declared model. Files that differ in these never go
   * together.
   */
  readonly tenancy: number;
  /** Stands for the file's `model` key. The rows of a cycle may differ in this, and their models are then merged. */
  readonly model: number;
}

/** Waiting rows that are saved together, and the indexes of all the files whose rows could be written with them. */
export interface GroupedRows {
  readonly rows: Unit;
  /** Equal groups get the very same array, so that they can be compared by identity. */
  readonly fileIndexes: readonly number[];
}

/** Tells which of an export's files can have their waiting rows written in one transaction. */
export class FileGroups {
  private readonly kinds: readonly FileKind[];
  private readonly groups = new Map<string, readonly number[]>();

  constructor(private readonly pinned: Pinned) {
    const numbers = new Map<string, number>();
    const numberFor = (value: unknown): number => getOrAdd(numbers, JSON.stringify(value), () => numbers.size);
    this.kinds = pinned.files.map(({ scope, migration: { shared = [], session, source, declared, model } }) => ({
      tenancy: numberFor([scope, shared.map(({ name }) => name), session, source, declared]),
      model: numberFor(model),
    }));
  }

  /** Keeps the rows of a unit together if their files allow that, and otherwise gives them one by one. */
  split(rows: Unit): GroupedRows[] {
    const kinds = rows.map((row) => this.kinds[fileIndexAt(this.pinned, row)]!);
    const tenancies = new Set(kinds.map(({ tenancy }) => tenancy));
    if (tenancies.size > 1) return rows.flatMap((row) => this.split([row]));

    const models = new Set(kinds.map(({ model }) => model));
    const name = `${[...tenancies].join()}/${[...models].sort((a, b) => a - b).join()}`;
    const fileIndexes = getOrAdd(this.groups, name, () =>
      this.kinds.flatMap(({ tenancy, model }, index) => (tenancies.has(tenancy) && models.has(model) ? index : [])),
    );
    return [{ rows, fileIndexes }];
  }
}
