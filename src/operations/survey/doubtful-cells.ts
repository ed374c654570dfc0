import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { textIn, type TypedCell } from '../../migrate/cells/source-row.js';
import type { Assignment } from '../../migrate/plan/parts.js';
import type { Plan } from '../../migrate/plan/plan.js';
import { isDated } from '../../model/values/notation.js';
import { likelyEpoch } from '../../model/values/unix-time.js';
import { clipped } from '../../text.js';
import { type Check, eachCell, fedAssignments } from './check.js';

/** A kind of value that is worth a warning. */
interface Doubt {
  /** Whether an assignment can have such values. */
  readonly applies: (assignment: Assignment) => boolean;
  readonly concerns: Check['concerns'];
  /** Whether a cell is such a value. */
  readonly fits: (cell: string | TypedCell, assignment: Assignment) => boolean;
  readonly warning: 'maybe-lost-digits' | 'backslashes-kept' | 'maybe-seconds';
}

/** Matches the backslash escapes that MySQL writes, but hardly ever a Windows path or a regex. */
export const ESCAPED = /^\\N$|^(?![[{]).*(\\["']|\\r\\n|\w\\\\\w|:\\\\)/s;

/**
 * The checks for values that load as they stand, though they may not be what was meant. Each warns once for a column.
 */
export function doubtfulCells(plan: Plan, isDelimited: boolean): Check[] {
  const { escape, epoch } = plan.migration.input;
  const doubts: Doubt[] = [
    {
      applies: ({ reader, column }) =>
        !reader.isKey && ['text', 'decimal', 'bigint', 'integer', 'json', 'array', 'other'].includes(column.kind),
      concerns: (text) => text.includes('+'),
      fits: (cell, { reader }) => reader.mayBeRounded(cell),
      warning: 'maybe-lost-digits',
    },
    {
      applies: ({ column }) => isDelimited && !escape && column.kind === 'text',
      concerns: (text) => text.includes('\\'),
      fits: (cell) => ESCAPED.test(textIn(cell)),
      warning: 'backslashes-kept',
    },
    {
      applies: ({ column }) => epoch === 'ms' && isDated(column),
      concerns: () => true,
      fits: (cell) => likelyEpoch(textIn(cell)) === 's',
      warning: 'maybe-seconds',
    },
  ];
  return doubts.flatMap(({ applies, concerns, fits, warning }): Check[] => {
    const assignments = fedAssignments(plan).filter(applies);
    const found = new Map<string, Message>();
    const add: Check['add'] = ({ cells, line }) => {
      for (const assignment of assignments) {
        const { name } = assignment.field;
        eachCell(assignment, cells, (cell) => {
          if (!found.has(name) && fits(cell, assignment))
            found.set(name, message(warning, { field: name, value: clipped(textIn(cell)), line }));
        });
      }
    };
    return assignments.length > 0 ? [{ concerns, add, warnings: () => [...found.values()] }] : [];
  });
}
