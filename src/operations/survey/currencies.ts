import { getOrAdd } from '../../maps.js';
import type { SourceRow } from '../../migrate/cells/source-row.js';
import type { Plan } from '../../migrate/plan/plan.js';
import { amountIn, LOCAL_SIGNS } from '../../model/values/amounts.js';
import { isNumeric } from '../../model/values/notation.js';
import { type Check, eachCell, type FedAssignment, fedAssignments } from './check.js';

/** Finds the currencies of each column of numbers. A column's only currency is dropped, but two make its rows fail. */
export class Currencies implements Check {
  /** For each column: the first two currencies that it has. */
  readonly found = new Map<string, Set<string>>();
  /** Some number has a currency, a percent sign or parentheses, which can hide its decimal mark from a quick look. */
  hasAmounts = false;
  private readonly numbers: readonly FedAssignment[];
  /** Matches the raw text of any row that could have an amount. */
  private readonly sign: RegExp;

  constructor(plan: Plan) {
    this.numbers = fedAssignments(plan).filter(({ column }) => isNumeric(column));
    const isIndirect = this.numbers.some(({ reader }) => !reader.readsCellAsItStands);
    const letters = `(?:[A-Z]{3}|${LOCAL_SIGNS})`;
    this.sign = isIndirect
      ? /(?:)/
      : new RegExp(`[$%(\\xa2-\\xa5\\u0100-\\uffff]|\\b${letters}[-+−.,\\s]*\\d|\\d[-)\\s]*${letters}\\b`);
  }

  concerns(text: string): boolean {
    return this.numbers.length > 0 && this.sign.test(text);
  }

  add({ cells }: SourceRow): void {
    for (const assignment of this.numbers) {
      eachCell(assignment, cells, (cell) => {
        const amount = typeof cell === 'string' ? amountIn(cell) : undefined;
        if (!amount) return;
        this.hasAmounts = true;
        if (!amount.currency) return;
        const found = getOrAdd(this.found, assignment.field.name, () => new Set());
        if (found.size < 2) found.add(amount.currency);
      });
    }
  }
}
