// The tables `upload` and `upload_chunk`, which hold a file from the dashboard while the user matches and checks it.

import { randomBytes } from 'node:crypto';
import { storable } from '../../text.js';
import type { Ledger } from '../ledger.js';
import { EXPIRY } from './unconfirmed.js';

export interface UploadDetails {
  readonly name: string;
  /** The migration's path within the dashboard's folder of migrations. */
  readonly migration: string;
  readonly params: Readonly<Record<string, string>>;
}

export interface Upload extends UploadDetails {
  /** The upload's id. */
  readonly upload: string;
  readonly expiresAt: string;
  /** The upload's latest dry run. */
  readonly run: string | null;
}

/** Stores a file, and returns the upload's id. The caller must hold a transaction. */
export async function insertUpload(
  ledger: Ledger,
  details: UploadDetails,
  chunks: AsyncIterable<Buffer>,
): Promise<string> {
  const id = randomBytes(12).toString('hex');
  await ledger.query(`insert into ${ledger.schema}.upload values ($1, $2, ${EXPIRY})`, [id, JSON.stringify(details)]);
  let number = 0;
  for await (const bytes of chunks) {
    await ledger.query(`insert into ${ledger.schema}.upload_chunk values ($1, $2, $3)`, [id, number, bytes]);
    number++;
  }
  return id;
}

export async function findUpload(ledger: Ledger, by: 'id' | 'run', value: string): Promise<Upload | undefined> {
  const [row] = await ledger.texts<[id: string, details: string, expires: string, run: string | null]>(
    `select id, details, to_json(expires_at) #>> '{}', run from ${ledger.schema}.upload
     where ${by} = $1 and expires_at > clock_timestamp()`,
    [storable(value)],
  );
  if (!row) return undefined;
  const [upload, details, expires, run] = row;
  return { ...(JSON.parse(details) as UploadDetails), upload, expiresAt: new Date(expires).toISOString(), run };
}

/**
 * Yields an upload's bytes. Returns false if the upload was removed meanwhile, so that the bytes may be only a part.
 */
export async function* uploadChunks(ledger: Ledger, id: string): AsyncGenerator<Buffer, boolean> {
  const sql = `select encode(bytes, 'base64') from ${ledger.schema}.upload u
    left join ${ledger.schema}.upload_chunk c on c.upload = u.id and number = $2 where u.id = $1`;
  for (let number = 0; ; number++) {
    const base64 = await ledger.value(sql, [id, number]);
    // The left join gives no row if the upload is gone, and NULL after its last chunk.
    if (base64 === undefined) return false;
    if (!base64) return true;
    yield Buffer.from(base64, 'base64');
  }
}

/** Sets an upload's dry run, and returns its previous dry run or null. Returns undefined if the upload is gone. */
export async function setUploadRun(ledger: Ledger, id: string, run: string): Promise<string | null | undefined> {
  return ledger.value(
    `update ${ledger.schema}.upload u set run = $2
     from (select run from ${ledger.schema}.upload where id = $1 for update) old where u.id = $1 returning old.run`,
    [id, run],
  );
}

export async function deleteUploadOf(ledger: Ledger, run: string): Promise<void> {
  await ledger.query(`delete from ${ledger.schema}.upload where run = $1`, [run]);
}
