import { RowgraftError } from '../../errors.js';
import type { LoadedMigration } from '../../input/migration/load.js';
import { fullText, message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import type { AbsentEntry } from '../../migrate/definition/migration.js';
import { type Plan, shapesOf } from '../../migrate/plan/plan.js';
import { writtenValue } from '../../migrate/plan/property-reader.js';
import { columnNamed, findType, typeNamed, withPlace } from '../../model/names.js';
import { holdersOf, isScoped, scopeKey } from '../../model/scope.js';
import type { TypeSpec } from '../../model/spec.js';
import {
  type Column,
  columnsSetBy,
  type CompiledModel,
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
import type { AbsentRule } from '../../run/pinned.js';
import { listingColumns } from '../../writer/plan/columns.js';
import { gapIn, missingFile } from './absent-gaps.js';

/** What the migrations' `absent` comes to for a run's files. It refuses what could not be judged, or not be undone. */
export function absentRules(
  plans: readonly Plan[],
  migrations: readonly LoadedMigration[],
  catalogue: readonly TypeSpec[],
): { rules: AbsentRule[]; warnings: Message[] } {
  const rules = new Map<string, AbsentRule>();
  const served = new Set<string>();
  plans.forEach((plan, index) => {
    for (const entry of plan.migration.absent) {
      const type = withPlace(entry.place, () => findType(plan.model, entry.name));
      if (!type || !gives(plan, type)) continue;
      served.add(entry.place);
      const rule = withPlace(entry.place, () => ruleFor(plan, type, entry));
      const name = JSON.stringify([rule.relation, scopeKey(plan.model, plan.migration.scope), plan.migration.session]);
      const known = rules.get(name);
      const action = ({ values, times }: AbsentRule): string => JSON.stringify([values, times]);
      if (known && action(known) !== action(rule))
        throw new RowgraftError(`${entry.place}: another file says otherwise of ${type.name}.`);
      // Each file can only narrow what is judged.
      const holders = new Map([...(known?.holders ?? []), ...rule.holders].map((holder) => [holder.reference, holder]));
      rules.set(name, {
        ...rule,
        files: [...(known?.files ?? []), index],
        holders: [...holders.values()],
        space: known?.space ?? rule.space,
      });
    }
  });

  const unused = migrations.filter(({ migration }) => !plans.some((plan) => plan.migration === migration));
  const idle = new Map(migrations.flatMap(({ migration }) => migration.absent).map((entry) => [entry.place, entry]));
  const warnings = [...idle.values()].flatMap(({ name, place }) => {
    if (served.has(place)) return [];
    const type = withPlace(place, () => typeNamed(plans[0]!.model, name));
    if (
      unused.length > 0 ||
      plans.some((plan) =>
        shapesOf(plan).some((shape) => shape.type === findType(plan.model, name) && shape.mode !== 'find'),
      )
    )
      return message('absent-type-not-given', { table: type.name });
    throw new RowgraftError(`${place}: no row gives a ${type.name}, so all of them would be absent.`);
  });
  const missing =
    rules.size > 0 ? unused.map(({ migration, entry }) => missingFile(catalogue, migration, entry!.pattern)) : [];
  for (const [name, { files, relation, table }] of rules) {
    const { model, migration } = plans[files[0]!]!;
    const gap = gapIn(plans, missing, relation, scopeKey(model, migration.scope));
    if (gap === undefined) continue;
    rules.delete(name);
    warnings.push(message('absent-input-incomplete', { table, pattern: gap.pattern }));
  }
  // A record is deleted before those that it refers to.
  const refers = (rule: AbsentRule, other: AbsentRule): boolean =>
    typeOfRule(plans[rule.files[0]!]!.model, rule).references.some(
      ({ to, foreignKey }) => foreignKey && to.spec.table === other.relation,
    );
  const all = [...rules.values()];
  const depth = (rule: AbsentRule, passed: readonly AbsentRule[]): number =>
    Math.max(
      0,
      ...all.flatMap((other) =>
        passed.includes(other) || !refers(other, rule) ? [] : 1 + depth(other, [...passed, other]),
      ),
    );
  return { rules: all.sort((a, b) => depth(a, [a]) - depth(b, [b])), warnings };
}

export function typeOfRule({ types }: CompiledModel, { relation, table }: AbsentRule): RecordType {
  const type = types.find(({ spec }) => spec.table === relation);
  if (type) return type;
  throw new RowgraftError(`the table ${table} is gone`);
}

/** Not where the file lacks the optional columns that would give the records, or their memberships. */
function gives({ parts, allLinks }: Plan, type: RecordType): boolean {
  return (
    parts.some(
      ({ shape, index, isMissing }) =>
        shape.type === storedType(type) && !isMissing && (shape.mode !== 'find' || index === 0),
    ) || allLinks.some(({ from, reference, to }) => reference.join?.type === type && !from.isMissing && !to.isMissing)
  );
}

function ruleFor(plan: Plan, type: RecordType, { values }: AbsentEntry): AbsentRule {
  if (
    type.subtype?.supertype ||
    plan.parts.some((part) => part.shape.type === storedType(type) && part.type.subtype?.supertype)
  )
    throw new RowgraftError(`${type.name} shares its table with other types, whose records would be absent too.`);
  const stored = storedType(type);
  const holders = holdersToMatch(plan, stored);
  for (const one of [stored, ...holders.map(({ to }) => to)]) {
    if ((values || one !== stored ? identityOf(one) : listingColumns(one)).length === 0)
      throw new RowgraftError(
        `${one.name} has no key whose columns are never empty, so there is no telling which of its records a row matched.`,
      );
  }
  if (!stored.spec.traceable)
    throw new RowgraftError(
      `${fullText(message('table-not-journalled', { table: stored.name }))} So \`absent\` does not touch it.`,
    );
  const entries = Object.entries(values ?? {}).map(
    ([name, text]) => [checkedColumn(stored, name, text), text] as const,
  );
  const isTime = ([column, text]: (typeof entries)[number]): boolean => text === 'now' && isDated(column);

  const fixed = entries
    .filter((entry) => !isTime(entry))
    .map(([column, text]) => [column.name, text === null ? null : writtenValue(column, text, plan.migration.input)]);
  const relation = stored.spec.table;
  const givesIds = plan.parts.some(
    ({ shape }) => shape.type === stored && shape.columns.includes(EXTERNAL_ID) && shape.mode !== 'find',
  );
  if (plan.migration.scope.length > 0 && !givesIds && ![stored, ...holders.map(({ to }) => to)].some(isScoped))
    throw new RowgraftError(
      `${stored.name} is shared by every scope, so the records that others use would be absent too.`,
    );
  return {
    files: [],
    table: stored.name,
    relation,
    values: values && Object.fromEntries(fixed),
    times: values && entries.filter(isTime).map(([{ name }]) => name),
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

/** The references from a dependent to its owners, or from a table that joins the target to another to the target. */
function holdersToMatch({ parts, allLinks }: Plan, type: RecordType): Reference[] {
  const target = parts[0]!.shape.type;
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
  // Where both sides lead to the target's type, the one that the row's own record is on.
  const own = toTarget.filter((side) =>
    allLinks.some(
      ({ from, reference, to }) =>
        (from.index === 0 && (reference.join?.near ?? reference.inverse) === side) ||
        (to.index === 0 && (reference.join?.far ?? reference) === side),
    ),
  );
  if (toTarget.length > 0) return own.length > 0 ? own : toTarget;
  const nears = allLinks.flatMap(({ reference: { join } }) => (join?.type === type ? join.near : []));
  return nears.length > 0 ? [...new Set(nears)] : ownersOf(type);
}
