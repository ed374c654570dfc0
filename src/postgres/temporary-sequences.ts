import { message } from '../messages/catalogue.js';
import type { Message } from '../messages/message.js';
import type { ColumnSpec, TypeSpec } from '../model/spec.js';
import { unlessRefused } from './connection/transaction.js';
import { classifyError, isDatabaseError } from './errors.js';
import { type Connection, identifier, literal, queryRow } from './sql.js';

const NEXTVAL = /nextval\('((?:[^']|'')*)'::regclass\)/g;
/** Temporary ids begin this far ahead, so that they make no insert of the application wait for the rollback. */
const LEAD = 1_000_000_000n;

/** A policy can also fail, where it needs the settings of a run's `session`. */
const isHidden = (error: unknown): boolean => isDatabaseError(error) && classifyError(error) !== 'transient';

/** Whether an id far ahead could fail where the real one would not: in a partition, a rule, a domain or a narrower column. */
function restrictsIds(table: TypeSpec, catalogue: readonly TypeSpec[]): boolean {
  const columnOf = (of: TypeSpec | undefined, name: string | undefined): ColumnSpec | undefined =>
    of?.columns.find((column) => column.name === name);
  const holdsId = (name: string): boolean =>
    columnOf(table, name)?.sequence !== undefined || table.foreignKeys.some(({ columns }) => columns.includes(name));
  return (
    table.sideEffects !== undefined ||
    table.columns.some(({ name, domain }) => domain && holdsId(name)) ||
    (table.checks ?? []).some(({ columns }) => columns.some(holdsId)) ||
    table.foreignKeys.some(({ columns, referencedTable: target, referencedColumns: targetColumns }) => {
      const other = catalogue.find(({ name }) => name === target);
      return columns.some(
        (name, at) => (columnOf(table, name)?.precision ?? 0) < (columnOf(other, targetColumns[at])?.precision ?? 0),
      );
    })
  );
}

export interface Writing {
  readonly isWritten: (table: TypeSpec) => boolean;
  /** Any other table may be written too. */
  readonly othersToo: boolean;
  /** The file can give an id that the run has generated. */
  readonly namesIds: boolean;
}

/**
 * Catalogues with temporary sequences in place of those that some tables draw from, since a rollback does not give
 * a sequence's values back. Call it in the transaction that will use them.
 */
export async function withTemporarySequences(
  connection: Connection,
  catalogues: readonly (readonly TypeSpec[])[],
  { isWritten, othersToo, namesIds }: Writing,
): Promise<{ catalogues: TypeSpec[][]; warnings: Message[] }> {
  const temporaries = new Map<string, string>();
  const warnings: Message[] = [];
  const leads =
    !namesIds &&
    !catalogues.some((catalogue) => catalogue.some((table) => isWritten(table) && restrictsIds(table, catalogue)));

  async function temporaryFor(name: string, table: TypeSpec, column: ColumnSpec): Promise<string> {
    const isId = column.sequence?.ascending && (column.kind === 'integer' || column.kind === 'bigint');
    const [next, step, least, most, isReadable] = await queryRow(
      connection,
      `select coalesce(last_value + increment_by, start_value), increment_by, min_value, max_value,
         has_sequence_privilege(c.oid, 'select, usage')
       from pg_sequences, pg_class c where c.oid = $1::regclass
         and (sequencename, quote_ident(schemaname)) = (c.relname, c.relnamespace::regnamespace::text)`,
      [name],
    );
    const ids = `select max(${identifier(column.name)}), row_security_active($1::regclass) from ${table.table}`;
    const seen =
      isId && isWritten(table)
        ? await unlessRefused(connection, isHidden, () => queryRow(connection, ids, [table.table]))
        : [];
    const highest = seen?.[0];
    // With neither the sequence nor every record in view, only an id far ahead is sure to be free.
    const isBlind = isReadable !== 't' && (!seen || seen[1] === 't');
    const isBehind = highest != null && BigInt(highest) >= BigInt(next!);
    if (isBehind && isReadable === 't')
      warnings.push(message('sequence-behind', { sequence: name, table: table.name }));
    let start = isBehind ? BigInt(highest) + 1n : BigInt(next!);
    const limit = 1n << BigInt((column.precision ?? 32) - 1);
    const room = ((BigInt(most!) < limit ? BigInt(most!) : limit) - start) / 2n;
    if ((leads || isBlind) && isId && room > 0n) start += room < LEAD ? room : LEAD;
    const temporary = `pg_temp.rowgraft_sequence_${temporaries.size}`;
    await connection.query(
      `create temporary sequence ${temporary} increment ${step} minvalue ${least} maxvalue ${most} start ${start};
       grant all on sequence ${temporary} to public`,
    );
    return temporary;
  }

  async function replaced(table: TypeSpec, column: ColumnSpec): Promise<ColumnSpec> {
    const [original, sequences] = [column.defaultSql ?? '', new Map<string, string>()];
    for (const [call, quotedName] of original.matchAll(NEXTVAL)) {
      const name = quotedName!.replaceAll("''", "'");
      if (!temporaries.has(name)) temporaries.set(name, await temporaryFor(name, table, column));
      sequences.set(call, temporaries.get(name)!);
    }
    if (sequences.size === 0) return column;
    const defaultSql = original.replace(NEXTVAL, (call) => `nextval(${literal(sequences.get(call)!)})`);
    const sequence = column.sequence && { ...column.sequence, name: [...sequences.values()][0]!, usable: true };
    return { ...column, defaultSql, sequence, supplied: 'on insert' };
  }

  const changed = new Map(catalogues.map((catalogue): [typeof catalogue, TypeSpec[]] => [catalogue, []]));
  for (const [catalogue, tables] of changed) {
    for (const table of catalogue) {
      const columns: ColumnSpec[] = [];
      for (const column of table.columns)
        columns.push(othersToo || isWritten(table) ? await replaced(table, column) : column);
      tables.push({ ...table, columns });
    }
  }
  return { catalogues: catalogues.map((catalogue) => changed.get(catalogue)!), warnings };
}
