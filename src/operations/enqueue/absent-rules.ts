// Turns the `absent` entries of a run's migrations into the rules that the run keeps, one for each table and scope.

import { RowgraftError } from '../../errors.js';
import type { LoadedMigration } from '../../input/migration/load.js';
import { fullText, message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import type { AbsentEntry } from '../../migrate/definition/migration.js';
import type { Plan } from '../../migrate/plan/plan.js';
import { writtenValue } from '../../migrate/plan/property-reader.js';
import { columnNamed, findType, typeNamed, withPlace } from '../../model/names.js';
import { holdersOf, isScoped, scopeKey } from '../../model/scope.js';
import type { TypeSpec } from '../../model/spec.js';
import {
  type Column,
  columnsSetBy,
  holdsKey,
  type Key,
  ownersOf,
  type RecordType,
  type Reference,
  scopeText,
  storedType,
} from '../../model/types.js';
import { isDated } from '../../model/values/notation.js';
import { EXTERNAL_ID } from '../../model/virtual-columns.js';
import { identityOf } from '../../postgres/statements/stamps.js';
import { type AbsentRule, leadingFileOf, typeOfRule } from '../../run/absent-rule.js';
import { targetPartOf, writtenTypes } from '../../run/plans.js';
import { listingColumns } from '../../writer/plan/columns.js';
import { gapIn, missingFile } from './absent-gaps.js';

/**
 * `plans` are those of the run's files, in order. Refuses an entry whose records could not be judged, or not be
 * restored.
 */
export function absentRules(
  plans: readonly Plan[],
  migrations: readonly LoadedMigration[],
  catalogue: readonly TypeSpec[],
): { rules: AbsentRule[]; warnings: Message[] } {
  const { rules, servedPlaces } = rulesOfFiles(plans);
  const withoutFile = migrations.filter(({ migration }) => !plans.some((plan) => plan.migration === migration));
  // An entry that an export shares among its files stands in each of their migrations, under one place.
  const entries = new Map(migrations.flatMap(({ migration }) => migration.absent).map((entry) => [entry.place, entry]));
  const warnings = [...entries.values()]
    .filter(({ place }) => !servedPlaces.has(place))
    .map((entry) => idleEntryWarning(entry, plans, withoutFile.length > 0));

  const missingFiles =
    rules.length > 0
      ? withoutFile.map(({ migration, entry }) => missingFile(catalogue, migration, entry!.pattern))
      : [];
  const planOf = (rule: AbsentRule): Plan => plans[leadingFileOf(rule)]!;
  const complete: AbsentRule[] = [];
  for (const rule of rules) {
    const { model, migration } = planOf(rule);
    const gap = gapIn(plans, missingFiles, rule.relation, scopeKey(model, migration.scope));
    if (gap) warnings.push(message('absent-input-incomplete', { table: rule.table, pattern: gap.pattern }));
    else complete.push(rule);
  }
  return { rules: referrersFirst(complete, planOf), warnings };
}

/** The rules for the entries whose records some file gives, and the places of those entries. */
function rulesOfFiles(plans: readonly Plan[]): { rules: AbsentRule[]; servedPlaces: Set<string> } {
  const rules = new Map<string, AbsentRule>();
  const servedPlaces = new Set<string>();
  for (const [fileIndex, plan] of plans.entries()) {
    for (const entry of plan.migration.absent) {
      const type = withPlace(entry.place, () => findType(plan.model, entry.name));
      if (!type || !gives(plan, type)) continue;
      servedPlaces.add(entry.place);
      const rule = { ...withPlace(entry.place, () => ruleFor(plan, type, entry)), files: [fileIndex] };
      const name = JSON.stringify([rule.relation, scopeKey(plan.model, plan.migration.scope), plan.migration.session]);
      const known = rules.get(name);
      if (known && actionOf(known) !== actionOf(rule)) {
        throw new RowgraftError(`${entry.place}: another file says otherwise of ${type.name}.`);
      }
      rules.set(name, known ? mergedRule(known, rule) : rule);
    }
  }
  return { rules: [...rules.values()], servedPlaces };
}

function actionOf({ values, times }: AbsentRule): string {
  return JSON.stringify([values, times]);
}

/** The rule for a table that several files give. A further file can only narrow what is judged. */
function mergedRule(known: AbsentRule, added: AbsentRule): AbsentRule {
  const holders = new Map([...known.holders, ...added.holders].map((holder) => [holder.reference, holder]));
  return {
    ...added,
    files: [...known.files, ...added.files],
    holders: [...holders.values()],
    space: known.space ?? added.space,
  };
}

/** An entry whose records no file gives is a mistake, unless an optional file or column would have given them. */
function idleEntryWarning({ name, place }: AbsentEntry, plans: readonly Plan[], lacksFile: boolean): Message {
  const type = withPlace(place, () => typeNamed(plans[0]!.model, name));
  const isMapped = plans.some((plan) => writtenTypes(plan).some((written) => written === findType(plan.model, name)));
  if (lacksFile || isMapped) return message('absent-type-not-given', { table: type.name });
  throw new RowgraftError(`${place}: no row gives a record of ${type.name}, so all of them would be absent.`);
}

/** Orders rules so that a record is deleted before the records that it refers to. */
function referrersFirst(rules: readonly AbsentRule[], planOf: (rule: AbsentRule) => Plan): AbsentRule[] {
  const refers = (rule: AbsentRule, other: AbsentRule): boolean =>
    typeOfRule(planOf(rule).model, rule).references.some(
      ({ to, foreignKey }) => foreignKey && to.spec.table === other.relation,
    );
  // The length of the longest chain of rules that refer to this one. `passed` keeps a cycle from being followed for
  // ever.
  const depth = (rule: AbsentRule, passed: readonly AbsentRule[]): number => {
    const referrers = rules.filter((other) => !passed.includes(other) && refers(other, rule));
    return Math.max(0, ...referrers.map((other) => 1 + depth(other, [...passed, other])));
  };
  return rules.toSorted((a, b) => depth(a, [a]) - depth(b, [b]));
}

/**
 * Whether a file's rows give records of a type. They do not if the file lacks the optional columns that would give
 * them.
 */
function gives({ parts, allLinks }: Plan, type: RecordType): boolean {
  return (
    parts.some(
      ({ shape, index, isMissing }) =>
        shape.type === storedType(type) && !isMissing && (shape.mode !== 'find' || index === 0),
    ) || allLinks.some(({ from, reference, to }) => reference.join?.type === type && !from.isMissing && !to.isMissing)
  );
}

function ruleFor(plan: Plan, type: RecordType, { values }: AbsentEntry): Omit<AbsentRule, 'files'> {
  if (
    type.subtype?.supertype ||
    plan.parts.some((part) => part.shape.type === storedType(type) && part.type.subtype?.supertype)
  )
    throw new RowgraftError(`${type.name} shares its table with other types, whose records would be absent too.`);
  const stored = storedType(type);
  const holders = holdersToMatch(plan, stored);
  for (const judged of [stored, ...holders.map(({ to }) => to)]) {
    // A record that is only to be deleted can be listed by all its values, if it has no key.
    const columns = !values && judged === stored ? listingColumns(judged) : identityOf(judged);
    if (columns.length === 0) {
      throw new RowgraftError(
        `${judged.name} has no key whose columns are never empty, so there is no telling which of its records a row matched.`,
      );
    }
  }
  if (!stored.spec.traceable)
    throw new RowgraftError(
      `${fullText(message('table-not-journalled', { table: stored.name }))} So \`absent\` does not touch it.`,
    );
  const fixedValues: Record<string, string | null> = Object.create(null);
  const times: string[] = [];
  for (const [name, text] of Object.entries(values ?? {})) {
    const column = checkedColumn(stored, name, text);
    if (text === 'now' && isDated(column)) times.push(column.name);
    else fixedValues[column.name] = text === null ? null : writtenValue(column, text, plan.migration.input);
  }
  const relation = stored.spec.table;
  const givesIds = plan.parts.some(
    ({ shape }) => shape.type === stored && shape.columns.includes(EXTERNAL_ID) && shape.mode !== 'find',
  );
  if (plan.migration.scope.length > 0 && !givesIds && ![stored, ...holders.map(({ to }) => to)].some(isScoped))
    throw new RowgraftError(
      `${stored.name} is shared by every scope, so the records that others use would be absent too.`,
    );
  return {
    table: stored.name,
    relation,
    values: values && fixedValues,
    times: values && times,
    holders: holders.map(({ name, to }) => ({ reference: name, relation: to.spec.table })),
    space: givesIds
      ? { source: plan.migration.source!, scope: scopeKey(plan.model, plan.migration.scope), relation }
      : undefined,
  };
}

function checkedColumn(type: RecordType, name: string, text: string | null): Column {
  const column = columnNamed(type, name);
  const isFixed = column.computed || identityOf(type).includes(column) || scopeText(type, column) !== undefined;
  if (isFixed || (text === null && !column.nullable))
    throw new RowgraftError(`${type.name}.${column.name} cannot be ${isFixed ? 'changed' : 'empty'}.`);
  return column;
}

/**
 * The references by which a type's records belong to others: from a dependent to its owners, or from a table of pairs
 * to the target. Such a record is judged only if a row has matched the record that it belongs to.
 */
function holdersToMatch(plan: Plan, type: RecordType): Reference[] {
  const { allLinks } = plan;
  const target = targetPartOf(plan).shape.type;
  const sides = type.references
    .filter(holdsKey)
    .filter(({ foreignKey }) => foreignKey.columns.some((column) => scopeText(type, column) === undefined));
  const joining = sides.flatMap(columnsSetBy);
  const isPairKey = ({ columns }: Key): boolean =>
    columns.every((column) => joining.includes(column) || scopeText(type, column) !== undefined) &&
    sides.filter(({ foreignKey }) => foreignKey.columns.every((column) => columns.includes(column))).length > 1;
  const toTarget =
    type !== target && (holdersOf(type).needsAll || type.keys.some(isPairKey))
      ? sides.filter(({ to }) => to === target)
      : [];
  // If both sides lead to the target's type, as with friends, only the side of the row's own record counts.
  const rowSides = toTarget.filter((side) =>
    allLinks.some(
      ({ from, reference, to }) =>
        (from.index === 0 && (reference.join?.near ?? reference.inverse) === side) ||
        (to.index === 0 && (reference.join?.far ?? reference) === side),
    ),
  );
  if (toTarget.length > 0) return rowSides.length > 0 ? rowSides : toTarget;
  const nears = allLinks.flatMap(({ reference: { join } }) => (join?.type === type ? join.near : []));
  return nears.length > 0 ? [...new Set(nears)] : ownersOf(type);
}
