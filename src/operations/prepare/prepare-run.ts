import { errorData, refusal, RowgraftError } from '../../errors.js';
import type { LoadedMigration } from '../../input/migration/load.js';
import type { CodeRefs } from '../../input/migration/user-code.js';
import { type Reading, withHints } from '../../input/opened-file.js';
import { bindCode, hasCode } from '../../jobs/builders/builder.js';
import { distinct, withSurroundings } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import type { Migration } from '../../migrate/definition/migration.js';
import { type Plan, shapesOf } from '../../migrate/plan/plan.js';
import type { BoundShims } from '../../migrate/row/shims.js';
import { findNamed, findPlural } from '../../model/names.js';
import { checkScope } from '../../model/scope.js';
import type { TypeSpec } from '../../model/spec.js';
import { holdsKey, type RecordType, scopeText } from '../../model/types.js';
import { readViews } from '../../postgres/catalogue/index.js';
import { type SessionSettings, withSession } from '../../postgres/connection/settings.js';
import { classifyError, isDatabaseError } from '../../postgres/errors.js';
import { type Connection, searchPathOf } from '../../postgres/sql.js';
import { findRecords } from '../../postgres/statements/lookups.js';
import { withTemporarySequences } from '../../postgres/temporary-sequences.js';
import { cataloguesFor, planFor } from '../../run/tables.js';
import { printable, quoted } from '../../text.js';
import { WritePlan } from '../../writer/plan/write-plan.js';
import { ensureTables } from './schema-file.js';

const MOST_REFUSALS = 10;

/** A file with its migration. */
export interface FileToPlan {
  readonly name: string;
  readonly loaded: LoadedMigration;
  readonly reading: Reading;
}

/** Runs `work` for each of a run's files. A refusal has those of them all, each under its file's name. */
export async function forEachFile<File extends Pick<FileToPlan, 'name' | 'loaded'> & Partial<FileToPlan>, T>(
  files: readonly File[],
  work: (file: File, index: number) => T | Promise<T>,
): Promise<T[]> {
  const results: T[] = [];
  const refusals: Message[] = [];
  for (const [index, file] of files.entries()) {
    try {
      results.push(await work(file, index));
    } catch (thrown) {
      const error = withHints(thrown, file.reading?.hints);
      if (!file.loaded.entry || !(error instanceof RowgraftError)) throw error;
      const data = errorData(error);
      refusals.push(data.args.file === file.name ? data : withSurroundings(data, { inFile: file.name }));
      if (refusals.length === MOST_REFUSALS) break;
    }
  }
  if (refusals.length > 0) throw refusal('several-refusals', { refusals: distinct(refusals) });
  return results;
}

/** Each file's plan on the tables, as its `session` sees them. It refuses what could save no row, or the wrong ones. */
export async function checkedPlans(
  connection: Connection,
  files: readonly FileToPlan[],
): Promise<{ plans: Plan[]; catalogues: TypeSpec[][] }> {
  const migrations = [...new Set(files.map(({ loaded }) => loaded))];
  const schemasRun = new Set<string>();
  for (const loaded of migrations) await ensureTables(connection, loaded, schemasRun);
  for (const { migration } of migrations) await checkSession(connection, migration.session);
  const catalogues = await cataloguesFor(
    connection,
    { searchPath: await searchPathOf(connection) },
    files.map(({ loaded }) => loaded.migration),
  );
  const planned = await forEachFile(files, async ({ loaded: { migration }, reading }, at) => {
    await refuseView(connection, catalogues[at]!, migration);
    const plan = planFor(catalogues[at]!, migration, reading);
    const tables = new WritePlan(shapesOf(plan)).tables.map(({ type }) => type);
    checkPrivileges(plan, tables);
    return { plan, model: plan.model, scope: migration.scope, tables };
  });
  checkScope(planned);
  const plans = planned.map(({ plan }) => plan);
  const written = new Set(plans.flatMap(writtenTypes).map(({ spec }) => spec.table));
  for (const plan of new Map(plans.map((one) => [one.migration, one])).values())
    await withSession(connection, plan.migration.session, () => checkTenants(connection, plan, written));
  return { plans, catalogues };
}

