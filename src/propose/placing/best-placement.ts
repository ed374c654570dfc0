// Chooses the target when the user names none, by placing the file around every table and comparing the results.

import { sameWords, wordsOf } from '../../migrate/cells/words.js';
import type { Column, CompiledModel, RecordType } from '../../model/types.js';
import { type FieldProfile, valueCount } from '../reading/profile.js';
import { placeAround } from './place-around.js';
import { placedCount, placedOn, type Placement, unfilled } from './placement.js';

interface RatedPlacement {
  readonly placement: Placement;
  /** The file has the table's name. */
  readonly isNamesake: boolean;
  /** The table explains enough of the file to be its target. */
  readonly isPlausible: boolean;
  readonly score: number;
}

function rateTarget(type: RecordType, fields: readonly FieldProfile[], fileStem: string): RatedPlacement {
  const placement = placeAround(type, fields);
  const { targetRoute, routes, places } = placement;
  const onTarget = placedOn(places, targetRoute);
  // A table that only links other records may take no field itself.
  const needsTarget = onTarget.length > 0 || routes.filter(({ depth }) => depth === 1).length > 1;
  const isSurelyFilled = (keyColumn: Column): boolean =>
    keyColumn.name !== 'id' && onTarget.some(({ place }) => place.column === keyColumn && place.score > 0.95);
  const isIdentified = type.keys.some(({ columns }) => columns.every(isSurelyFilled));
  const share = placedCount(placement) / valueCount(fields);
  const explainsEnough = share > 1 / 2 || (isIdentified && places.size > 1 && share >= 1 / 4);
  const isNamesake = sameWords(wordsOf(fileStem), wordsOf(type.name));

  const explained = [...places].reduce((sum, [{ width }, { score }]) => sum + width * score, 0);
  const unfilledPenalty = Math.min(0.9, unfilled(placement, targetRoute).length * 0.2);
  return {
    placement,
    isNamesake,
    isPlausible: needsTarget && (explainsEnough || isNamesake),
    score: explained + (isNamesake ? 0.9 : 0) - unfilledPenalty - routes.length * 0.05,
  };
}

/** The placement around the table that explains the most of the file, or undefined if no table explains much. */
export function bestPlacement(
  model: CompiledModel,
  fields: readonly FieldProfile[],
  fileStem: string,
): Placement | undefined {
  const [best, ...others] = model.types
    .filter(({ spec }) => !spec.isPartition)
    .map((type) => rateTarget(type, fields, fileStem))
    .filter(({ isPlausible }) => isPlausible)
    .sort((a, b) => b.score - a.score);
  if (!best || best.isNamesake) return best?.placement;
  const { places, routes } = best.placement;
  // A placement that shares a table with the best is no rival: it is only another way to the same records.
  const sharesTable = (other: Placement): boolean =>
    other.routes.some(({ type }) => routes.some((route) => route.type === type));
  const rivals = others
    .map(({ placement }) => placement)
    .filter((other) => other.places.size >= places.size && !sharesTable(other));
  return { ...best.placement, rivals: rivals.map(({ targetRoute }) => targetRoute.type.name) };
}
