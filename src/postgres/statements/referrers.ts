import type { Column, ForeignKey, RecordType } from '../../model/types.js';
import { type SessionSettings, withOwnRole } from '../connection/settings.js';
import { unlessRefused } from '../connection/transaction.js';
import { isDenied } from '../errors.js';
import { type Connection, identifier, queryRow, queryTexts, type Text, unawaited } from '../sql.js';
import { Unnest } from './fragments.js';
import { type Located, locatorOf } from './locator.js';
import { refersTo } from './scope.js';

/** Something refers to the record at `index`. If that is a record of the same table, `location` is its own. */
export interface Referrer {
  readonly index: number;
  readonly table: string;
  readonly location?: readonly Text[];
}

const names = (relation: string, numbers: string): string =>
  `(select json_agg(attname order by n) from unnest(${numbers}) with ordinality k (number, n) join pg_attribute on attrelid = ${relation} and attnum = number)`;

/**
 * From the catalogue itself and not the model, which knows only the tables on the search path. A key may point at one
 * of the table's partitions.
 */
const FOREIGN_KEYS = `select conrelid::regclass::text, conrelid = $1::regclass, ${names('conrelid', 'conkey')},
    ${names('confrelid', 'confkey')}, confupdtype in ('c', 'n', 'd'), confdeltype in ('c', 'n', 'd')
  from pg_constraint c where contype = 'f' and case when confrelid = $1::regclass
    then not exists (select from pg_constraint p where p.oid = c.conparentid and p.confrelid = c.confrelid)
    else conparentid = 0 and confrelid in (select relid from pg_partition_tree($1::regclass)) end`;

/** A way in which a table's records can refer to those of the type in hand. */
interface Incoming {
  readonly table: string;
  readonly isSelf: boolean;
  readonly foreignKey: ForeignKey;
  /** The database changes the referring records, where it would otherwise refuse. */
  readonly cascades: boolean;
}

/** A type lasts for one undo, or one epoch of a run. */
const keysByType = new WeakMap<RecordType, Text[][]>();

async function incomingKeys(connection: Connection, type: RecordType, changing?: Column): Promise<Incoming[]> {
  if (!keysByType.has(type)) keysByType.set(type, await queryTexts(connection, FOREIGN_KEYS, [type.spec.table]));
  const real = keysByType.get(type)!.map(([table, isSelf, names, targetNames, onUpdate, onDelete]): Incoming => {
    const targets = (JSON.parse(targetNames!) as string[]).map(
      (name) => type.columns.find((column) => column.name === name)!,
    );
    const columns = (JSON.parse(names!) as string[]).map((name, at) => ({ ...targets[at]!, name }));
    const cascades = (changing ? onUpdate : onDelete) === 't';
    return {
      table: table!,
      isSelf: isSelf === 't',
      foreignKey: { columns, referencedColumns: targets, fixed: [] },
      cascades,
    };
  });
  const declared = type.references.flatMap(({ to, inverse: { foreignKey } }): Incoming[] =>
    foreignKey?.declared ? [{ table: to.spec.table, isSelf: to === type, foreignKey, cascades: false }] : [],
  );
  const isAffected = ({ foreignKey, cascades }: Incoming): boolean =>
    !changing || (foreignKey.referencedColumns.includes(changing) && (cascades || foreignKey.declared === true));
  return [...real, ...declared].filter(isAffected);
}

/**
 * What refers to some records. With `changing`, only what an update of that column would cascade into or leave dangling.
 * `hidden` names the tables into which the database would cascade, and whose records a policy may have kept from view.
 */
export async function referrersOf(
  connection: Connection,
  session: SessionSettings,
  type: RecordType,
  located: readonly Located[],
  changing?: Column,
): Promise<{ referrers: Referrer[]; hidden: string[] }> {
  const [referrers, hidden]: [Referrer[], string[]] = [[], []];
  for (const { table, isSelf, foreignKey, cascades } of await incomingKeys(connection, type, changing)) {
    const unnest = new Unnest();
    const locator = locatorOf(type);
    const condition = locator.condition(unnest, located);
    const targets = foreignKey.referencedColumns.map(({ name }) => `t.${identifier(name)}`);
    const records = `(select u.n as rowgraft_n, ${targets.join(', ')} from ${unnest.from}, ${type.spec.table} t where ${condition}) k`;
    const refers = refersTo(unnest, foreignKey, 't', 'k');
    const sql = isSelf
      ? `select k.rowgraft_n, ${locator.selected.join(', ')} from ${records}, ${table} t where ${refers}`
      : `select k.rowgraft_n from ${records} where exists (select from ${table} t where ${refers})`;
    const search = (): Promise<Text[][]> => queryTexts(connection, sql, unnest.values);
    const all = await unlessRefused(connection, isDenied, () =>
      withOwnRole(connection, session, () => unfiltered(connection, search)),
    );
    if (!all && cascades) hidden.push(table);
    for (const [n, ...location] of all ?? (await search()))
      referrers.push({
        index: Number(n) - 1,
        table: table.replaceAll('"', ''),
        location: isSelf ? location : undefined,
      });
  }
  return { referrers, hidden };
}

/** With `row_security` off, a policy fails a statement where it would otherwise hide records. */
async function unfiltered<T>(connection: Connection, work: () => Promise<T>): Promise<T> {
  unawaited(connection.query('set local row_security = off'));
  const result = await work();
  unawaited(connection.query('set local row_security to default'));
  return result;
}

/** How many records of some tables this transaction has changed. NaN if the server does not count. */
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
