import { getOrAdd } from '../../maps.js';
import type { Example } from '../../messages/en/phrases.js';
import { bareNumber } from '../../model/values/amounts.js';
import { dateReadings, possibleOrders } from '../../model/values/date-notation.js';
import { isCalendarDay, ISO } from '../../model/values/dates.js';
import { plainNumber } from '../../model/values/number-notation.js';
import { clipped } from '../../text.js';

/** One reading outweighs the other once this many values show it for each that does not. */
const CLEAR_MAJORITY = 10;

interface Tally {
  count: number;
  /** The first such value, with its line. */
  readonly example: Example;
}

/** What a column's values show of a matter that has two readings. */
export class NotationVotes<Way extends string> {
  private readonly tallies = new Map<Way | 'both', Tally>();

  /** The first few values that could be read both ways. */
  readonly samples = new Set<string>();

  /** `waysOf` gives the ways in which a value can be read, and none for one that reads the same in both. */
  constructor(private readonly waysOf: (text: string) => readonly Way[]) {}

  add(text: string, line: number): void {
    const ways = this.waysOf(text);
    const key = ways.length > 1 ? 'both' : ways[0];
    if (key === 'both' && this.samples.size < 3) this.samples.add(text);
    if (key !== undefined)
      getOrAdd(this.tallies, key, () => ({ count: 0, example: { value: clipped(text), line } })).count++;
  }

  /** A value that could be read both ways, if there is one. */
  get ambiguous(): Example | undefined {
    return this.tallies.get('both')?.example;
  }

  /** The value that settles several others, if it stands alone and so may be a slip. */
  loneVote(way: Way): Example | undefined {
    const tally = this.tallies.get(way);
    return tally?.count === 1 && (this.tallies.get('both')?.count ?? 0) > 1 ? tally.example : undefined;
  }

  /** The column's way, or else why there is none although a value needs one. Rows that go against it fail alone. */
  verdict(usual?: Way): { way?: Way; doubt?: { ambiguous: Example; witnesses: Example[] } } {
    const both = this.tallies.get('both');
    const [most, least] = [...this.tallies].filter(([way]) => way !== 'both').sort(([, a], [, b]) => b.count - a.count);
    if (both && most && least && most[1].count < least[1].count * CLEAR_MAJORITY) {
      return {
        doubt: { ambiguous: both.example, witnesses: [most[1].example, least[1].example] },
      };
    }
    const way = (most?.[0] as Way | undefined) ?? usual;
    return both && !way ? { doubt: { ambiguous: both.example, witnesses: [] } } : { way };
  }
}

export function decimalVotes(): NotationVotes<'.' | ','> {
  return new NotationVotes((text) => {
    if (!/[.,]/.test(text)) return [];
    const number = bareNumber(text);
    return (['.', ','] as const).filter((mark) => plainNumber(number, mark) !== undefined);
  });
}

export function dateOrderVotes(): NotationVotes<'dmy' | 'mdy'> {
  return new NotationVotes((text) => {
    const readings = ISO.test(text) ? undefined : dateReadings(text);
    return typeof readings !== 'object' || readings.dmy === readings.mdy ? [] : possibleOrders(readings);
  });
}

/** Tells dates such as 24-03-05 that fit the order which no file can settle, and whose first number varies the least. */
export class YearFirstHint {
  private readonly firsts = new Set<string>();
  private readonly lasts = new Set<string>();
  private fits = true;

  add(text: string): void {
    if (!this.fits) return;
    const [, first, month, last] = /^(\d\d?)[-/.](\d\d?)[-/.](\d+)/.exec(text) ?? [];
    if (last === undefined) return;
    this.fits = isCalendarDay(2000 + Number(first), Number(month), Number(last));
    this.firsts.add(first!);
    this.lasts.add(last);
  }

  get isLikely(): boolean {
    return this.fits && this.firsts.size < this.lasts.size;
  }
}
