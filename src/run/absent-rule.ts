// A migration's `absent`, as a run keeps it: one rule for each table whose unmatched records are changed or deleted.

import { RowgraftError } from '../errors.js';
import type { IdSpace } from '../ledger/writes/external-ids.js';
import type { CompiledModel, RecordType } from '../model/types.js';

/** A reference from a rule's table to the table of its owner, or to one side of a pair that it joins. */
export interface AbsentHolder {
  readonly reference: string;
  /** The qualified name of the table that the reference leads to. */
  readonly relation: string;
}

export interface AbsentRule {
  /** The indexes of the files that give the table's records. The first one's model, scope and session apply. */
  readonly files: readonly number[];
  /** The table's name in the model, and its qualified name in the database. */
  readonly table: string;
  readonly relation: string;
  /** The values to set, by column, in canonical text. If this is undefined, the records are deleted. */
  readonly values?: Readonly<Record<string, string | null>>;
  /** The columns that are set to the current time, where they are empty. */
  readonly times?: readonly string[];
  /** If there are any holders, a record is judged only if one of them leads to a record that a row has matched. */
  readonly holders: readonly AbsentHolder[];
  /** If this is given, a record is judged only if it has an `@id` in this space. */
  readonly space?: IdSpace;
}

/** The index of the file whose model, scope and session a rule works under. */
export function leadingFileOf({ files }: AbsentRule): number {
  return files[0]!;
}

export function typeOfRule({ types }: CompiledModel, { relation, table }: AbsentRule): RecordType {
  const type = types.find(({ spec }) => spec.table === relation);
  if (type) return type;
  throw new RowgraftError(`the table ${table} is gone`);
}

/** Whether two scopes, as `scopeKey` writes them, can hold the same record. */
export function scopesOverlap(scope: string, otherScope: string): boolean {
  const values = JSON.parse(scope) as Record<string, string>;
  return Object.entries(JSON.parse(otherScope) as object).every(([name, value]) => (values[name] ?? value) === value);
}
