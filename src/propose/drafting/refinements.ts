// Drafts the migration's `model` section, which says what the tables do not: generated values, references that have no
// foreign key, and keys that have no index.

import { typeName } from '../../migrate/cells/words.js';
import { isChangeTime } from '../../model/refine.js';
import { type Column, holdsKey, type KeyedReference, primaryKeyOf, type RecordType } from '../../model/types.js';
import { isDated } from '../../model/values/notation.js';
import { quoted } from '../../text.js';
import { isForeignKey } from '../placing/implied-references.js';
import { type Placement, unfilled } from '../placing/placement.js';
import { selfReferenceKey } from '../placing/referred-keys.js';
import type { DraftRefinement } from './draft.js';

/** The generator for what Prisma, Rails or Django would put in a mandatory column that has no default. */
export function generatorFor(type: RecordType, column: Column): string | undefined {
  if (isDated(column) && (isChangeTime(column.name) || /created|inserted|^date_joined$/i.test(column.name))) {
    return 'now';
  }
  const key = primaryKeyOf(type)?.columns;
  const isId = key?.length === 1 && key[0] === column && !isForeignKey(type, column);
  const holdsUuid =
    column.kind === 'uuid' || (column.kind === 'text' && column.name === 'id' && (column.length ?? Infinity) >= 32);
  return isId && holdsUuid ? 'uuid' : undefined;
}

/** The references with no foreign key that a row would set, along a route or through their column. */
function declaredReferences({ routes, places }: Placement): Set<KeyedReference> {
  const followed = routes.flatMap(({ via }) => {
    if (!via) return [];
    const { join, inverse } = via.reference;
    return join ? [join.near, join.far] : [via.reference, inverse];
  });
  const filled = [...places.values()].flatMap(({ route, column }) =>
    route.type.references.filter(({ foreignKey }) => foreignKey?.columns.includes(column)),
  );
  return new Set([...followed, ...filled].filter(holdsKey).filter(({ foreignKey }) => foreignKey.declared));
}

/** What the migration must say under `model`, and what the user should check there. */
export function refinementsFor(placement: Placement): { model: Record<string, DraftRefinement>; doubts: string[] } {
  const model: Record<string, DraftRefinement> = {};
  const doubts: string[] = [];
  const refinementOf = (type: RecordType): DraftRefinement => {
    const name = typeName(type.name);
    model[name] ??= {};
    return model[name];
  };
  for (const route of placement.routes) {
    for (const column of unfilled(placement, route)) {
      const generator = generatorFor(route.type, column);
      if (!generator) continue;
      const refinement = refinementOf(route.type);
      refinement.generate ??= {};
      refinement.generate[column.name] = generator;
    }
  }
  for (const { from, to, name, foreignKey } of declaredReferences(placement)) {
    const refinement = refinementOf(from);
    refinement.references ??= {};
    refinement.references[name] = typeName(to.name);
    doubts.push(
      `${from.name}.${foreignKey.columns[0]!.name} has no foreign key, and is taken by its name to refer to ${to.name}. Check "references:".`,
    );
  }
  const { type } = placement.targetRoute;
  const key = selfReferenceKey(placement);
  if (key) {
    const subject = `Rows refer to each other by ${type.name}.${key.column.name}, which has no unique index`;
    if (!key.repeats) refinementOf(type).key = [key.column.name];
    doubts.push(
      key.repeats
        ? `${subject} and repeats in the file, so a row may find the wrong record or add one twice. Refer by another column.`
        : `${subject}, so it is proposed as the key: a row updates the record that has its ${quoted(key.column.name)}.`,
    );
  }
  return { model, doubts };
}
