import { createHash } from 'node:crypto';
import { type FlatNode, keyText, linkedNode } from '../../graph/flat/node.js';
import { canMatchOn } from '../../model/key-equality.js';
import { type Column, columnsSetBy, type RecordType, scopeText } from '../../model/types.js';
import { comparableText } from '../../model/values/canonical.js';
import { ID_KEY, storedColumns } from '../../model/virtual-columns.js';
import { recordOf } from '../state/node-state.js';
import { isLoose, type WritePlan } from '../plan/write-plan.js';
import type { Miss, RowApplier } from './apply-row.js';

/**
 * Signatures name records that may not exist yet, by the values that a row gives them. They decide which rows wait
 * behind which, and the order in which waiting rows are tried. Whether a record exists is still the match's to say.
 */
export interface Signatures {
  readonly targets: readonly string[];
  readonly needs: readonly string[];
  readonly provides: readonly string[];
}

const LONGEST = 100;
const DEEPEST = 4;

function signature(
  type: RecordType,
  columns: readonly Column[],
  read: (column: Column, index: number) => string | null,
): string {
  const parts = columns.map((column, index) => [column.name, folded(type, column, read(column, index))] as const);
  const text = JSON.stringify([type.name, ...parts.sort(([a], [b]) => (a < b ? -1 : 1)).flat()]);
  return text.length > LONGEST ? createHash('sha256').update(text).digest('base64') : text;
}

/** Errs towards equal where only the database could tell, which at worst makes a row wait needlessly. */
function folded(type: RecordType, column: Column, text: string | null): string | null {
  if (text === null) return null;
  const loose =
    isLoose({ column }) || type.keys.some(({ parts }) => parts.some((part) => part.column === column && isLoose(part)));
  return loose ? text.normalize('NFKD').replace(/\p{M}/gu, '').trim().toLowerCase() : comparableText(column, text);
}

/** The node's text for a column. For a foreign key with a generated value, that is the identity of its record. */
function textOf(node: FlatNode, column: Column, depth: number): string | null {
  const { shape } = node;
  const own = scopeText(shape.type, column) ?? keyText(node.values[shape.columns.indexOf(column)]);
  if (own !== undefined || depth > DEEPEST) return own ?? null;
  const position = shape.links.findIndex(
    (link, at) => linkedNode(node.links[at]) && columnsSetBy(link).includes(column),
  );
  const other = linkedNode(node.links[position]);
  if (!other) return null;
  const { columns, referencedColumns: targets, fixed } = shape.links[position]!.foreignKey;
  if (!columns.includes(column)) return fixed.find((value) => value.column === column)!.text;
  return (
    textOf(other, targets[columns.indexOf(column)]!, depth + 1) ??
    keySignatures(other, depth + 1)[0] ??
    signatureOn(other, other.shape.columns, depth + 1)
  );
}

function signatureOn(node: FlatNode, columns: readonly Column[], depth = 0): string {
  return signature(node.shape.type, columns, (column) => textOf(node, column, depth));
}

function completeKeys(type: RecordType, read: (column: Column) => string | null): string[] {
  return [ID_KEY, ...type.keys]
    .filter((key) => canMatchOn(key, (column) => read(column) !== null))
    .map(({ columns }) => signature(type, columns, read));
}

function keySignatures(node: FlatNode, depth = 0): string[] {
  return completeKeys(node.shape.type, (column) => textOf(node, column, depth));
}

/** The row's target, by the keys that the row gives and by those of the record that it matched. */
export function targetSignatures({ graph }: RowApplier): string[] {
  const target = graph[0]!;
  const record = recordOf(target);
  const known = (column: Column): string | null => {
    const value = record?.values[column.index];
    return typeof value === 'string' ? value : null;
  };
  return [...new Set([...keySignatures(target), ...completeKeys(target.shape.type, known)])];
}

function needSignature({ node, columns, type, targets }: Miss): string {
  return signature(type, targets, (_, index) => textOf(node, columns[index]!, 0));
}

/** The signatures under which other rows could be looking for the records that this one would save. */
function providedSignatures({ graph, misses }: RowApplier, writePlan: WritePlan): string[] {
  const missing = new Set(
    misses
      .filter(({ node, type, columns, targets }) => type === node.shape.type && columns === targets)
      .map(({ node }) => node),
  );
  return graph.flatMap((node) => {
    if (node.shape.mode === 'find' || missing.has(node)) return [];
    const byValues = writePlan.shapes.filter(({ type, unkeyed }) => type === node.shape.type && unkeyed === 'values');
    const valueColumns = byValues.map(({ columns, fields, links, plannedLinks }) => [
      ...new Set([
        ...storedColumns(columns.slice(0, fields.length)),
        ...links.slice(0, plannedLinks).flatMap(columnsSetBy),
      ]),
    ]);
    return [...keySignatures(node), ...valueColumns.map((columns) => signatureOn(node, columns))];
  });
}

export function signaturesOf(applier: RowApplier, writePlan: WritePlan): Signatures {
  return {
    targets: targetSignatures(applier),
    needs: [...new Set(applier.misses.map(needSignature))],
    provides: [...new Set(providedSignatures(applier, writePlan))],
  };
}
