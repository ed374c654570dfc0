// Before a simulation, has the database read the values that only it can: domains, json, arrays and intervals.

import type { DatabaseError } from 'pg';
import { type Fault, fault, messageOf } from '../../errors.js';
import { fieldOf, type FlatNode, type Given } from '../../graph/flat/node.js';
import { message } from '../../messages/catalogue.js';
import type { Column } from '../../model/types.js';
import { needsDatabase } from '../../model/values/canonical.js';
import { classifyError, isCheckViolation, isDatabaseError, isUntranslatable } from '../../postgres/errors.js';
import { isolateRefused } from '../../postgres/isolate.js';
import type { Connection, Text } from '../../postgres/sql.js';
import { canonicalTexts, domainRule } from '../../postgres/statements/lookups.js';
import { clipped } from '../../text.js';
import type { WriteRow } from '../outcomes.js';
import type { WritePlan } from '../plan/write-plan.js';

/** The database's own spelling of a text, or its reason for refusing the text. */
type Verdict = Text | Refusal;
type Refusal = { readonly refused: string; readonly rule?: string; readonly lacksCharacter: boolean };

/**
 * Replaces each value that only the database can read by the database's own spelling, so that the value compares with
 * what is stored. A refused value goes to `onRefused`, which by default fails its row.
 */
export async function normaliseValues(
  connection: Connection,
  writePlan: WritePlan,
  rows: readonly WriteRow[],
  onRefused: (row: WriteRow, refusal: Fault, node: FlatNode, position: number) => unknown = (row, refusal) =>
    (row.fault ??= refusal),
): Promise<void> {
  for (const column of new Set(writePlan.shapes.flatMap(({ columns }) => columns.filter(needsDatabase)))) {
    const uses = rows.flatMap((row) =>
      (row.graph ?? []).flatMap((node) => {
        const position = node.shape.columns.indexOf(column);
        const text = anyText(node.values[position]);
        return text === undefined ? [] : [{ row, node, position, text }];
      }),
    );
    const verdicts = await checkTexts(connection, column, [...new Set(uses.map(({ text }) => text))]);
    for (const { row, node, position, text } of uses) {
      const verdict = verdicts.get(text);
      if (typeof verdict === 'string') {
        node.values[position] = withText(node.values[position]!, verdict);
      } else if (verdict) {
        onRefused(row, refusedValue(fieldOf(node.shape, column), column, text, verdict), node, position);
      }
    }
  }
}

/** The text of a value, whether the row gives it or a default does. */
function anyText(value: Given<string> | undefined): string | undefined {
  if (typeof value === 'string') return value;
  if (!value) return undefined;
  return 'fill' in value ? value.fill : value.initial;
}

function withText(value: Given<string>, text: string): Given<string> {
  if (!value || typeof value === 'string') return text;
  return 'fill' in value ? { fill: text } : { initial: text };
}

async function checkTexts(connection: Connection, column: Column, texts: string[]): Promise<Map<string, Verdict>> {
  const verdicts = new Map<string, Verdict>();
  const read = async (group: readonly string[]): Promise<void> => {
    const spellings = await canonicalTexts(connection, column, group);
    spellings.forEach((spelling, index) => verdicts.set(group[index]!, spelling));
  };
  // An input function may refuse a text with any code. hstore's calls it an internal error, and ltree's a syntax error.
  const isRefusal = (error: unknown): boolean => isDatabaseError(error) && classifyError(error) !== 'transient';
  const refusals = await isolateRefused(connection, texts, read, isRefusal);
  // If the statement fails with no text at all, as when the type is gone, then no text is at fault.
  if (refusals.length > 0) await read([]);
  for (const { item, error } of refusals) {
    const rule = isCheckViolation(error) ? await domainRule(connection, error as DatabaseError) : undefined;
    verdicts.set(item, {
      refused: messageOf(error),
      rule,
      lacksCharacter: isUntranslatable(error) && /encoding/.test(messageOf(error)),
    });
  }
  return verdicts;
}

function refusedValue(
  field: string | null,
  column: Column,
  text: string,
  { refused, rule, lacksCharacter }: Refusal,
): Fault {
  const args = { field: field ?? column.name, value: clipped(text) };
  if (rule) return fault('constraint', field, message('broken-domain-rule', { ...args, rule }));
  const detail = refused.slice(0, 200);
  const data = lacksCharacter
    ? message('character-not-in-encoding', { ...args, detail })
    : message('not-valid-for-type', { ...args, sqlType: column.sqlType, detail });
  return fault('invalid-value', field, data);
}