/** For a dry run: the catalogues in which the written tables draw on temporary sequences. */
export function dryCatalogues(
  connection: Connection,
  catalogues: readonly TypeSpec[][],
  plans: readonly Plan[],
  hasShims: boolean,
): ReturnType<typeof withTemporarySequences> {
  const written = new Set(plans.flatMap(writtenTypes).map(({ name }) => name));
  return withTemporarySequences(connection, catalogues, {
    isWritten: ({ name }) => written.has(name),
    // A shim may make a record of any type.
    mayWriteOthers: hasShims,
    namesIds: plans.some((plan) => namesIds(plan, written)),
  });
}

async function checkSession(connection: Connection, session: SessionSettings): Promise<void> {
  for (const [name, value] of Object.entries(session)) {
    await withSession(connection, { [name]: value }, () => connection.query('select')).catch((error: unknown) => {
      if (!isDatabaseError(error) || classifyError(error) === 'transient') throw error;
      throw new RowgraftError(`session: ${printable(name)} cannot be set: ${printable(error.message)}`, {
        cause: error,
      });
    });
  }
}

async function refuseView(
  connection: Connection,
  catalogue: readonly TypeSpec[],
  { target, declared }: Migration,
): Promise<void> {
  if (declared || findNamed(catalogue, target.name)) return;
  const views = await readViews(connection);
  const view =
    findNamed(views, target.name) ?? (findPlural(catalogue, target.name) ? undefined : findPlural(views, target.name));
  if (view)
    throw new RowgraftError(
      `${target.place}: ${view.name} is ${view.kind}, and Rowgraft loads only tables. Name the table behind it.`,
    );
}

/** Refuses a scope whose value names no record, for which every row would fail. */
async function checkTenants(connection: Connection, plan: Plan, written: ReadonlySet<string>): Promise<void> {
  for (const type of new Set(writtenTypes(plan))) {
    for (const { to, foreignKey } of type.references.filter(holdsKey)) {
      const texts = foreignKey.columns.map((column) => scopeText(type, column) ?? null);
      if (texts.includes(null) || written.has(to.spec.table) || to.spec.rowSecurity || !to.spec.versioned) continue;
      const search = { type: to, parts: foreignKey.referencedColumns.map((column) => ({ column })), indexed: true };
      if ((await findRecords(connection, search, [texts], [])).length === 0)
        throw new RowgraftError(
          `scope: there is no ${to.name} whose ${foreignKey.referencedColumns.map(({ name }) => name).join(', ')} is ${quoted(texts.join(', '))}.`,
        );
    }
  }
}

export function writtenTypes(plan: Plan): RecordType[] {
  return shapesOf(plan).flatMap(({ type, mode }) => (mode === 'find' ? [] : type));
}

/** Whether the migration fills a generated id of one of the tables, or a foreign key to one of them. */
function namesIds(plan: Plan, tables: ReadonlySet<string>): boolean {
  return shapesOf(plan).some(({ type, columns }) =>
    columns.some(
      ({ name, sequence }) =>
        (sequence !== undefined && tables.has(type.name)) ||
        type.spec.foreignKeys.some((key) => key.columns.includes(name) && tables.has(key.referencedTable)),
    ),
  );
}

/** Refuses a run of which no row could be saved. A right that only some rows need stops the run when one does. */
function checkPrivileges(plan: Plan, tables: readonly RecordType[]): void {
  const shapes = shapesOf(plan);
  for (const type of tables) {
    const { select = true, insert = true, update = true } = type.spec.privileges ?? {};
    const isTarget = type === shapes[0]!.type && shapes[0]!.mode !== 'find';
    const lacking = !select ? 'select' : isTarget && !insert && !update ? 'insert, update' : undefined;
    if (lacking) {
      throw new RowgraftError(
        `permission denied for table ${type.name}: grant ${lacking} on ${type.spec.table} to this user`,
      );
    }
  }
}

/** Each file's shims, bound to its model. */
export async function checkCode(
  plans: readonly Plan[],
  code: readonly CodeRefs[],
  extracts: boolean,
): Promise<(BoundShims | undefined)[]> {
  const all: (BoundShims | undefined)[] = [];
  for (const [at, plan] of plans.entries()) all.push(hasCode(code[at]!) ? await bindCode(plan, code[at]!) : undefined);
  if (extracts && !all.some((shims) => shims?.has('extract')))
    throw new RowgraftError("there is nothing to extract: the migration's shims have no `extract` hook");
  return all;
}
