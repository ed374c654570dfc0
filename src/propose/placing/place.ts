// The types that say where one field of the file goes. `Placement` gathers the places of all fields.

import type { Column } from '../../model/types.js';
import type { FieldProfile } from '../reading/profile.js';
import type { Route } from './routes.js';

/** The lowest score at which a place is not reported to the user as a guess. */
export const SURE = 0.75;

/** Where a field goes. */
export interface Place {
  readonly route: Route;
  readonly column: Column;
  /** How likely the place is to be right, from 0 to 1. */
  readonly score: number;
  /** The heading names the record and none of its columns, so the values must show which column is meant. */
  readonly namesRecord?: boolean;
  /** Why the place may be wrong, as words that follow the heading in a sentence. */
  readonly doubt?: string;
  /** Stored records, or the file's own rows, hold the field's values in this column. */
  readonly areValuesFound?: boolean;
}

/** A place that a field could have. */
export interface Candidate extends Place {
  readonly field: FieldProfile;
}
