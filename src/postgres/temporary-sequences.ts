// Keeps a dry run from using up the application's sequences. A rollback does not give a sequence's values back, so the
// dry run gets a catalogue whose defaults draw from temporary sequences instead.

import { message } from '../messages/catalogue.js';
import type { Message } from '../messages/message.js';
import type { ColumnSpec, TypeSpec } from '../model/spec.js';
import { unlessRefused } from './connection/transaction.js';
import { classifyError, isDatabaseError } from './errors.js';
import { type Connection, identifier, literal, queryRow, queryTexts } from './sql.js';

const NEXTVAL = /nextval\('((?:[^']|'')*)'::regclass\)/g;
/** Temporary ids begin this far ahead, so that they make no insert of the application wait for the rollback. */
const LEAD = 1_000_000_000n;

/**
 * Whether an error means that a table cannot be read. Besides a lack of permission, a policy can fail where it needs
 * the settings of a run's `session`.
 */
const isHidden = (error: unknown): boolean => isDatabaseError(error) && classifyError(error) !== 'transient';

/**
 * Whether an id far ahead could fail where the real id would not: in a partition, a rule, a domain or a narrower
 * column.
 */
function restrictsIds(table: TypeSpec, catalogue: readonly TypeSpec[]): boolean {
  const columnOf = (spec: TypeSpec | undefined, name: string | undefined): ColumnSpec | undefined =>
    spec?.columns.find((column) => column.name === name);
  const holdsId = (name: string): boolean =>
    columnOf(table, name)?.sequence !== undefined || table.foreignKeys.some(({ columns }) => columns.includes(name));
  return (
    table.sideEffects !== undefined ||
    table.columns.some(({ name, domain }) => domain && holdsId(name)) ||
    (table.checks ?? []).some(({ columns }) => columns.some(holdsId)) ||
    table.foreignKeys.some(({ columns, referencedTable, referencedColumns }) => {
      const referenced = catalogue.find(({ name }) => name === referencedTable);
      return columns.some(
        (name, index) =>
          (columnOf(table, name)?.precision ?? 0) < (columnOf(referenced, referencedColumns[index])?.precision ?? 0),
      );
    })
  );
}

/** What a dry run may write. */
export interface Writing {
  readonly isWritten: (table: TypeSpec) => boolean;
  /** Tables for which `isWritten` is false may be written too. */
  readonly mayWriteOthers: boolean;
  /** The file can name an id that the run has generated, so temporary ids must be the ids that a real run would get. */
  readonly namesIds: boolean;
}

interface SequenceState {
  readonly next: bigint;
  readonly step: string;
  readonly least: string;
  readonly most: string;
  /** If the sequence may not be read, `next` is only its start value. */
  readonly isReadable: boolean;
}

async function readSequence(connection: Connection, name: string): Promise<SequenceState> {
  const rows = await queryTexts<[next: string, step: string, least: string, most: string, isReadable: string]>(
    connection,
    `select coalesce(last_value + increment_by, start_value), increment_by, min_value, max_value,
         has_sequence_privilege(c.oid, 'select, usage')
       from pg_sequences, pg_class c where c.oid = $1::regclass
         and (sequencename, quote_ident(schemaname)) = (c.relname, c.relnamespace::regnamespace::text)`,
    [name],
  );
  const [next, step, least, most, isReadable] = rows[0]!;
  return { next: BigInt(next), step, least, most, isReadable: isReadable === 't' };
}

interface IdsInUse {
  /** The highest id that can be seen, if there is any. */
  readonly highest?: bigint;
  /** The table may have records that cannot be seen. */
  readonly mayHideMore: boolean;
}

async function readIdsInUse(connection: Connection, table: TypeSpec, column: ColumnSpec): Promise<IdsInUse> {
  const sql = `select max(${identifier(column.name)}), row_security_active($1::regclass) from ${table.table}`;
  const row = await unlessRefused(connection, isHidden, () => queryRow(connection, sql, [table.table]));
  if (!row) return { mayHideMore: true };
  const [highest, hasRowSecurity] = row;
  return { highest: highest == null ? undefined : BigInt(highest), mayHideMore: hasRowSecurity === 't' };
}

