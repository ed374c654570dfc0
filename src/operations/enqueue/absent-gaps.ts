// An optional file or column that the input lacks says nothing of its records, so those records must not count as
// absent. This file finds such gaps in the input.

import { RowgraftError } from '../../errors.js';
import { suppliedKeys } from '../../graph/flat/node.js';
import { wantedColumns } from '../../migrate/definition/columns.js';
import type { Migration } from '../../migrate/definition/migration.js';
import type { Part } from '../../migrate/plan/parts.js';
import type { Plan } from '../../migrate/plan/plan.js';
import { scopeKey } from '../../model/scope.js';
import type { TypeSpec } from '../../model/spec.js';
import { leadsToDependents } from '../../model/types.js';
import { EXTERNAL_ID } from '../../model/virtual-columns.js';
import { scopesOverlap } from '../../run/absent-rule.js';
import { planFor } from '../../run/tables.js';

/**
 * An optional file that the export lacks, with the plan that it would have had, if that can be told without the file.
 */
export interface MissingFile {
  readonly pattern: string;
  readonly plan?: Plan;
}

/** Plans a missing file as if it had just the columns that its migration reads. */
export function missingFile(catalogue: readonly TypeSpec[], migration: Migration, pattern: string): MissingFile {
  const header = wantedColumns(migration).map(({ column, headings }) => headings?.[0] ?? column);
  // Columns may be paths into JSON, which only a nested format follows.
  const tops = [...new Set(header.map((name) => name.split(/[.[]/)[0]!))];
  for (const outline of [{ format: 'csv', header } as const, { format: 'json', header: tops } as const]) {
    try {
      return { pattern, plan: planFor(catalogue, migration, outline) };
    } catch (error) {
      if (!(error instanceof RowgraftError)) throw error;
    }
  }
  return { pattern };
}

/**
 * Finds what the input lacks that would have given records of the table in this scope. The result has a `pattern` if
 * that is a file, and none if it is an optional column. It is undefined if there is no gap.
 */
export function gapIn(
  plans: readonly Plan[],
  missing: readonly MissingFile[],
  relation: string,
  scope: string,
): { pattern?: string } | undefined {
  const inScope = ({ model, migration }: Plan): boolean => scopesOverlap(scope, scopeKey(model, migration.scope));
  const givers = ({ parts }: Plan): Part[] =>
    parts.filter(({ shape, index }) => shape.type.spec.table === relation && (shape.mode !== 'find' || index === 0));
  const memberships = ({ allLinks }: Plan): Plan['allLinks'] =>
    allLinks.filter(({ reference }) => reference.join?.type.spec.table === relation);
  const present = plans.filter(inScope);
  // If the input lists the table's records in their own right, a missing reference to one of them hides nothing.
  const isListed = present.flatMap(givers).some((part) => !isReference(part) && !part.isMissing);
  const counts = (part: Part): boolean => !isListed || !isReference(part);

  const file = missing.find(
    ({ plan }) => !plan || (inScope(plan) && (givers(plan).some(counts) || memberships(plan).length > 0)),
  );
  if (file) return { pattern: file.pattern };
  const lacksColumn = present.some(
    (plan) =>
      givers(plan).some((part) => counts(part) && (part.isMissing || lacksKey(part))) ||
      memberships(plan).some(({ from, to }) => from.isMissing || to.isMissing),
  );
  return lacksColumn ? {} : undefined;
}

/** Whether a part's records are only reached through a path from a record that does not own them. */
function isReference({ parent }: Part): boolean {
  return parent !== undefined && !leadsToDependents(parent.reference);
}

/**
 * Whether missing columns leave a part without its `@id` or any key. Its rows would add new records, and the old would
 * be absent.
 */
function lacksKey({ shape, assignments }: Part): boolean {
  const lacking = assignments.flatMap(({ column, field, reader }) =>
    field?.source === 'missing' && !reader.fallback ? column : [],
  );
  const keys = suppliedKeys(shape);
  return (
    lacking.includes(EXTERNAL_ID) ||
    (keys.length > 0 && keys.every(({ columns }) => columns.some((column) => lacking.includes(column))))
  );
}
