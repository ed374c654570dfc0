// What travels in a job: a ticket that says which rows the job is for, and sometimes those rows, built and compressed.
// The ledger stores its input and its waiting rows in the same forms. All of them are stored formats.

import { promisify } from 'node:util';
import { gunzipSync, gzip } from 'node:zlib';
import type { Fault } from '../errors.js';
import type { WireGraph, WireNodes } from '../graph/flat/wire.js';
import type { StoredRow } from '../input/opened-file.js';
import type { Cell } from '../migrate/cells/source-row.js';
import type { WriteRow } from '../writer/outcomes.js';

export const PAYLOAD_VERSION = 2;

/** What a job is for. A ticket counts only while its run is in this epoch, and the cursor has not passed `after`. */
export interface Ticket {
  readonly run: string;
  readonly epoch: number;
  /** A batch holds the rows above `after`, up to `last`. The job that finishes a run has no `last`. */
  readonly after: number;
  readonly last?: number;
  /** Rows up to this one are left out of the batch, because the run had dealt with them before it stopped. */
  readonly skip?: number;
  /** How long the earlier stages took over this batch, for the run's statistics. */
  readonly readMs?: number;
  readonly buildMs?: number;
}

/** The ticket of a run's read job, from which those of its batches are derived. */
export function firstTicketOf({ id, epoch }: { readonly id: string; readonly epoch: number }): Ticket {
  return { run: id, epoch, after: 0 };
}

/** Equal tickets get equal ids, so that BullMQ ignores a job that is added while the same one is still there. */
export function jobIdOf({ run, epoch, after }: Ticket): string {
  return `run-${run}-${epoch}-${after}`;
}

/**
 * Makes a job's data. It is one string, because BullMQ on PostgreSQL would reorder an object's keys and refuse its
 * NULs.
 */
export function seal(ticket: Ticket, body: string): string {
  return `${JSON.stringify({ ...ticket, version: PAYLOAD_VERSION })}\n${body}`;
}

export function unseal(data: string): { ticket: Ticket & { readonly version: number }; body: string } {
  const cut = data.indexOf('\n');
  return { ticket: JSON.parse(data.slice(0, cut)), body: data.slice(cut + 1) };
}

/**
 * A row after its build. The result is its graph, or its fault, or null if it was skipped. Only a waiting row keeps its
 * cells.
 */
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

/**
 * Compresses the body of a write job, because a queue copies and escapes its payload several times, and PostgreSQL logs
 * it too.
 */
export async function packBuilt(json: string): Promise<string> {
  return (await packed(json)).toString('base64');
}

export function unpackBuilt(body: string): BuiltBatch {
  return unpacked(Buffer.from(body, 'base64')) as BuiltBatch;
}

/**
 * The first byte of JSON that is stored as Latin-1. Node copies Latin-1 as it is, and takes ten times as long over
 * UTF-8.
 */
const LATIN_1 = 'L';

function packed(json: string): Promise<Buffer> {
  const bytes = /[\u0100-\uffff]/.test(json) ? Buffer.from(json) : Buffer.from(LATIN_1 + json, 'latin1');
  return promisify(gzip)(bytes, { level: 4, chunkSize: 1 << 17 });
}

function unpacked(gzipped: Buffer): unknown {
  const bytes = gunzipSync(gzipped, { chunkSize: 1 << 19 });
  const isLatin1 = bytes.toString('latin1', 0, 1) === LATIN_1;
  return JSON.parse(isLatin1 ? bytes.toString('latin1', 1) : bytes.toString());
}

/** A row for the writer, with what the ledger needs should it fail or wait. */
export interface QueuedRow extends WriteRow {
  readonly line: number;
  readonly cells?: readonly Cell[];
}
