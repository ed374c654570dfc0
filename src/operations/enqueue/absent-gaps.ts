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
import { planFor } from '../../run/tables.js';

// An optional file or column that the input lacks says nothing of its records, so they must not count as absent.

/** A migration whose optional file is missing, with the plan that it would have had, if that can be told. */
export interface MissingFile {
  readonly pattern: string;
  readonly plan?: Plan;
}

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

/** Whether two scopes, as `scopeKey` writes them, can hold the same record. */
export function scopesOverlap(one: string, other: string): boolean {
  const ours = JSON.parse(one) as Record<string, string>;
  return Object.entries(JSON.parse(other) as object).every(([name, value]) => (ours[name] ?? value) === value);
}

/** What the input lacks that would have given records of the table in this scope, if anything. */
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
  // Where the records have a list of their own, a mere reference to one adds nothing to it.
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

function isReference({ parent }: Part): boolean {
  return parent !== undefined && !leadsToDependents(parent.reference);
}

/** Without its id, or without any key, a row would be added beside its record, which would then be absent. */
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
