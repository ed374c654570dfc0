// Finds the rows that look like totals, so that a run or `init` can warn of them. Such rows are seldom meant to be
// loaded.

import { type Cell, isBlank, type SourceRow, textIn } from '../migrate/cells/source-row.js';
import { bareNumber } from '../model/values/amounts.js';
import { plainNumber } from '../model/values/number-notation.js';

const TOTAL_WORD =
  '(?:grand |sub[- ]?|sous-)?totals?|sum|(?:gesamt|zwischen)?summe|(?:ins)?gesamt|totale|totaux|totaal|somme|suma|итого|всего|[合小総总][計计]';
/** A cell that holds only the word, perhaps with decoration: `** Total **`. */
const BARE_LABEL = new RegExp(`^[-*=> ]*(?:${TOTAL_WORD})[-*=<: ]*$`, 'i');
/** A cell that begins or ends with the word: `Total March`, but also a product such as `Total Care`. */
const LABEL_PHRASE = new RegExp(`^(?:${TOTAL_WORD})[ :]|[ -](?:${TOTAL_WORD}):?$`, 'i');

/** A quick test on a row's raw text. A row of totals either matches it or has no letters at all. */
export const MAY_BE_TOTALS = /tota[lau]|s[uo]m|gesamt|итого|всего|[計计]/i;

export interface TotalsRow {
  readonly line: number;
  /** The cell that calls the row a total, if there is one. */
  readonly label?: { readonly place: number; readonly text: string };
}

/** The most rows that are remembered, which is plenty for a warning. */
const MOST_NOTED = 1000;

/** A cell's number with a point as the decimal mark, and with a comma. Undefined stands for no number. */
function readingsOf(cell: Cell): (number | undefined)[] {
  const text = bareNumber(textIn(cell).trim());
  return (['.', ','] as const)
    .map((mark) => Number(plainNumber(text, typeof cell === 'string' ? mark : '.')))
    .map((value) => (Number.isNaN(value) ? undefined : value));
}

const isNumber = (cell: Cell): boolean => readingsOf(cell).some((value) => value !== undefined);

/** The sums and counts of one column's numbers. */
interface RunningSum {
  /** The sum since the last row of totals, which a subtotal would equal. */
  section: number;
  sectionCount: number;
  /** The sum since the first row, which a grand total would equal. */
  whole: number;
  wholeCount: number;
}

/** Allows for totals that were rounded to cents. */
const TOLERANCE = 0.011;

function isTotalOf(value: number | undefined, sum: RunningSum | undefined): boolean {
  if (!value || !sum) return false;
  const equals = (total: number, count: number): boolean => count > 1 && Math.abs(total - value) < TOLERANCE;
  return equals(sum.section, sum.sectionCount) || equals(sum.whole, sum.wholeCount);
}

/**
 * Works in one or two passes over the rows. `add` judges each row by its label. Where that leaves doubt, `addAgain`
 * checks whether a doubtful row's numbers are the sums of the rows above.
 */
export class TotalsFinder {
  /** The rows of totals, by line. */
  readonly found = new Map<number, TotalsRow>();
  /** A place at which a row of totals with no label is empty, by which `input.skip` could pick the row. */
  emptyPlace = 0;
  private readonly doubtful = new Map<number, TotalsRow>();
  /** Two sums for each place, one for each of the readings that `readingsOf` gives. */
  private readonly sums: RunningSum[] = [];

  /** Whether `addAgain` must be given every row. If very many rows are doubtful, the file merely has many gaps. */
  get needsSums(): boolean {
    return this.doubtful.size > 0 && this.doubtful.size < MOST_NOTED;
  }

  add({ line, cells }: SourceRow): void {
    const firstFilled = cells.findIndex((cell) => !isBlank(cell));
    const lastText = cells.findLastIndex((cell) => !isBlank(cell) && !isNumber(cell));
    const labelledAt = (place: number): TotalsRow => ({ line, label: { place, text: textIn(cells[place]).trim() } });
    const matches = (pattern: RegExp, place: number): boolean =>
      place !== -1 && pattern.test(textIn(cells[place]).trim().slice(0, 200));
    const endsInNumbers = cells.slice(lastText + 1).some((cell) => !isBlank(cell));
    const note = (rows: Map<number, TotalsRow>, row: TotalsRow): void => {
      if (rows.size < MOST_NOTED) rows.set(line, row);
    };
    if (matches(BARE_LABEL, firstFilled)) return note(this.found, labelledAt(firstFilled));
    if (!endsInNumbers) return;
    if (matches(BARE_LABEL, lastText) || (lastText === firstFilled && matches(LABEL_PHRASE, lastText))) {
      note(cells.some(isBlank) ? this.found : this.doubtful, labelledAt(lastText));
    } else if (matches(LABEL_PHRASE, firstFilled)) {
      note(this.doubtful, labelledAt(firstFilled));
    } else if (lastText === -1 && cells.some(isBlank)) {
      note(this.doubtful, { line });
    }
  }

  addAgain({ line, cells }: SourceRow): void {
    const readings = cells.flatMap(readingsOf);
    const doubtful = this.doubtful.get(line);
    if (doubtful) {
      if (this.holdsSums(doubtful, cells, readings)) this.found.set(line, doubtful);
      if (!doubtful.label && this.found.has(line)) this.emptyPlace = cells.findIndex(isBlank);
    }
    if (this.found.has(line)) this.beginSection();
    else this.addToSums(readings);
  }

  private holdsSums({ label }: TotalsRow, cells: readonly Cell[], readings: readonly (number | undefined)[]): boolean {
    const isSum = (index: number): boolean => isTotalOf(readings[index], this.sums[index]);
    const sumCount = cells.filter((_, place) => isSum(place * 2) || isSum(place * 2 + 1)).length;
    // In a row with no label, half of the numbers must be sums. The others may be averages, but in a table of numbers
    // a single one can equal a sum by chance.
    return sumCount > 0 && (label !== undefined || sumCount * 2 >= cells.filter(isNumber).length);
  }

  private beginSection(): void {
    // The array has holes, which `forEach` passes over.
    this.sums.forEach((sum) => {
      sum.section = 0;
      sum.sectionCount = 0;
    });
  }

  private addToSums(readings: readonly (number | undefined)[]): void {
    readings.forEach((value, index) => {
      if (value === undefined) return;
      const sum = this.sums[index] ?? { section: 0, sectionCount: 0, whole: 0, wholeCount: 0 };
      sum.section += value;
      sum.sectionCount++;
      sum.whole += value;
      sum.wholeCount++;
      this.sums[index] = sum;
    });
  }
}
