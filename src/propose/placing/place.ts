import type { Column } from '../../model/types.js';
import type { FieldProfile } from '../reading/profile.js';
import type { Route } from './routes.js';

export const SURE = 0.75;

/** Where a field goes. */
export interface Place {
  readonly route: Route;
  readonly column: Column;
  readonly score: number;
  /** The heading names the record and none of its columns, so that the values must say which is meant. */
  readonly namesRecord?: boolean;
  /** Why it may be wrong, as words that follow the heading. */
  readonly doubt?: string;
  /** Stored records, or the file's own rows, hold its values in this column. */
  readonly isConfirmed?: boolean;
}

export interface Candidate extends Place {
  readonly field: FieldProfile;
}
