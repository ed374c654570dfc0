// `select … for update` needs the right to update, and sees only the records that an update policy lets through. A role
// may well be allowed to delete a record that it cannot lock, so such a record must not be taken for gone.

import type { RecordType } from '../../model/types.js';
import { allDone } from '../sql.js';

/**
 * Reads records, and locks those that the role may lock. `select` must send its statement at once, with the locking
 * clause that it is given, which may be empty.
 */
export async function lockingWhereAllowed<T>(
  { spec }: RecordType,
  clause: string,
  select: (lockingClause: string) => Promise<T>,
): Promise<T> {
  if (spec.privileges?.update === false) return select('');
  if (!spec.rowSecurity) return select(clause);
  // Both statements are sent at once. A caller may send its update right behind them, and needs the values before that.
  const [, visible] = await allDone([select(clause), select('')]);
  return visible;
}

/** Whether a record that `lockingWhereAllowed` has read may be without a lock, so that others can still change it. */
export function mayBeUnlocked({ spec }: RecordType): boolean {
  return spec.rowSecurity === true || spec.privileges?.update === false;
}