/**
 * Returns copies of the catalogues in which the written tables draw from temporary sequences. Call it in the
 * transaction that will use them.
 */
export async function withTemporarySequences(
  connection: Connection,
  catalogues: readonly (readonly TypeSpec[])[],
  { isWritten, mayWriteOthers: othersToo, namesIds }: Writing,
): Promise<{ catalogues: TypeSpec[][]; warnings: Message[] }> {
  const temporaries = new Map<string, string>();
  const warnings: Message[] = [];
  const mayLead =
    !namesIds &&
    !catalogues.some((catalogue) => catalogue.some((table) => isWritten(table) && restrictsIds(table, catalogue)));

  /** Creates the temporary sequence that stands in for the sequence `name`, and returns its name. */
  async function temporaryFor(name: string, table: TypeSpec, column: ColumnSpec): Promise<string> {
    const isId = column.sequence?.ascending && (column.kind === 'integer' || column.kind === 'bigint');
    const { next, step, least, most, isReadable } = await readSequence(connection, name);
    const { highest, mayHideMore }: IdsInUse =
      isId && isWritten(table) ? await readIdsInUse(connection, table, column) : { mayHideMore: false };
    // With neither the sequence nor every record in view, only an id far ahead is sure to be free.
    const isBlind = !isReadable && mayHideMore;
    const isBehind = highest !== undefined && highest >= next;
    if (isBehind && isReadable) {
      warnings.push(message('sequence-behind', { sequence: name, table: table.name }));
    }
    let start = isBehind ? highest + 1n : next;
    const columnLimit = 1n << BigInt((column.precision ?? 32) - 1);
    const limit = BigInt(most) < columnLimit ? BigInt(most) : columnLimit;
    const room = (limit - start) / 2n;
    if ((mayLead || isBlind) && isId && room > 0n) start += room < LEAD ? room : LEAD;
    const temporary = `pg_temp.rowgraft_sequence_${temporaries.size}`;
    await connection.query(
      `create temporary sequence ${temporary} increment ${step} minvalue ${least} maxvalue ${most} start ${start};
       grant all on sequence ${temporary} to public`,
    );
    return temporary;
  }

  /** The column with each sequence in its default replaced by a temporary sequence. */
  async function replaced(table: TypeSpec, column: ColumnSpec): Promise<ColumnSpec> {
    const original = column.defaultSql ?? '';
    const temporaryByCall = new Map<string, string>();
    for (const [call, quotedName] of original.matchAll(NEXTVAL)) {
      const name = quotedName!.replaceAll("''", "'");
      const temporary = temporaries.get(name) ?? (await temporaryFor(name, table, column));
      temporaries.set(name, temporary);
      temporaryByCall.set(call, temporary);
    }
    const [firstTemporary] = temporaryByCall.values();
    if (firstTemporary === undefined) return column;
    const defaultSql = original.replace(NEXTVAL, (call) => `nextval(${literal(temporaryByCall.get(call)!)})`);
    const sequence = column.sequence && { ...column.sequence, name: firstTemporary, usable: true };
    return { ...column, defaultSql, sequence, supplied: 'on insert' };
  }

  async function copyOf(catalogue: readonly TypeSpec[]): Promise<TypeSpec[]> {
    const tables: TypeSpec[] = [];
    for (const table of catalogue) {
      const columns: ColumnSpec[] = [];
      for (const column of table.columns) {
        columns.push(othersToo || isWritten(table) ? await replaced(table, column) : column);
      }
      tables.push({ ...table, columns });
    }
    return tables;
  }

  // Files that share a catalogue also share its copy.
  const copyByCatalogue = new Map<readonly TypeSpec[], TypeSpec[]>();
  const copies: TypeSpec[][] = [];
  for (const catalogue of catalogues) {
    const copy = copyByCatalogue.get(catalogue) ?? (await copyOf(catalogue));
    copyByCatalogue.set(catalogue, copy);
    copies.push(copy);
  }
  return { catalogues: copies, warnings };
}
