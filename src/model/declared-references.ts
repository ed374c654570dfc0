import { RowgraftError } from '../errors.js';
import { suggestion } from '../text.js';
import { at, columnNamed, findNamed, typeNamed } from './names.js';
import type { DeclaredReference, ForeignKeySpec, Refinement, TypeSpec } from './spec.js';
import { type CompiledModel, primaryKeyOf, type RecordType } from './types.js';
import { canonicalText } from './values/canonical.js';

/** A table's description with the references that a refinement declares, as foreign keys. */
export function withReferences(
  model: CompiledModel,
  type: RecordType,
  name: string,
  references: NonNullable<Refinement['references']>,
): TypeSpec {
  let { foreignKeys } = type.spec;
  for (const [property, given] of Object.entries(references)) {
    const key = at(`model.${name}.references.${property}`, () =>
      foreignKeyOf(model, type, property, typeof given === 'string' ? { to: given } : given),
    );
    // A foreign key that is there after all only takes the name.
    const real = foreignKeys.find(
      ({ columns, referencedTable: target, declared }) =>
        !declared && target === key.referencedTable && columns.join() === key.columns.join(),
    );
    foreignKeys = real
      ? foreignKeys.map((other) =>
          other === real ? { ...real, name: property, owner: key.owner, fixed: key.fixed } : other,
        )
      : [...foreignKeys, key];
  }
  return { ...type.spec, foreignKeys };
}

function foreignKeyOf(
  model: CompiledModel,
  type: RecordType,
  name: string,
  declared: DeclaredReference,
): ForeignKeySpec {
  const [typeName = '', targetName] = declared.to.split(/\.(.*)/);
  const to = typeNamed(model, typeName);
  const targets = targetName === undefined ? primaryKeyOf(to)?.columns : [columnNamed(to, targetName)];
  if (!targets)
    throw new RowgraftError(`${to.name} has no primary key: name the column, as in ${typeName}.${to.columns[0]?.name}`);

  const own =
    declared.column === undefined ? findNamed(type.columns, `${name}_id`) : columnNamed(type, declared.column);
  if (!own) {
    const known = type.columns.map((column) => column.name);
    throw new RowgraftError(
      `${type.name} has no column ${name}_id: name one with \`column\`. ${suggestion(`${name}_id`, known)}`,
    );
  }
  // The other parts of a key such as (account_id, id) have the same names on both sides.
  const last = targets.find((target) => target.name === 'id') ?? targets.at(-1);
  const fixed = Object.entries(declared.with ?? {}).map(([other, text]) => {
    const column = columnNamed(type, other);
    return [column.name, canonicalText(column, text)];
  });
  return {
    name,
    columns: targets.map((target) => (target === last ? own : columnNamed(type, target.name)).name),
    referencedTable: to.name,
    referencedColumns: targets.map((target) => target.name),
    declared: true,
    fixed: Object.fromEntries(fixed),
    owner: declared.owner,
  };
}
