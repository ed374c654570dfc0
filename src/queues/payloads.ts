import { promisify } from 'node:util';
import { gunzipSync, gzip } from 'node:zlib';
import type { Fault } from '../errors.js';
import type { WireGraph, WireNodes } from '../graph/flat/wire.js';
import type { StoredRow } from '../input/opened-file.js';
import type { Cell } from '../migrate/cells/source-row.js';
import type { WriteRow } from '../writer/outcomes.js';

export const PAYLOAD_VERSION = 2;

/** What a job is for. It counts only while the run is in this epoch and its cursor has not passed `after`. */
export interface Ticket {
  readonly run: string;
  readonly epoch: number;
  /** A batch holds the rows above `after`, up to `last`. The job that finishes a run has no `last`. */
  readonly after: number;
  readonly last?: number;
  /** Rows up to this one are left out of the batch. */
  readonly skip?: number;
  readonly readMs?: number;
  readonly buildMs?: number;
}

export function jobIdOf({ run, epoch, after }: Ticket): string {
  return `run-${run}-${epoch}-${after}`;
}

/** One string, because BullMQ on PostgreSQL would reorder an object's keys and refuse its NULs. */
export function seal(ticket: Ticket, body: string): string {
  return `${JSON.stringify({ ...ticket, version: PAYLOAD_VERSION })}\n${body}`;
}

export function unseal(data: string): { ticket: Ticket & { readonly version: number }; body: string } {
  const cut = data.indexOf('\n');
  return { ticket: JSON.parse(data.slice(0, cut)), body: data.slice(cut + 1) };
}

/** A row after its build: its graph, or its fault, or null if it was skipped. Only a waiting row keeps its cells. */
export type BuiltRow = readonly [row: number, line: number, result: WireGraph | Fault | null, cells?: readonly Cell[]];

/** The body of a write job, and the form in which a waiting row is kept. */
export interface BuiltBatch {
  readonly shapes: readonly string[];
  readonly nodes: WireNodes;
  readonly rows: readonly BuiltRow[];
  /** The unmapped columns that shims have read, as `Findings` names them. */
  readonly readByShims?: readonly string[];
}

export function packRows(rows: readonly StoredRow[]): Promise<Buffer> {
  return packed(JSON.stringify(rows));
}

export function unpackRows(gzipped: Buffer): StoredRow[] {
  return unpacked(gzipped) as StoredRow[];
}

/** Compressed, because a queue copies and escapes its payload several times, and PostgreSQL logs it too. */
export async function packBuilt(json: string): Promise<string> {
  return (await packed(json)).toString('base64');
}

export function unpackBuilt(body: string): BuiltBatch {
  return unpacked(Buffer.from(body, 'base64')) as BuiltBatch;
}

/** Begins JSON that is in Latin-1, which Node copies as it is, where UTF-8 takes it ten times as long. */
const LATIN_1 = 'L';

function packed(json: string): Promise<Buffer> {
  const bytes = /[\u0100-\uffff]/.test(json) ? Buffer.from(json) : Buffer.from(LATIN_1 + json, 'latin1');
  return promisify(gzip)(bytes, { level: 4, chunkSize: 1 << 17 });
}

function unpacked(gzipped: Buffer): unknown {
  const bytes = gunzipSync(gzipped, { chunkSize: 1 << 19 });
  return JSON.parse(bytes.toString('latin1', 0, 1) === LATIN_1 ? bytes.toString('latin1', 1) : bytes.toString());
}

/** A row for the writer, with what the ledger needs should it fail or wait. */
export interface QueuedRow extends WriteRow {
  readonly line: number;
  readonly cells?: readonly Cell[];
}
