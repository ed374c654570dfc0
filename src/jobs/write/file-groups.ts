import { getOrAdd } from '../../maps.js';
import { fileIndexAt, type Pinned } from '../../run/pinned.js';

/** Which of a run's files can have their waiting rows written together. */
export class FileGroups {
  /** For each file: what its rows cannot be written without, and its model. */
  private readonly needs: readonly (readonly [tenancy: string, model: string])[];
  private readonly known = new Map<string, readonly number[]>();

  constructor(private readonly pinned: Pinned) {
    const numbers = new Map<string, string>();
    const short = (value: unknown): string => getOrAdd(numbers, JSON.stringify(value), () => String(numbers.size));
    this.needs = pinned.files.map(({ scope, migration: { session, source, declared, model } }) => [
      short([scope, session, source, declared]),
      short(model),
    ]);
  }

  /**
   * The indexes of all the files that are like those of some rows: one array for each such set. The rows of a cycle may
   * differ in their models, which are then merged. Undefined if they differ in more.
   */
  filesFor(rows: readonly number[]): readonly number[] | undefined {
    const own = rows.map((row) => this.needs[fileIndexAt(this.pinned, row)]!);
    const [tenancy] = own[0]!;
    if (own.some(([other]) => other !== tenancy)) return undefined;
    const models = [...new Set(own.map(([, model]) => model))].sort();
    return getOrAdd(this.known, `${tenancy}/${models.join()}`, () =>
      this.needs.flatMap(([other, model], index) => (other === tenancy && models.includes(model) ? index : [])),
    );
  }
}
