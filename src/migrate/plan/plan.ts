// Compiles a migration, once for a run, into the plan from which `row/` builds each row. The steps are: find the fields
// in the file, make the parts, assign lists, plan the links, and give each part the shape that the writer needs.

import { RowgraftError } from '../../errors.js';
import { joinShape } from '../../graph/flat/assemble.js';
import { type Shape, suppliedKeys } from '../../graph/flat/node.js';
import { findType, typeNamed, withPlace } from '../../model/names.js';
import { limitByChain } from '../../model/scope-chains.js';
import { type CompiledModel, primaryKeyOf, type RecordType } from '../../model/types.js';
import { EXTERNAL_ID } from '../../model/virtual-columns.js';
import type { Cell, FileOutline } from '../cells/source-row.js';
import type { Migration } from '../definition/migration.js';
import { compileParts, implyValues } from './compile-parts.js';
import { compileFields, type Field } from './fields.js';
import { checkLabels } from './labels.js';
import { isDirect, type Link, type LinkPlan, planLinks } from './link-plan.js';
import { assignLists } from './lists.js';
import { isChild, type Part } from './parts.js';
import { Paths } from './paths.js';
import { assignShapes, type Restrictions } from './shapes.js';
import { compileSkipping } from './skipping.js';

/** A migration bound to a model and a header, so that nothing is looked up by name for a row. */
export interface Plan extends LinkPlan {
  readonly migration: Migration;
  readonly model: CompiledModel;
  readonly header: readonly string[];
  readonly fields: readonly Field[];
  /** The places of the columns that no field reads. */
  readonly unmapped: readonly number[];
  /** The first part is the target. */
  readonly parts: readonly Part[];
  /** The parts that start a path. */
  readonly roots: readonly Part[];
  /** Every reference that a row can set: along paths, to owners, and between other records. */
  readonly allLinks: readonly Link[];
  /** The shapes of many-to-many memberships, by join type. */
  readonly joins: ReadonlyMap<RecordType, Shape>;
  readonly restrictions: Restrictions;
  /**
   * Whether `input.skip` leaves a row out. Malformed rows are tested too, because a row of totals may have too few
   * cells.
   */
  readonly skips?: (cells: readonly Cell[]) => boolean;
}

/** Throws a `RowgraftError` that names the place of the first mistake. */
export function compilePlan(model: CompiledModel, migration: Migration, file: FileOutline): Plan {
  const paths = withPlace(migration.target.place, () => new Paths(model, migration.target.name));
  const restrictions = resolveRestrictions(model, paths, migration);
  const listedLinks = migration.links
    ?.map(({ name, place }) => withPlace(place, () => paths.link(name)))
    .filter(({ reference }) => !reference.owner && !reference.inverse.owner);

  const fields = compileFields(migration, file);
  const parts = compileParts(paths, migration, fields);
  const writtenByExport = (migration.writtenByExport ?? []).flatMap((name) => findType(model, name) ?? []);
  for (const written of [...parts.roots.map(({ type }) => type), ...writtenByExport]) limitByChain(written);
  assignLists(parts);
  const { ownerships, links } = planLinks(parts, listedLinks);
  implyValues(model, parts, migration.input);
  const pathLinks = parts.all
    .filter(isChild)
    .map((to) => ({ from: to.parent.part, reference: to.parent.reference, to }));
  const ownerLinks = ownerships.flatMap(({ ways }) => ways.filter(isDirect).map(({ firstLink }) => firstLink));
  const allLinks = [...pathLinks, ...ownerLinks, ...links];
  assignShapes(parts, allLinks, restrictions, migration);
  checkLabels(parts.all, allLinks);
  checkExternalIds(parts.all, migration);
  checkOnly(parts.target, migration);

  const joins = new Map(allLinks.flatMap(({ reference: { join } }) => (join ? [[join.type, joinShape(join)]] : [])));
  const mapped = new Set(fields.flatMap(({ places }) => places));
  const unmapped = file.header.flatMap((heading, place) => (heading === '' || mapped.has(place) ? [] : place));
  const mapping = { migration, model, header: file.header, fields, unmapped, parts: parts.all, roots: parts.roots };
  return { ...mapping, ownerships, links, allLinks, joins, restrictions, skips: compileSkipping(migration, file) };
}

function resolveRestrictions(model: CompiledModel, paths: Paths, migration: Migration): Restrictions {
  const lookup = migration.lookup.map(({ name, place }) => {
    const isReference = name.includes('.') || namesOnlyReference(model, paths.target, name);
    return withPlace(place, () => (isReference ? paths.link(name).reference : typeNamed(model, name)));
  });
  const keep = migration.keep.map(({ name, place }) => withPlace(place, () => typeNamed(model, name)));
  return { lookup: new Set(lookup), keep: new Set(keep) };
}

/** Whether a name is that of one of the target's references, and of no type. */
function namesOnlyReference(model: CompiledModel, target: RecordType, name: string): boolean {
  return (
    target.references.some((reference) => reference.name === name) && !model.types.some((type) => type.name === name)
  );
}

export function shapesOf(plan: Plan): Shape[] {
  return [...plan.parts.map((part) => part.shape), ...plan.joins.values()];
}

/** Refuses `only` where the target has no key to be found by. */
function checkOnly({ type, shape }: Part, { only }: Migration): void {
  if (!only || suppliedKeys(shape).length > 0) return;
  throw new RowgraftError(
    `only: no row could find its ${type.name}, since the migration fills none of its keys. Map one, or name one with \`key\` under \`model\`.`,
  );
}

function checkExternalIds(parts: readonly Part[], { source }: Migration): void {
  for (const { type, assignments } of parts) {
    const given = assignments.find(({ column }) => column === EXTERNAL_ID);
    if (!given) continue;
    const place = given.field?.mapping.place ?? 'defaults';
    if (source === undefined) {
      throw new RowgraftError(
        `${place}: @id needs the name of the system that the ids are from, as in \`source: old-crm\`.`,
      );
    }
    if (!primaryKeyOf(type)) {
      throw new RowgraftError(`${place}: ${type.name} has no primary key for an @id to stand for.`);
    }
  }
}
