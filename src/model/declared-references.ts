// Turns the `references` of a migration's `model` section, which have no constraint in the database, into descriptions
// of foreign keys. The rest of the model then treats them like real foreign keys.

import { RowgraftError } from '../errors.js';
import { suggestion } from '../text.js';
import { columnNamed, findNamed, typeNamed, withPlace } from './names.js';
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
    const key = withPlace(`model.${name}.references.${property}`, () =>
      foreignKeyOf(model, type, property, typeof given === 'string' ? { to: given } : given),
    );
    // If the database has this foreign key after all, the declaration only adds its name and options.
    const real = foreignKeys.find(
      ({ columns, referencedTable, declared }) =>
        !declared && referencedTable === key.referencedTable && columns.join() === key.columns.join(),
    );
    if (real) {
      const merged = { ...real, name: property, owner: key.owner, fixed: key.fixed };
      foreignKeys = foreignKeys.with(foreignKeys.indexOf(real), merged);
    } else {
      foreignKeys = [...foreignKeys, key];
    }
  }
  return { ...type.spec, foreignKeys };
}

function foreignKeyOf(
  model: CompiledModel,
  type: RecordType,
  name: string,
  declared: DeclaredReference,
): ForeignKeySpec {
  const [typeName = '', columnName] = declared.to.split(/\.(.*)/);
  const to = typeNamed(model, typeName);
  const referencedColumns = columnName === undefined ? primaryKeyOf(to)?.columns : [columnNamed(to, columnName)];
  if (!referencedColumns) {
    throw new RowgraftError(`${to.name} has no primary key: name the column, as in ${typeName}.${to.columns[0]?.name}`);
  }

  const holdingColumn =
    declared.column === undefined ? findNamed(type.columns, `${name}_id`) : columnNamed(type, declared.column);
  if (!holdingColumn) {
    const known = type.columns.map((column) => column.name);
    throw new RowgraftError(
      `${type.name} has no column ${name}_id: name one with \`column\`. ${suggestion(`${name}_id`, known)}`,
    );
  }
  // The other parts of a key such as (account_id, id) have the same names on both sides.
  const idColumn = referencedColumns.find((referenced) => referenced.name === 'id') ?? referencedColumns.at(-1);
  const fixed = Object.entries(declared.with ?? {}).map(([other, text]) => {
    const column = columnNamed(type, other);
    return [column.name, canonicalText(column, text)];
  });
  return {
    name,
    columns: referencedColumns.map(
      (referenced) => (referenced === idColumn ? holdingColumn : columnNamed(type, referenced.name)).name,
    ),
    referencedTable: to.name,
    referencedColumns: referencedColumns.map((referenced) => referenced.name),
    declared: true,
    fixed: Object.fromEntries(fixed),
    owner: declared.owner,
  };
}
