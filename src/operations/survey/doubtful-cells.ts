import { isRounded } from '../../migrate/cells/conversion.js';
import { textIn, type TypedCell } from '../../migrate/cells/source-row.js';
import type { Assignment } from '../../migrate/plan/parts.js';
import type { Plan } from '../../migrate/plan/plan.js';
import { isDated } from '../../model/values/notation.js';
import { likelyEpoch } from '../../model/values/unix-time.js';
import { quoted } from '../../text.js';
import { type Check, eachCell, fedAssignments } from './check.js';

interface Doubt {
  readonly applies: (assignment: Assignment) => boolean;
  readonly concerns: Check['concerns'];
  readonly fits: (cell: string | TypedCell, assignment: Assignment) => boolean;
  /** It reads on from a value and its line. */
  readonly advice: string;
}

/** What MySQL writes, and a path or a regex hardly ever has. */
export const ESCAPED = /^\\N$|^(?![[{]).*(\\["']|\\r\\n|\w\\\\\w|:\\\\)/s;

/** Values that load as they stand, though they may not be what was meant. The first of each column is named. */
export function doubtfulCells(plan: Plan, isDelimited: boolean): Check[] {
  const { escape, epoch } = plan.migration.input;
  const doubts: Doubt[] = [
    {
      applies: ({ isKey, column }) =>
        !isKey && ['text', 'decimal', 'bigint', 'integer', 'json', 'array', 'other'].includes(column.kind),
      concerns: (text) => text.includes('+'),
      fits: (cell, { field }) => isRounded(cell, field),
      advice: 'may have lost digits in a spreadsheet. If they matter, export the column as text.',
    },
    {
      applies: ({ column }) => isDelimited && !escape && column.kind === 'text',
      concerns: (text) => text.includes('\\'),
      fits: (cell) => ESCAPED.test(textIn(cell)),
      advice:
        'is stored with its backslashes. If they are escapes, as MySQL writes them, set input.escape to backslash.',
    },
    {
      applies: ({ column }) => epoch === 'ms' && isDated(column),
      concerns: () => true,
      fits: (cell) => likelyEpoch(textIn(cell)) === 's',
      advice: 'is in January 1970. If it counts seconds, set input.epoch to s.',
    },
  ];
  return doubts.flatMap(({ applies, concerns, fits, advice }): Check[] => {
    const [assignments, found] = [fedAssignments(plan).filter(applies), new Map<string, string>()];
    const add: Check['add'] = ({ cells, line }) => {
      for (const assignment of assignments) {
        const { name } = assignment.field!;
        eachCell(plan, assignment, cells, (cell) => {
          if (!found.has(name) && fits(cell, assignment))
            found.set(name, `In ${quoted(name)}, ${quoted(textIn(cell))} on line ${line} ${advice}`);
        });
      }
    };
    return assignments.length > 0 ? [{ concerns, add, warnings: () => [...found.values()] }] : [];
  });
}
