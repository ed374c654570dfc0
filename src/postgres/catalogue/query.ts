// The one query that reads the catalogue, and the types of the JSON that it returns for each table.

export interface CatalogueColumn {
  readonly number: number;
  readonly name: string;
  readonly sqlType: string;
  /**
   * The name in `pg_type` of the type under any domains. `category` and `modifier` (-1 for none) are also that type's.
   */
  readonly base: string;
  readonly category: string;
  readonly modifier: number;
  readonly castType: string;
  readonly domain: boolean;
  readonly notNull: boolean;
  readonly defaultSql: string | null;
  readonly computed: boolean;
  readonly identitySequence: string | null;
  readonly sequence: { readonly name: string; readonly usable: boolean; readonly ascending: boolean } | null;
  readonly labels: string[] | null;
  readonly collation: string | null;
  readonly deterministic: boolean;
  /** The qualified `=` operator of a type that is not built in, such as `citext`. */
  readonly equalsOperator: string | null;
  /** The type can be sorted, and so has a usable equality. */
  readonly ordered: boolean;
}

export interface CatalogueIndex {
  readonly name: string;
  readonly unique: boolean;
  readonly primary: boolean;
  readonly exclusion: boolean;
  readonly nullsEqual: boolean;
  /** `number` is 0 for an expression. */
  readonly parts: { readonly number: number; readonly sql: string; readonly collation: string | null }[];
  readonly predicate: string | null;
  /** The predicate's parse tree, from which the numbers of its columns are read. */
  readonly predicateTree: string | null;
}

export interface CatalogueConstraint {
  readonly name: string;
  /** `c` for a check, and `f` for a foreign key. */
  readonly kind: 'c' | 'f';
  readonly columns: number[] | null;
  readonly sql: string | null;
  readonly referencedOid: string;
  readonly referencedColumns: number[] | null;
  readonly cascades: boolean;
  readonly resetsOnUpdate: boolean;
  /** A foreign key with `period`, whose last column must be covered by the referenced ranges, and need equal none. */
  readonly isTemporal: boolean;
}

export interface CatalogueTable {
  readonly oid: string;
  readonly schema: string;
  readonly name: string;
  readonly triggers: boolean;
  /** The table is partitioned, is a partition, has child tables or has row-level security enabled. */
  readonly partitioned: boolean;
  readonly isPartition: boolean;
  /** The table is partitioned, and a foreign key with `on delete cascade` refers to it or to one of its partitions. */
  readonly partitionsCascade: boolean;
  readonly insertTrigger: boolean;
  readonly skipsRedundantUpdates: boolean | null;
  /** The table has rules or child tables, so an insert may be sent to another table. */
  readonly redirects: boolean;
  readonly readable: boolean;
  readonly rowSecurity: boolean;
  /** The database's encoding. */
  readonly encoding: string;
  readonly pages: number;
  readonly privileges: { readonly select: boolean; readonly insert: boolean; readonly update: boolean };
  readonly columns: CatalogueColumn[];
  readonly indexes: CatalogueIndex[];
  readonly constraints: CatalogueConstraint[];
  /** The foreign keys that all the table's partitions have. */
  readonly partitionKeys: CatalogueConstraint[];
}

