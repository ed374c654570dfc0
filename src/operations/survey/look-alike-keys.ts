import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { normalized } from '../../migrate/cells/cleaning.js';
import { type SourceRow, textIn } from '../../migrate/cells/source-row.js';
import type { Plan } from '../../migrate/plan/plan.js';
import { clipped } from '../../text.js';
import { type Check, eachCell, fedAssignments } from './check.js';

const MOST_KEPT = 50_000;
/** The characters that normalising can change or remove. */
const MAY_DIFFER = /[\u0300-\uffff\xa0\xad]/;

/** Finds keys that differ only by invisible characters or by Unicode form, and so make two records. */
export function lookAlikeKeys(plan: Plan): Check[] {
  const keys = fedAssignments(plan).filter(
    ({ reader, column }) => reader.isKey && ['text', 'other'].includes(column.kind),
  );
  if (keys.length === 0 || plan.migration.input.normalize) return [];
  // To keep memory small, the first pass keeps only the keys that are not normalised, under their normalised form. A
  // second pass then looks for any other spelling of those.
  const unusual = new Map<string, { text: string; line: number }>();
  const warnings = new Map<string, Message>();
  const eachKey = ({ cells }: SourceRow, take: (name: string, text: string, plain: string) => void): void => {
    for (const key of keys)
      eachCell(key, cells, (cell) => {
        const text = textIn(cell);
        take(key.field.name, text, MAY_DIFFER.test(text) ? normalized(text) : text);
      });
  };
  const check: Check = {
    concerns: (text) => MAY_DIFFER.test(text),
    add: (row) =>
      eachKey(row, (_, text, plain) => {
        if (plain !== text && unusual.size < MOST_KEPT && !unusual.has(plain))
          unusual.set(plain, { text, line: row.line });
      }),
    needsAll: () => unusual.size > 0,
    addAgain: (row) =>
      eachKey(row, (name, text, plain) => {
        const twin = unusual.get(plain);
        if (!twin || twin.text === text || warnings.has(name)) return;
        const lines = [twin.line, row.line].sort((a, b) => a - b);
        warnings.set(name, message('look-alike-keys', { field: name, value: clipped(plain), lines }));
      }),
    warnings: () => [...warnings.values()],
  };
  return [check];
}
