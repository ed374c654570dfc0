import { isCalendarDay } from '../../model/values/dates.js';

/**
 * Notices dates such as 24-03-05 that may have the year first. No file can settle that order, since such dates always
 * fit another too. It is likely if every date fits it, and the first number varies less than the last.
 */
export class YearFirstHint {
  private readonly firstNumbers = new Set<string>();
  private readonly lastNumbers = new Set<string>();
  private allFit = true;

  add(text: string): void {
    if (!this.allFit) return;
    const [, first, month, last] = /^(\d\d?)[-/.](\d\d?)[-/.](\d+)/.exec(text) ?? [];
    if (first === undefined || last === undefined) return;
    this.allFit = isCalendarDay(2000 + Number(first), Number(month), Number(last));
    this.firstNumbers.add(first);
    this.lastNumbers.add(last);
  }

  get isLikely(): boolean {
    return this.allFit && this.firstNumbers.size < this.lastNumbers.size;
  }
}