// In each of these subqueries, `c` is the table's row of `pg_class`.
const COLUMNS = `
  select a.attnum as number, a.attname as name, format_type(a.atttypid, a.atttypmod) as "sqlType",
    b.typname as base, b.typcategory as category, d.modifier, format_type(b.oid, -1) as "castType",
    b.oid <> a.atttypid as domain, a.attnotnull or d.not_null as "notNull",
    coalesce(pg_get_expr(f.adbin, f.adrelid), pg_get_expr(t.typdefaultbin, 0)) as "defaultSql",
    a.attgenerated <> '' as computed,
    case when a.attidentity <> '' then q.seqrelid::regclass::text end as "identitySequence",
    case when q.seqrelid is not null then json_build_object('name', q.seqrelid::regclass::text,
      'usable', has_sequence_privilege(q.seqrelid, 'usage, update'), 'ascending', q.seqincrement > 0) end as sequence,
    case when b.typtype = 'e' then
      (select json_agg(enumlabel order by enumsortorder) from pg_enum where enumtypid = b.oid) end as labels,
    nullif(o.oid, 'default'::regcollation)::regcollation::text as collation,
    coalesce(o.collisdeterministic, true) as deterministic,
    case when b.typnamespace <> 'pg_catalog'::regnamespace then
      (select format('operator(%s.=)', oprnamespace::regnamespace) from pg_operator
        where oprname = '=' and oprleft = b.oid and oprright = b.oid limit 1) end as "equalsOperator",
    b.typcategory not in ('U', 'G') or exists (select from pg_opclass
      where opcintype = b.oid and opcmethod = (select oid from pg_am where amname = 'btree')) as ordered
  from pg_attribute a
  join pg_type t on t.oid = a.atttypid
  cross join lateral (
    with recursive down (oid, modifier, not_null, depth) as (
      select a.atttypid, a.atttypmod, false, 0
      union all
      select u.typbasetype, greatest(modifier, u.typtypmod), not_null or u.typnotnull, depth + 1
      from down join pg_type u on u.oid = down.oid and u.typtype = 'd')
    select * from down order by depth desc limit 1) d
  join pg_type b on b.oid = d.oid
  left join pg_attrdef f on f.adrelid = a.attrelid and f.adnum = a.attnum
  left join pg_collation o on o.oid = a.attcollation
  left join lateral (
    select s.* from pg_sequence s where s.seqrelid in (
      select refobjid from pg_depend where classid = 'pg_attrdef'::regclass and objid = f.oid
        and refclassid = 'pg_class'::regclass
        and pg_get_expr(f.adbin, f.adrelid) ~ '^nextval\\(''.*''::regclass\\)$'
      union all
      select objid from pg_depend where refclassid = 'pg_class'::regclass and refobjid = c.oid
        and refobjsubid = a.attnum and deptype = 'i' and a.attidentity <> '')
    limit 1) q on true
  where a.attrelid = c.oid and a.attnum > 0 and not a.attisdropped
  order by a.attnum`;

// `indnullsnotdistinct` came with PostgreSQL 15, so it is read in a way that older servers accept.
const INDEXES = `
  select r.relname as name, i.indisunique as unique, i.indisprimary as primary, i.indisexclusion as exclusion,
    coalesce((to_jsonb(i) ->> 'indnullsnotdistinct')::boolean, false) as "nullsEqual",
    (select json_agg(json_build_object('number', i.indkey[n - 1], 'sql', pg_get_indexdef(i.indexrelid, n, false),
        'collation', nullif(nullif(i.indcollation[n - 1], 0), 'default'::regcollation)::regcollation::text) order by n)
      from generate_series(1, i.indnkeyatts) n) as parts,
    pg_get_expr(i.indpred, i.indrelid) as predicate, i.indpred::text as "predicateTree"
  from pg_index i join pg_class r on r.oid = i.indexrelid join pg_am m on m.oid = r.relam
  where i.indrelid = c.oid and i.indisvalid and (i.indisexclusion or m.amname in ('btree', 'hash'))
  order by i.indexrelid`;

// `conperiod` came with PostgreSQL 18, so it is read in a way that older servers accept.
const IS_TEMPORAL = `coalesce((to_jsonb(k) ->> 'conperiod')::boolean, false)`;

const CONSTRAINTS = `
  select conname as name, contype as kind, conkey as columns, pg_get_expr(conbin, conrelid) as sql,
    confrelid::text as "referencedOid", confkey as "referencedColumns", confdeltype = 'c' as cascades,
    confupdtype in ('n', 'd') as "resetsOnUpdate", ${IS_TEMPORAL} as "isTemporal"
  from pg_constraint k
  where conrelid = c.oid and contype in ('c', 'f') and conparentid = 0
    and coalesce((to_jsonb(k) ->> 'conenforced')::boolean, true)
  order by conkey[1], conname`;

// A partition may number its columns differently from its parent, so columns are matched by name.
const PARTITION_KEYS = `
  select min(conname) as name, 'f' as kind, own.columns, confrelid::text as "referencedOid", confkey as "referencedColumns",
    bool_and(confdeltype = 'c') as cascades, bool_or(confupdtype in ('n', 'd')) as "resetsOnUpdate",
    bool_or(${IS_TEMPORAL}) as "isTemporal"
  from pg_partition_tree(c.oid) p join pg_constraint k on conrelid = p.relid and contype = 'f'
  cross join lateral (
    select array_agg(parent.attnum order by n) as columns from unnest(conkey) with ordinality u (number, n)
    join pg_attribute a on a.attrelid = conrelid and a.attnum = number
    join pg_attribute parent on parent.attrelid = c.oid and parent.attname = a.attname) own
  where c.relkind = 'p' and p.isleaf and (conparentid = 0 or not (select relispartition from pg_class where oid = confrelid))
  group by own.columns, confrelid, confkey
  having count(distinct p.relid) = (select count(*) from pg_partition_tree(c.oid) where isleaf)`;

