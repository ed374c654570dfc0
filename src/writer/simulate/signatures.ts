// Works out a row's signatures: the texts that name the records which the row is about, needs and provides, before
// those records exist. `Signatures` in outcomes.ts says what they are used for.

import { createHash } from 'node:crypto';
import { type FlatNode, keyText, linkedNode } from '../../graph/flat/node.js';
import { canMatchOn } from '../../model/key-equality.js';
import { type Column, columnsSetBy, type ForeignKey, type RecordType, scopeText } from '../../model/types.js';
import { comparableText } from '../../model/values/canonical.js';
import { ID_KEY, storedColumns } from '../../model/virtual-columns.js';
import type { Signatures } from '../outcomes.js';
import { isLoose, type WritePlan } from '../plan/write-plan.js';
import { recordOf } from '../state/node-state.js';
import type { Miss, RowApplier } from './apply-row.js';

/** A longer signature is replaced by its hash. */
const LONGEST_SIGNATURE = 100;
/** How many links are followed to find a foreign key's text. */
const MOST_LINKS = 4;

function signature(
  type: RecordType,
  columns: readonly Column[],
  read: (column: Column, index: number) => string | null,
): string {
  const parts = columns.map((column, index) => [column.name, folded(type, column, read(column, index))] as const);
  const text = JSON.stringify([type.name, ...parts.sort(([a], [b]) => (a < b ? -1 : 1)).flat()]);
  return text.length > LONGEST_SIGNATURE ? createHash('sha256').update(text).digest('base64') : text;
}

/**
 * The form in which a text is compared. Where only the database could tell, it errs towards equal, which at worst makes
 * a row wait needlessly.
 */
function folded(type: RecordType, column: Column, text: string | null): string | null {
  if (text === null) return null;
  const loose =
    isLoose({ column }) || type.keys.some(({ parts }) => parts.some((part) => part.column === column && isLoose(part)));
  return loose ? text.normalize('NFKD').replace(/\p{M}/gu, '').trim().toLowerCase() : comparableText(column, text);
}

/**
 * The node's text for a column. For a foreign key to a generated value, the text is the referenced record's signature.
 */
function textOf(node: FlatNode, column: Column, depth: number): string | null {
  const { shape } = node;
  const given = scopeText(shape.type, column) ?? keyText(node.values[shape.columns.indexOf(column)]);
  if (given !== undefined || depth > MOST_LINKS) return given ?? null;
  for (let position = 0; position < shape.links.length; position++) {
    const link = shape.links[position]!;
    const referenced = linkedNode(node.links[position]);
    if (referenced && columnsSetBy(link).includes(column)) {
      return foreignKeyText(link.foreignKey, column, referenced, depth);
    }
  }
  return null;
}

/** The text of one column of a foreign key that leads to the node `referenced`. */
function foreignKeyText(
  { columns, referencedColumns, fixed }: ForeignKey,
  column: Column,
  referenced: FlatNode,
  depth: number,
): string {
  if (!columns.includes(column)) return fixed.find((value) => value.column === column)!.text;
  return (
    textOf(referenced, referencedColumns[columns.indexOf(column)]!, depth + 1) ??
    keySignatures(referenced, depth + 1)[0] ??
    signatureOn(referenced, referenced.shape.columns, depth + 1)
  );
}

function signatureOn(node: FlatNode, columns: readonly Column[], depth = 0): string {
  return signature(node.shape.type, columns, (column) => textOf(node, column, depth));
}

/** A signature for each key of which `read` gives enough to match on. */
function completeKeys(type: RecordType, read: (column: Column) => string | null): string[] {
  return [ID_KEY, ...type.keys]
    .filter((key) => canMatchOn(key, (column) => read(column) !== null))
    .map(({ columns }) => signature(type, columns, read));
}

function keySignatures(node: FlatNode, depth = 0): string[] {
  return completeKeys(node.shape.type, (column) => textOf(node, column, depth));
}

/** The signatures of the row's target, by the keys that the row gives and by the keys of the record that it matched. */
export function targetSignatures({ graph }: RowApplier): string[] {
  const target = graph[0]!;
  const record = recordOf(target);
  const known = (column: Column): string | null => {
    const value = record?.values[column.index];
    return typeof value === 'string' ? value : null;
  };
  return [...new Set([...keySignatures(target), ...completeKeys(target.shape.type, known)])];
}

function needSignature({ node, columns, type, soughtColumns }: Miss): string {
  return signature(type, soughtColumns, (_, index) => textOf(node, columns[index]!, 0));
}

/** The signatures under which other rows could be looking for the records that this row would save. */
function providedSignatures({ graph, misses }: RowApplier, writePlan: WritePlan): string[] {
  const missing = new Set(
    misses
      .filter(({ node, type, columns, soughtColumns }) => type === node.shape.type && columns === soughtColumns)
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
