// Expires the files that nobody has decided to load: uploads, and the input of dry runs that were not confirmed.

import { UNCONFIRMED_HOURS } from '../../../config/defaults.js';
import type { Ledger } from '../ledger.js';

/** The SQL for the time at which something that is stored now expires. */
export const EXPIRY = `clock_timestamp() + interval '${UNCONFIRMED_HOURS} hours'`;

export async function keepForConfirming(ledger: Ledger, run: string): Promise<void> {
  await ledger.query(`update ${ledger.schema}.run set confirm_by = ${EXPIRY} where id = $1`, [run]);
}

/**
 * Removes the expired uploads, and the expired input of dry runs. The dry run `run` loses its input whether or not that
 * has expired. A dry run that loses its input before it has ended is cancelled.
 */
export async function removeUnconfirmed(ledger: Ledger, run?: string): Promise<void> {
  await ledger.query(
    `with uploads as (delete from ${ledger.schema}.upload where expires_at < clock_timestamp()),
       expired as (
         update ${ledger.schema}.run set confirm_by = null where confirm_by is not null
           and (id = $1 or confirm_by < clock_timestamp()) and state not in ('queued', 'running') returning id),
       abandoned as (
         update ${ledger.schema}.run set confirm_by = null, state = 'cancelled', ended_at = clock_timestamp()
         where (id = $1 or confirm_by < clock_timestamp()) and confirm_by is not null and state in ('queued', 'running') returning id)
     delete from ${ledger.schema}.input where run in (table expired union all table abandoned)`,
    [run],
  );
}
