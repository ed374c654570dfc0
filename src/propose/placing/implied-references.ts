// Finds references that only the names of columns imply, as `company_id` does in a schema with no foreign keys.

import { splitWords, wordsOf } from '../../migrate/cells/words.js';
import { findNamed, looseName, singularOf } from '../../model/names.js';
import type { Refinements } from '../../model/spec.js';
import { type Column, type CompiledModel, holdsKey, primaryKeyOf, type RecordType } from '../../model/types.js';

/** In a table of `WORKERS`, a column named after one of these refers to the same table. */
const SUPERIORS = new Set(['manager', 'supervisor', 'reportsto']);
const WORKERS = new Set(['employee', 'staff', 'user', 'people', 'person']);

/** `company` for `company_id` or `companyId`. */
export function stemOfId({ name }: Column): string | undefined {
  return /^(.+?)(?:_id|_ID|Id|(?<=[a-z])ID)$/.exec(name)?.[1];
}

/** Whether a column holds whole numbers. */
export function isWhole({ kind }: Column): boolean {
  return kind === 'integer' || kind === 'bigint';
}

export function isForeignKey(type: RecordType, column: Column): boolean {
  return type.references.filter(holdsKey).some(({ foreignKey }) => foreignKey.columns.includes(column));
}

function tableCalled({ types }: CompiledModel, stem: string): RecordType | undefined {
  return types.find(
    ({ name, spec }) => !spec.isPartition && [name, singularOf(name)].map(looseName).includes(looseName(stem)),
  );
}

/** Whether a column holds the ids of another table, as `manager_staff_id` does with or without a foreign key. */
export function holdsOtherIds(model: CompiledModel, type: RecordType, column: Column): boolean {
  const table = tableCalled(model, splitWords(stemOfId(column) ?? '').at(-1) ?? '');
  return isForeignKey(type, column) || (table !== undefined && table !== type);
}

/**
 * The table that a column such as `owner_id` refers to. There is none if the table also has `owner_type`, since the
 * referenced table then differs from record to record.
 */
function impliedTable(model: CompiledModel, type: RecordType, column: Column, stem: string): RecordType | undefined {
  if (isForeignKey(type, column) || column.computed || findNamed(type.columns, `${stem}_type`)) return undefined;
  const isToItself =
    looseName(stem) === 'parent' || (SUPERIORS.has(looseName(stem)) && WORKERS.has(wordsOf(type.name).at(-1) ?? ''));
  const referenced = tableCalled(model, stem) ?? (isToItself ? type : undefined);
  if (!referenced || (referenced === type && !isToItself)) return undefined;
  const [id, ...more] = primaryKeyOf(referenced)?.columns ?? [];
  if (!id || more.length > 0) return undefined;
  return id.kind === column.kind || (isWhole(id) && isWhole(column)) ? referenced : undefined;
}

/** The references that columns' names imply, and that no foreign key declares. */
export function impliedReferences(model: CompiledModel): Refinements {
  return Object.fromEntries(
    model.types.flatMap((type) => {
      const references = type.columns.flatMap((column) => {
        const stem = stemOfId(column);
        if (stem === undefined || type.spec.isPartition) return [];
        const to = impliedTable(model, type, column, stem);
        return to && !to.name.includes('.') ? [[stem, { to: to.name, column: column.name }] as const] : [];
      });
      return references.length > 0 ? [[type.name, { references: Object.fromEntries(references) }]] : [];
    }),
  );
}