// These patterns match the ways in which a trigger's source says "skip the update if nothing has changed".
const rowPattern = (name: string): string => String.raw`(row\s*)?\(?${name}(\.\*)?\)?`;
const NEW = rowPattern('new');
const OLD = rowPattern('old');
const ifCompared = (test: string): string =>
  String.raw`if\s*\(?\s*(${NEW}\s*(${test})\s*${OLD}|${OLD}\s*(${test})\s*${NEW})\s*\)?\s*then`;
const SKIP_IF_SAME = [
  String.raw`${ifCompared(String.raw`=|is\s+not\s+distinct\s+from`)}\s+return\s+null`,
  String.raw`${ifCompared(String.raw`<>|!=|is\s+distinct\s+from`)}([^;]*;)??\s*return\s+new\s*;\s*(else|end\s+if\s*;)\s*return\s+null`,
].join('|');

// In `tgtype`, 19 is "for each row", "before" and "update".
const SKIPS_REDUNDANT_UPDATES = String.raw`
  select bool_or(prosrc = 'suppress_redundant_updates_trigger' or prosrc ~* '${SKIP_IF_SAME}')
    and not bool_or(regexp_replace(prosrc, '${SKIP_IF_SAME}', '', 'gi') ~* 'return\s+null')
  from pg_trigger join pg_proc p on p.oid = tgfoid where tgtype & 19 = 19 and tgenabled in ('O', 'A')
    and (tgrelid = c.oid or tgrelid in (select relid from pg_partition_tree(c.oid)))`;

const jsonList = (query: string): string => `(select coalesce(json_agg(x), '[]') from (${query}) x)`;

// In `tgtype`, 7 is "for each row", "before" and "insert".
/**
 * Selects one JSON text for each table: the tables of the schemas in $1, in that order, the tables named in $2, and
 * every table that those refer to.
 */
export const TABLES = `
  with recursive wanted (oid) as (
    select c.oid from pg_class c join pg_namespace n on n.oid = c.relnamespace
    where (n.nspname = any ($1::text[]) or n.nspname || '.' || c.relname = any ($2::text[])) and c.relkind in ('r', 'p')
    union
    select confrelid from wanted
    cross join lateral (select wanted.oid union select relid from pg_partition_tree(wanted.oid)) part (oid)
    join pg_constraint on conrelid = part.oid and contype = 'f' and conparentid = 0)
  select json_build_object(
    'oid', c.oid::text, 'schema', n.nspname, 'name', c.relname,
    'triggers', c.relhasrules or exists (select from pg_trigger where not tgisinternal and tgenabled <> 'D'
      and (tgrelid = c.oid or tgrelid in (select relid from pg_partition_tree(c.oid)))),
    'partitioned', c.relkind = 'p' or c.relispartition or c.relhassubclass or c.relrowsecurity,
    'isPartition', c.relispartition,
    'partitionsCascade', c.relkind = 'p' and exists (select from pg_constraint
      where contype = 'f' and confdeltype = 'c' and confrelid in (select relid from pg_partition_tree(c.oid))),
    'insertTrigger', exists (select from pg_trigger where tgtype & 7 = 7 and tgenabled in ('O', 'A')
      and (tgrelid = c.oid or tgrelid in (select relid from pg_partition_tree(c.oid)))),
    'skipsRedundantUpdates', (${SKIPS_REDUNDANT_UPDATES}),
    'redirects', c.relhasrules or (c.relkind = 'r' and c.relhassubclass),
    'encoding', getdatabaseencoding(), 'pages', c.relpages, 'rowSecurity', row_security_active(c.oid), 'readable', has_table_privilege(c.oid, 'select'),
    'privileges', json_build_object('select', has_any_column_privilege(c.oid, 'select'),
      'insert', has_any_column_privilege(c.oid, 'insert'), 'update', has_any_column_privilege(c.oid, 'update')),
    'columns', ${jsonList(COLUMNS)}, 'indexes', ${jsonList(INDEXES)}, 'constraints', ${jsonList(CONSTRAINTS)},
    'partitionKeys', ${jsonList(PARTITION_KEYS)})::text
  from wanted join pg_class c using (oid) join pg_namespace n on n.oid = c.relnamespace
  order by array_position($1::text[], n.nspname::text) nulls last, c.relname`;
