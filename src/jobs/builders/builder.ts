// Turns stored rows into graphs of records, ready to be sent to the writer. A run with no shims uses a `Builder` in the
// worker's own process. A run with shims uses one inside a child process: see `sandbox/`.

import { type Fault, plainFault, RowError } from '../../errors.js';
import { Assembler } from '../../graph/flat/assemble.js';
import { GraphEncoder } from '../../graph/flat/wire.js';
import { type CodeRefs, loadCode } from '../../input/migration/user-code.js';
import type { Reading, StoredRow } from '../../input/opened-file.js';
import { sourceRow } from '../../input/source-rows.js';
import { getOrAdd } from '../../maps.js';
import type { SourceRow } from '../../migrate/cells/source-row.js';
import type { Plan } from '../../migrate/plan/plan.js';
import { buildRow } from '../../migrate/row/build-row.js';
import { extractLines, type SavedRow } from '../../migrate/row/extract.js';
import { RecordReader } from '../../migrate/row/read-records.js';
import { ShimmedRow } from '../../migrate/row/shimmed-row.js';
import { BoundShims, type UserCode } from '../../migrate/row/shims.js';
import type { TypeSpec } from '../../model/spec.js';
import type { BuiltBatch, BuiltRow } from '../../queues/payloads.js';
import { fileByIndex, fileIndexAt, type Pinned } from '../../run/pinned.js';
import { planFor } from '../../run/tables.js';
import { hasCode } from '../../run/user-modules.js';
import { finished, type Steps } from './steps.js';

/** How many files are kept compiled, so that memory does not grow with their number. */
export const MOST_COMPILED = 32;

/** A step is kept short, since the writer's connection may be waiting for the process meanwhile. */
const ROWS_PER_STEP = 50;

export interface Extracted {
  /** For each saved row: its lines of the extract, or why it must fail after all. */
  readonly results: (string[] | Fault)[];
  readonly readByShims: readonly string[];
}

/** The steps of a run that can call a user's code. */
export interface RowBuilder {
  /** Builds rows, which must all be of one file. Returns a `BuiltBatch` as JSON. */
  build(rows: readonly StoredRow[]): Promise<string>;
  /** Calls the `extract` hooks for rows that have been saved. */
  extract(rows: readonly SavedRow[]): Promise<Extracted>;
}

/** What building a run's rows needs. It is plain data, so that it can be sent to a child process. */
export interface BuilderSetup {
  readonly pinned: Pinned;
  /** One for each file. */
  readonly catalogues: readonly (readonly TypeSpec[])[];
  /** For each file: where this worker has found its modules. */
  readonly code: readonly CodeRefs[];
}

/** One file's plan and hooks. */
interface CompiledFile {
  readonly index: number;
  readonly plan: Plan;
  readonly reading: Reading;
  readonly shims?: BoundShims;
  readonly assembler: Assembler;
}

export class Builder implements RowBuilder {
  private readonly compiled = new Map<number, CompiledFile>();
  /** The loaded modules, under their `CodeRefs` as JSON. */
  private readonly modules = new Map<string, UserCode>();

  constructor(
    private readonly setup: BuilderSetup,
    /** Called before each row that goes through hooks, to show that the builder is making progress. */
    private readonly onRow?: () => void,
  ) {}

  /** Must be called before anything else, if the run has modules. */
  async loadModules(): Promise<void> {
    for (const refs of this.setup.code) {
      const key = JSON.stringify(refs);
      if (hasCode(refs) && !this.modules.has(key)) this.modules.set(key, await loadCode(refs));
    }
  }

  async build(stored: readonly StoredRow[]): Promise<string> {
    const file = this.fileOfBatch(stored);
    const built = file.shims ? await this.buildShimmed(stored, file, file.shims) : finished(this.buildPlain(stored));
    return JSON.stringify(built);
  }

  /** Builds the rows of a file that has no shims, pausing after every few. */
  *buildPlain(stored: readonly StoredRow[]): Steps<BuiltBatch> {
    const { plan, reading } = this.fileOfBatch(stored);
    const encoder = new GraphEncoder(true);
    const rows: BuiltRow[] = [];
    for (const storedRow of stored) {
      // Each row is split only when its turn comes, so that its cells are garbage before V8 can promote them.
      rows.push(plainRow(plan, sourceRow(storedRow, reading), encoder));
      if (rows.length % ROWS_PER_STEP === 0) yield;
    }
    return { shapes: encoder.shapes, nodes: encoder.nodes, rows };
  }

  async extract(rows: readonly SavedRow[]): Promise<Extracted> {
    const results: Extracted['results'] = [];
    const files = new Set<CompiledFile>();
    for (const saved of rows) {
      const file = this.fileAt(saved.row);
      files.add(file);
      this.onRow?.();
      results.push(file.shims ? await extractLines(file.plan, file.shims, saved).catch(faultOf) : []);
    }
    return { results, readByShims: [...files].flatMap(columnsReadByShims) };
  }

  private async buildShimmed(stored: readonly StoredRow[], file: CompiledFile, shims: BoundShims): Promise<BuiltBatch> {
    // Equal records are not shared between rows here, because the extract is read from each row's own nodes.
    const encoder = new GraphEncoder();
    const rows: BuiltRow[] = [];
    for (const storedRow of stored) {
      this.onRow?.();
      rows.push(await shimmedRow(file, shims, sourceRow(storedRow, file.reading), encoder));
    }
    return { shapes: encoder.shapes, nodes: encoder.nodes, rows, readByShims: columnsReadByShims(file) };
  }

  private fileOfBatch([first]: readonly StoredRow[]): CompiledFile {
    const [row = 0] = first ?? [];
    return this.fileAt(row);
  }

  private fileAt(row: number): CompiledFile {
    const { pinned, catalogues, code } = this.setup;
    const index = fileIndexAt(pinned, row);
    if (this.compiled.size > MOST_COMPILED) this.compiled.clear();
    return getOrAdd(this.compiled, index, () => {
      const { migration, reading } = fileByIndex(pinned, index);
      const plan = planFor(catalogues[index]!, migration, reading);
      const modules = this.modules.get(JSON.stringify(code[index]));
      const shims = modules && new BoundShims(plan.model, modules);
      return { index, plan, reading, shims, assembler: new Assembler() };
    });
  }
}

function plainRow(plan: Plan, { row, line, cells, fault }: SourceRow, encoder: GraphEncoder): BuiltRow {
  try {
    if (plan.skips?.(cells)) return [row, line, null];
    return [row, line, fault ?? encoder.encode(buildRow(plan, cells))];
  } catch (error) {
    return [row, line, faultOf(error)];
  }
}

async function shimmedRow(
  { plan, assembler }: CompiledFile,
  shims: BoundShims,
  { row, line, cells, fault }: SourceRow,
  encoder: GraphEncoder,
): Promise<BuiltRow> {
  if (plan.skips?.(cells)) return [row, line, null];
  if (fault) return [row, line, fault];
  try {
    const shimmed = new ShimmedRow(plan, shims, cells);
    const isKept = await shimmed.migrate();
    return [row, line, isKept ? encoder.encode(await new RecordReader(shimmed, assembler).graph()) : null];
  } catch (error) {
    return [row, line, faultOf(error)];
  }
}

function columnsReadByShims({ index, shims }: CompiledFile): string[] {
  return [...(shims?.columnsRead ?? [])].map((place) => `${index}:${place}`);
}

/** The fault that an error carries. Any other error is not the row's, and is thrown on. */
function faultOf(error: unknown): Fault {
  if (error instanceof RowError) return plainFault(error);
  throw error;
}
