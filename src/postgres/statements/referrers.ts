// Finds what refers to records that are about to be deleted or changed back, so that the database never cascades into a
// record that the journal does not cover.

import type { Column, ForeignKey, RecordType } from '../../model/types.js';
import { type SessionSettings, withOwnRole } from '../connection/settings.js';
import { unlessRefused } from '../connection/transaction.js';
import { isDenied } from '../errors.js';
import { type Connection, identifier, queryRow, queryTexts, type Text, unawaited } from '../sql.js';
import { Unnest } from './fragments.js';
import { type Located, locatorOf } from './locator.js';
import { refersTo } from './scope.js';

/**
 * A record of `table` refers to the record at `index`. If both are in the same table, `location` is the referring
 * record's.
 */
export interface Referrer {
  readonly index: number;
  readonly table: string;
  readonly location?: readonly Text[];
}

const columnNamesSql = (relation: string, numbers: string): string =>
  `(select json_agg(attname order by n) from unnest(${numbers}) with ordinality k (number, n) join pg_attribute on attrelid = ${relation} and attnum = number)`;

/**
 * The foreign keys that point at the table $1, or at any of its partitions. They are read from the catalogue, because
 * the model knows only the tables on the search path.
 */
const FOREIGN_KEYS = `select conrelid::regclass::text, conrelid = $1::regclass, ${columnNamesSql('conrelid', 'conkey')},
    ${columnNamesSql('confrelid', 'confkey')}, confupdtype in ('c', 'n', 'd'), confdeltype in ('c', 'n', 'd')
  from pg_constraint c where contype = 'f' and case when confrelid = $1::regclass
    then not exists (select from pg_constraint p where p.oid = c.conparentid and p.confrelid = c.confrelid)
    else conparentid = 0 and confrelid in (select relid from pg_partition_tree($1::regclass)) end`;

/** A row of `FOREIGN_KEYS`. The lists of columns are JSON, and the flags are `t` or `f`. */
type ForeignKeyRow = [
  table: string,
  isSelf: string,
  columns: string,
  referencedColumns: string,
  cascadesOnUpdate: string,
  cascadesOnDelete: string,
];

/** A foreign key by which the records of `table` can refer to the records that are being deleted or changed. */
interface IncomingKey {
  readonly table: string;
  readonly isSelf: boolean;
  readonly foreignKey: ForeignKey;
  /** The database changes the referring records, where it would otherwise refuse. */
  readonly cascades: boolean;
}

/** This cache cannot go stale for long, since a `RecordType` lasts only for one undo, or one epoch of a run. */
const keysByType = new WeakMap<RecordType, ForeignKeyRow[]>();

/** The foreign keys that a deletion affects. With `changing`, the keys that an update of that column affects. */
async function incomingKeys(connection: Connection, type: RecordType, changing?: Column): Promise<IncomingKey[]> {
  const rows = keysByType.get(type) ?? (await queryTexts<ForeignKeyRow>(connection, FOREIGN_KEYS, [type.spec.table]));
  keysByType.set(type, rows);
  const real = rows.map(([table, isSelf, names, referencedNames, onUpdate, onDelete]): IncomingKey => {
    const referencedColumns = (JSON.parse(referencedNames) as string[]).map(
      (name) => type.columns.find((column) => column.name === name)!,
    );
    // The model may not know the referring table, so each of its columns is taken to be like the referenced column.
    const columns = (JSON.parse(names) as string[]).map((name, index) => ({ ...referencedColumns[index]!, name }));
    const cascades = (changing ? onUpdate : onDelete) === 't';
    return { table, isSelf: isSelf === 't', foreignKey: { columns, referencedColumns, fixed: [] }, cascades };
  });
  const declared = type.references.flatMap(({ to, inverse: { foreignKey } }): IncomingKey[] =>
    foreignKey?.declared ? [{ table: to.spec.table, isSelf: to === type, foreignKey, cascades: false }] : [],
  );
  const isAffected = ({ foreignKey, cascades }: IncomingKey): boolean =>
    !changing || (foreignKey.referencedColumns.includes(changing) && (cascades || foreignKey.declared === true));
  return [...real, ...declared].filter(isAffected);
}

/**
 * Finds what refers to some records. With `changing`, it finds only what an update of that column would cascade into or
 * leave dangling. `hidden` names the tables into which the database would cascade, and whose records a policy may have
 * kept from view.
 */
export async function referrersOf(
  connection: Connection,
  session: SessionSettings,
  type: RecordType,
  located: readonly Located[],
  changing?: Column,
): Promise<{ referrers: Referrer[]; hidden: string[] }> {
  const referrers: Referrer[] = [];
  const hidden: string[] = [];
  for (const { table, isSelf, foreignKey, cascades } of await incomingKeys(connection, type, changing)) {
    const unnest = new Unnest();
    const locator = locatorOf(type);
    const condition = locator.condition(unnest, located);
    const referenced = foreignKey.referencedColumns.map(({ name }) => `t.${identifier(name)}`);
    const records = `(select u.n as rowgraft_n, ${referenced.join(', ')} from ${unnest.from}, ${type.spec.table} t where ${condition}) k`;
    const refers = refersTo(unnest, foreignKey, 't', 'k');
    const sql = isSelf
      ? `select k.rowgraft_n, ${locator.selected.join(', ')} from ${records}, ${table} t where ${refers}`
      : `select k.rowgraft_n from ${records} where exists (select from ${table} t where ${refers})`;
    const search = (): Promise<Text[][]> => queryTexts(connection, sql, unnest.values);
    const unfilteredRows = await unlessRefused(connection, isDenied, () =>
      withOwnRole(connection, session, () => unfiltered(connection, search)),
    );
    if (!unfilteredRows && cascades) hidden.push(table);
    for (const [n, ...location] of unfilteredRows ?? (await search())) {
      referrers.push({
        index: Number(n) - 1,
        table: table.replaceAll('"', ''),
        location: isSelf ? location : undefined,
      });
    }
  }
  return { referrers, hidden };
}

/**
 * Runs `work` with `row_security` off, under which a policy fails a statement where it would otherwise hide records.
 */
async function unfiltered<T>(connection: Connection, work: () => Promise<T>): Promise<T> {
  unawaited(connection.query('set local row_security = off'));
  const result = await work();
  unawaited(connection.query('set local row_security to default'));
  return result;
}

/** How many records of some tables this transaction has updated or deleted. NaN if the server does not count. */
export async function changesIn(connection: Connection, tables: readonly string[]): Promise<number> {
  const [count] = await queryRow(
    connection,
    `select sum(pg_stat_get_xact_tuples_deleted(oid) + pg_stat_get_xact_tuples_updated(oid))
     from (select distinct coalesce(p.relid, t) as oid from unnest($1::regclass[]) t left join pg_partition_tree(t) p on true) parts
     where current_setting('track_counts')::boolean`,
    [tables],
  );
  return count == null ? Number.NaN : Number(count);
}
