import { randomBytes } from 'node:crypto';
import { storable } from '../../text.js';
import type { Ledger } from '../ledger.js';
import { EXPIRY } from './unconfirmed.js';

export interface UploadDetails {
  readonly name: string;
  /** Its path within the dashboard's folder. */
  readonly migration: string;
  readonly params: Readonly<Record<string, string>>;
}

export interface Upload extends UploadDetails {
  readonly upload: string;
  readonly expiresAt: string;
  /** Its latest dry run. */
  readonly run: string | null;
}

/** Call it in a transaction. */
export async function insertUpload(
  ledger: Ledger,
  details: UploadDetails,
  chunks: AsyncIterable<Buffer>,
): Promise<string> {
  const id = randomBytes(12).toString('hex');
  await ledger.query(`insert into ${ledger.schema}.upload values ($1, $2, ${EXPIRY})`, [id, JSON.stringify(details)]);
  let number = 0;
  for await (const bytes of chunks)
    await ledger.query(`insert into ${ledger.schema}.upload_chunk values ($1, $2, $3)`, [id, number++, bytes]);
  return id;
}

export async function findUpload(ledger: Ledger, by: 'id' | 'run', value: string): Promise<Upload | undefined> {
  const [[upload, details, expires, run = null] = []] = await ledger.texts(
    `select id, details, to_json(expires_at) #>> '{}', run from ${ledger.schema}.upload
     where ${by} = $1 and expires_at > clock_timestamp()`,
    [storable(value)],
  );
  if (!upload) return undefined;
  return { ...(JSON.parse(details!) as UploadDetails), upload, expiresAt: new Date(expires!).toISOString(), run };
}

/** Returns false if the upload was removed meanwhile, so that what was given is only a part. */
export async function* uploadChunks(ledger: Ledger, id: string): AsyncGenerator<Buffer, boolean> {
  const sql = `select encode(bytes, 'base64') from ${ledger.schema}.upload u
    left join ${ledger.schema}.upload_chunk c on c.upload = u.id and number = $2 where u.id = $1`;
  for (let number = 0; ; number++) {
    const [found] = await ledger.texts(sql, [id, number]);
    if (!found?.[0]) return found !== undefined;
    yield Buffer.from(found[0], 'base64');
  }
}

/** Gives the dry run that it had before. Undefined if the upload is gone. */
export async function setUploadRun(ledger: Ledger, id: string, run: string): Promise<string | null | undefined> {
  const [[before] = []] = await ledger.texts(
    `update ${ledger.schema}.upload u set run = $2
     from (select run from ${ledger.schema}.upload where id = $1 for update) old where u.id = $1 returning old.run`,
    [id, run],
  );
  return before;
}

export async function deleteUploadOf(ledger: Ledger, run: string): Promise<void> {
  await ledger.query(`delete from ${ledger.schema}.upload where run = $1`, [run]);
}

export async function rememberedAnswers(ledger: Ledger, id: string): Promise<unknown> {
  const [[text] = []] = await ledger.texts(`select answers from ${ledger.schema}.remembered_answers where id = $1`, [
    id,
  ]);
  return text ? JSON.parse(text) : undefined;
}

export async function rememberAnswers(ledger: Ledger, id: string, answers: object): Promise<void> {
  await ledger.query(
    `insert into ${ledger.schema}.remembered_answers values ($1, $2) on conflict (id) do update set answers = $2`,
    [id, JSON.stringify(answers)],
  );
}
