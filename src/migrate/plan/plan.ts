import { RowgraftError } from '../../errors.js';
import { joinShape } from '../../graph/flat/assemble.js';
import { type Shape, suppliedKeys } from '../../graph/flat/node.js';
import { typeNamed, withPlace } from '../../model/names.js';
import { type CompiledModel, primaryKeyOf, type RecordType } from '../../model/types.js';
import { EXTERNAL_ID } from '../../model/virtual-columns.js';
import type { Cell, FileOutline } from '../cells/source-row.js';
import type { Migration } from '../definition/migration.js';
import { compileParts, implyValues } from './compile-parts.js';
import { compileFields, type Field } from './fields.js';
import { checkLabels } from './labels.js';
import { type Link, type LinkPlan, planLinks } from './link-plan.js';
import { assignLists } from './lists.js';
import type { Part } from './parts.js';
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
  /** The first is the target. */
  readonly parts: readonly Part[];
  readonly roots: readonly Part[];
  /** Every reference that a row can set: along paths, to owners, and between other records. */
  readonly allLinks: readonly Link[];
  /** The shapes of many-to-many memberships, by join type. */
  readonly joins: ReadonlyMap<RecordType, Shape>;
  readonly restrictions: Restrictions;
  /** Whether `input.skip` leaves a row out. A row of totals may be short, so even one that could not be read. */
  readonly skips?: (cells: readonly Cell[]) => boolean;
}

/** Throws a `RowgraftError` that names the place of the first mistake. */
export function compilePlan(model: CompiledModel, migration: Migration, file: FileOutline): Plan {
  const paths = withPlace(migration.target.place, () => new Paths(model, migration.target.name));
  const { target } = paths;
  const lookup = migration.lookup.map(({ name, place }) =>
    withPlace(place, () =>
      name.includes('.') || namesOnlyReference(model, target, name)
        ? paths.link(name).reference
        : typeNamed(model, name),
    ),
  );
  const keep = migration.keep.map(({ name, place }) => withPlace(place, () => typeNamed(model, name)));
  const chosen = migration.links
    ?.map(({ name, place }) => withPlace(place, () => paths.link(name)))
    .filter(({ reference }) => !reference.owner && !reference.inverse.owner);

  const fields = compileFields(migration, file);
  const parts = compileParts(paths, migration, fields);
  assignLists(parts);
  const { ownerships, links } = planLinks(parts, chosen);
  implyValues(model, parts, migration.input);
  const allLinks = [
    ...parts.all.flatMap((to) => (to.parent ? [{ from: to.parent.part, reference: to.parent.reference, to }] : [])),
    ...ownerships.flatMap(({ ways }) => ways.filter((way) => way.length === 1).flat()),
    ...links,
  ];
  const restrictions = { lookup: new Set(lookup), keep: new Set(keep) };
  assignShapes(parts, allLinks, restrictions, migration);
  checkLabels(parts.all, allLinks);
  checkExternalIds(parts.all, migration);
  if (migration.only && suppliedKeys(parts.target.shape).length === 0) {
    throw new RowgraftError(
      `only: no row could find its ${target.name}, since the migration fills none of its keys. Map one, or name one with \`key\` under \`model\`.`,
    );
  }
  const joins = new Map(allLinks.flatMap(({ reference: { join } }) => (join ? [[join.type, joinShape(join)]] : [])));
  const mapped = new Set(fields.flatMap(({ places }) => places));
  const unmapped = [...file.header.keys()].filter((place) => file.header[place] !== '' && !mapped.has(place));
  const mapping = { migration, model, header: file.header, fields, unmapped, parts: parts.all, roots: parts.roots };
  return { ...mapping, ownerships, links, allLinks, joins, restrictions, skips: compileSkipping(migration, file) };
}

function namesOnlyReference(model: CompiledModel, target: RecordType, name: string): boolean {
  return (
    target.references.some((reference) => reference.name === name) && !model.types.some((type) => type.name === name)
  );
}

export function shapesOf(plan: Plan): Shape[] {
  return [...plan.parts.map((part) => part.shape), ...plan.joins.values()];
}

function checkExternalIds(parts: readonly Part[], { source }: Migration): void {
  for (const { type, assignments } of parts) {
    const given = assignments.find(({ column }) => column === EXTERNAL_ID);
    if (!given) continue;
    const place = given.field?.mapping.place ?? 'defaults';
    if (source === undefined)
      throw new RowgraftError(
        `${place}: @id needs the name of the system that the ids are from, as in \`source: old-crm\`.`,
      );
    if (!primaryKeyOf(type))
      throw new RowgraftError(`${place}: ${type.name} has no primary key for an @id to stand for.`);
  }
}
