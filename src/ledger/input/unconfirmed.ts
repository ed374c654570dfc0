import { UNCONFIRMED_HOURS } from '../../../config/defaults.js';
import type { Ledger } from '../ledger.js';

// What is stored of a file that nobody has decided to load is kept only for a time.

export const EXPIRY = `clock_timestamp() + interval '${UNCONFIRMED_HOURS} hours'`;

export async function keepForConfirming(ledger: Ledger, run: string): Promise<void> {
  await ledger.query(`update ${ledger.schema}.run set confirm_by = ${EXPIRY} where id = $1`, [run]);
}

/** Removes the uploads, and the input of dry runs, whose time is up. `run` goes whatever its time. */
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
