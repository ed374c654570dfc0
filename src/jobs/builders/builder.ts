import { type Fault, plainFault, RowError } from '../../errors.js';
import { Assembler } from '../../graph/flat/assemble.js';
import type { FlatGraph } from '../../graph/flat/node.js';
import { GraphEncoder } from '../../graph/flat/wire.js';
import { type CodeRefs, loadCode } from '../../input/migration/user-code.js';
import type { Reading, StoredRow } from '../../input/opened-file.js';
import { sourceRow } from '../../input/source-rows.js';
import { getOrAdd } from '../../maps.js';
import type { Cell, SourceRow } from '../../migrate/cells/source-row.js';
import type { Plan } from '../../migrate/plan/plan.js';
import { buildRow } from '../../migrate/row/build-row.js';
import { extractLines, type SavedRow } from '../../migrate/row/extract.js';
import { RecordReader } from '../../migrate/row/read-records.js';
import { ShimmedRow } from '../../migrate/row/shimmed-row.js';
import { BoundShims, type UserCode } from '../../migrate/row/shims.js';
import { withPlace } from '../../model/names.js';
import type { TypeSpec } from '../../model/spec.js';
import type { BuiltBatch, BuiltRow } from '../../queues/payloads.js';
import { fileIndexAt, type Pinned } from '../../run/pinned.js';
import { planFor } from '../../run/tables.js';
import { finished, type Steps } from './steps.js';

export function hasCode({ shims, model }: CodeRefs): boolean {
  return shims !== undefined || model !== undefined;
}

export async function bindCode({ model }: Plan, refs: CodeRefs): Promise<BoundShims> {
  const code = await loadCode(refs);
  return withPlace((refs.shims ?? refs.model)?.path ?? '', () => new BoundShims(model, code));
}

/** How many files are kept compiled, so that memory does not grow with their number. */
export const MOST_COMPILED = 32;

const ROWS_PER_STEP = 50;

export interface Extracted {
  /** For each saved row: its lines of the extract, or why it must fail after all. */
  readonly results: (string[] | Fault)[];
  readonly readByShims: readonly string[];
}

/** The steps of a run that can call a user's code. */
export interface RowBuilder {
  /** Gives the body of a write job. */
  build(rows: readonly StoredRow[]): Promise<string>;
  extract(rows: readonly SavedRow[]): Promise<Extracted>;
  close?(): void;
}

/** What building a run's rows needs. All three have an element for each file. */
export interface Setup {
  readonly pinned: Pinned;
  readonly catalogues: readonly (readonly TypeSpec[])[];
  /** Where this worker has found the run's modules. */
  readonly code: readonly CodeRefs[];
}

/** One file's plan and hooks. */
interface Compiled {
  readonly index: number;
  readonly plan: Plan;
  readonly reading: Reading;
  readonly shims?: BoundShims;
  readonly assembler: Assembler;
}

export class Builder implements RowBuilder {
  private readonly compiled = new Map<number, Compiled>();
  private readonly modules = new Map<string, UserCode>();

  constructor(
    private readonly setup: Setup,
    private readonly onRow?: () => void,
  ) {}

  /** Call it first, if the run has modules. */
  async loadModules(): Promise<void> {
    for (const refs of this.setup.code)
      if (hasCode(refs) && !this.modules.has(JSON.stringify(refs)))
        this.modules.set(JSON.stringify(refs), await loadCode(refs));
  }

  /** A batch's rows are all of one file. */
  async build(stored: readonly StoredRow[]): Promise<string> {
    const file = this.fileAt(stored[0]?.[0] ?? 0);
    const { reading, shims } = file;
    if (!shims) return JSON.stringify(finished(this.buildPlain(stored)));
    // The extract is read from each row's own nodes, so they are not shared.
    const [encoder, rows] = [new GraphEncoder(), [] as BuiltRow[]];
    for (const one of stored) {
      const { row, line, cells, fault } = sourceRow(one, reading);
      this.onRow?.();
      const result = file.plan.skips?.(cells)
        ? null
        : (fault ??
          (await shimmed(file, shims, cells)
            .then((graph) => (graph ? encoder.encode(graph) : null))
            .catch(faultOf)));
      rows.push([row, line, result]);
    }
    return JSON.stringify({
      shapes: encoder.shapes,
      nodes: encoder.nodes,
      rows,
      readByShims: readBy(file),
    } satisfies BuiltBatch);
  }

  /** For a file that has no shims. */
  *buildPlain(stored: readonly StoredRow[]): Steps<BuiltBatch> {
    const { plan, reading } = this.fileAt(stored[0]?.[0] ?? 0);
    const encoder = new GraphEncoder(true);
    const rows: BuiltRow[] = [];
    for (const one of stored) {
      // One at a time, so that its cells are garbage before they can grow old.
      if (rows.push(plainRow(plan, sourceRow(one, reading), encoder)) % ROWS_PER_STEP === 0) yield;
    }
    return { shapes: encoder.shapes, nodes: encoder.nodes, rows };
  }

  async extract(rows: readonly SavedRow[]): Promise<Extracted> {
    const [results, files] = [[] as Extracted['results'], new Set<Compiled>()];
    for (const saved of rows) {
      const file = this.fileAt(saved.row);
      files.add(file);
      this.onRow?.();
      results.push(file.shims ? await extractLines(file.plan, file.shims, saved).catch(faultOf) : []);
    }
    return { results, readByShims: [...files].flatMap(readBy) };
  }

  private fileAt(row: number): Compiled {
    const { pinned, catalogues, code } = this.setup;
    const index = fileIndexAt(pinned, row);
    if (this.compiled.size > MOST_COMPILED) this.compiled.clear();
    return getOrAdd(this.compiled, index, () => {
      const { migration, reading } = pinned.files[index]!;
      const plan = planFor(catalogues[index]!, migration, reading);
      const modules = this.modules.get(JSON.stringify(code[index]));
      return {
        index,
        plan,
        reading,
        shims: modules && new BoundShims(plan.model, modules),
        assembler: new Assembler(),
      };
    });
  }
}

function plainRow(plan: Plan, { row, line, cells, fault }: SourceRow, encoder: GraphEncoder): BuiltRow {
  try {
    return [row, line, plan.skips?.(cells) ? null : (fault ?? encoder.encode(buildRow(plan, cells)))];
  } catch (error) {
    return [row, line, faultOf(error)];
  }
}

function readBy({ index, shims }: Compiled): string[] {
  return [...(shims?.columnsRead ?? [])].map((place) => `${index}:${place}`);
}

async function shimmed(
  { plan, assembler }: Compiled,
  shims: BoundShims,
  cells: readonly Cell[],
): Promise<FlatGraph | undefined> {
  const row = new ShimmedRow(plan, shims, cells);
  return (await row.migrate()) ? new RecordReader(row, assembler).graph() : undefined;
}

function faultOf(error: unknown): Fault {
  if (error instanceof RowError) return plainFault(error);
  throw error;
}
