import { messageOf, refusal, RowgraftError } from '../../errors.js';
import { findPairs, spacesOf } from '../../ledger/writes/external-ids.js';
import { entriesWith } from '../../ledger/writes/journal.js';
import type { Ledger } from '../../ledger/ledger.js';
import { journalledPins } from '../../ledger/runs/runs.js';
import { getOrAdd } from '../../maps.js';
import type { Migration } from '../../migrate/definition/migration.js';
import { columnNamed, findNamed, findTable, findType, typeNamed } from '../../model/names.js';
import { type CompiledModel, type KeyPart, primaryKeyOf, type RecordType } from '../../model/types.js';
import { InvalidValue } from '../../model/values/invalid-value.js';
import { readValue } from '../../model/values/notation.js';
import { readCatalogue } from '../../postgres/catalogue/index.js';
import { inSavepoint } from '../../postgres/connection/transaction.js';
import { classifyError, isDatabaseError } from '../../postgres/errors.js';
import { type Connection, searchPathOf } from '../../postgres/sql.js';
import { findRecords } from '../../postgres/statements/lookups.js';
import { identityOf, splitStamp } from '../../postgres/statements/stamps.js';
import { fileAt, isOfExport, parsePinned, type Pinned, readPinned } from '../../run/pinned.js';
import { modelOfPast, onTables } from '../../run/tables.js';
import { quoted } from '../../text.js';

/** The values of one of a table's keys, or any columns by name. */
export type TraceKey = string | readonly string[] | Readonly<Record<string, string>>;

/** One row's writing of one record. */
export interface Trace {
  readonly table: string;
  readonly key: Readonly<Record<string, string>>;
  readonly action: 'created' | 'updated';
  readonly run: string;
  readonly file: string;
  /** 0 where `absent` made the change. */
  readonly row: number;
  readonly at: string;
}

interface Probe {
  readonly parts: readonly KeyPart[];
  readonly texts: readonly string[];
}

/** How a run saw the tables, which decides the names of types and keys, and the records that a policy shows. */
interface View {
  readonly searchPath: string;
  readonly migration: Migration;
}

/** One for each way in which runs have seen the tables, after the connection's own. */
async function viewsOf(connection: Connection, ledger: Ledger | undefined): Promise<View[]> {
  const [searchPath, views] = [await searchPathOf(connection), new Map<string, View>()];
  const add = (migration: Migration): unknown =>
    getOrAdd(views, JSON.stringify([migration.model, migration.session]), () => ({ searchPath, migration }));
  add({ model: {}, session: {} } as Migration);
  for await (const text of ledger ? journalledPins(ledger) : [])
    for (const { migration } of parsePinned(text).files) add(migration);
  return [...views.values()];
}

/** The identities, as in stamps, of the records that have the key in any of the views. Throws if there are none. */
async function recordsWith(
  connection: Connection,
  ledger: Ledger | undefined,
  typeName: string,
  key: TraceKey,
): Promise<{ type: RecordType; found: Set<string> }> {
  const views = await viewsOf(connection, ledger);
  const catalogue = await readCatalogue(
    connection,
    Object.assign({ [typeName]: { table: typeName } }, ...views.map(({ migration }) => migration.model)),
  );
  const models = new Map<string, CompiledModel>();
  const typed = views.flatMap((view) => {
    const model = getOrAdd(models, JSON.stringify(view.migration.model), () =>
      modelOfPast(catalogue, view.migration.model),
    );
    const type = findType(model, typeName) ?? model.types.find(({ spec }) => findTable([spec], typeName));
    return type ? [{ view, type }] : [];
  });
  const type = typed[0]?.type ?? typeNamed([...models.values()][0]!, typeName);
  if (identityOf(type).length === 0)
    throw new RowgraftError(`${type.name} has no key whose columns are never empty, so its records cannot be traced`);
  if (type.spec.redirects) throw refusal('table-not-journalled', { table: type.name });

  const found = new Set<string>();
  const failures: unknown[] = [];
  const keysById = await keysWithId(ledger, type, key);
  const alike = typed.filter((one) => one.type.spec.table === type.spec.table);
  for (const { view, type: own } of alike) {
    await connection.query('savepoint view');
    await onTables(connection, view, view.migration, async () => {
      for (const probe of keysById?.map((texts) => ({ parts: primaryKeyOf(own)!.parts, texts })) ?? probesFor(own, key))
        for (const json of await keysFound(connection, own, probe)) found.add(json);
      // A policy may fail without its setting, and a role may be gone.
    }).catch((error: unknown) =>
      isDatabaseError(error) && classifyError(error) !== 'transient' ? failures.push(error) : Promise.reject(error),
    );
    await connection.query('rollback to savepoint view; release savepoint view');
  }
  if (found.size > 0) return { type, found };
  if (failures.length === alike.length)
    throw new RowgraftError(`${type.name} cannot be read: ${messageOf(failures[0])}`);
  const keys = new Set(
    alike.flatMap((one) => one.type.keys.map(({ columns }) => `(${columns.map(({ name }) => name).join(', ')})`)),
  );
  const given = quoted(typeof key === 'string' ? key : Object.values(key).join(', '));
  throw new RowgraftError(
    `there is no ${type.name} for ${given}. Its keys are ${[...keys].join(' and ')}; any column can be given as name=value.`,
  );
}

/** Oldest first. Throws if there is no such record. Call it in a transaction. */
export async function traceRecords(
  connection: Connection,
  ledger: Ledger | undefined,
  typeName: string,
  key: TraceKey,
): Promise<Trace[]> {
  const { type, found } = await recordsWith(connection, ledger, typeName, key);
  const identity = identityOf(type);
  const [traces, pins] = [[] as Trace[], new Map<string, Promise<Pinned>>()];
  for (const json of found) {
    const values = JSON.parse(json) as string[];
    const record = { table: type.name, key: Object.fromEntries(identity.map(({ name }, at) => [name, values[at]!])) };
    const entries = ledger ? await entriesWith(ledger, type.spec.table, json) : [];
    for (const { stamps, rows, created, run, file: whole, at } of entries) {
      const pinned = await getOrAdd(pins, run, () => readPinned(ledger!, run));
      const time = new Date(at).toISOString();
      const index = stamps.split('\n').findIndex((stamp) => splitStamp(stamp).json === json);
      for (const [nth, row] of [rows[index] ?? []].flat().entries())
        traces.push({
          ...record,
          action: created && nth === 0 ? 'created' : 'updated',
          run,
          file: row > 0 && isOfExport(pinned) ? fileAt(pinned, row).name : whole,
          row,
          at: time,
        });
    }
  }
  return traces;
}

/** For `@id=VALUE`: the primary keys that have the id, from any source. */
async function keysWithId(
  ledger: Ledger | undefined,
  type: RecordType,
  key: TraceKey,
): Promise<string[][] | undefined> {
  const given =
    typeof key === 'object' && !Array.isArray(key)
      ? Object.entries(key).map((pair) => pair.join('='))
      : ([key].flat() as string[]);
  if (given.length !== 1 || !given[0]!.startsWith('@id=')) return undefined;
  const keys: string[][] = [];
  for (const space of ledger ? await spacesOf(ledger, type.spec.table) : [])
    for (const [, json] of await findPairs(ledger!, space, [given[0]!.slice(4)]))
      keys.push(JSON.parse(json) as string[]);
  return keys;
}

/** The ways to read a key. A comma may part its values, or be a part of one. */
function probesFor(type: RecordType, key: TraceKey): Probe[] {
  const byName = (entries: readonly (readonly string[])[]): Probe => ({
    parts: entries.map(([name]) => ({ column: columnNamed(type, name!) })),
    texts: entries.map(([, text]) => text!),
  });
  if (typeof key === 'object' && !Array.isArray(key)) return [byName(Object.entries(key))];
  const given = [key].flat() as string[];
  return (given.length === 1 && given[0]!.includes(',') ? [given, given[0]!.split(',')] : [given]).flatMap((texts) => {
    const pairs = texts.map((text) => /^([^=]+)=(.*)$/s.exec(text)?.slice(1));
    if (pairs.every((pair) => pair && findNamed(type.columns, pair[0]!))) return byName(pairs as string[][]);
    return type.keys.filter(({ parts }) => parts.length === texts.length).map(({ parts }) => ({ parts, texts }));
  });
}

async function keysFound(connection: Connection, type: RecordType, { parts, texts }: Probe): Promise<string[]> {
  try {
    const values = parts.map(({ column }, at) => readValue(column, texts[at]!, {}));
    const rows = await inSavepoint(connection, () =>
      findRecords(connection, { type, parts, indexed: true }, [values], identityOf(type)),
    );
    return rows.map((row) => JSON.stringify(row.texts));
  } catch (error) {
    // A value that a key's column cannot hold is meant for another key.
    if (error instanceof InvalidValue || classifyError(error) === 'row') return [];
    throw error;
  }
}
