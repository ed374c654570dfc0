// Decides a column's decimal mark, or the order of its day and month, from its values. This is the only place that
// does: a run's survey, the matching of an upload and `init` all ask it.

import type { Reading } from '../../input/opened-file.js';
import { getOrAdd } from '../../maps.js';
import type { Example } from '../../messages/en/phrases.js';
import type { Column } from '../../model/types.js';
import { bareNumber } from '../../model/values/amounts.js';
import { type DateOrder, dateReadings, possibleOrders } from '../../model/values/date-notation.js';
import { ISO_DATE } from '../../model/values/dates.js';
import { isDated, isNumeric } from '../../model/values/notation.js';
import { type DecimalMark, plainNumber } from '../../model/values/number-notation.js';
import { clipped } from '../../text.js';

/** The two matters that a value can leave open. They have the names of the input settings that settle them. */
export type Matter = 'decimal' | 'dates';

/** One way outweighs the other once this many values show it for each value that shows the other. */
const CLEAR_MAJORITY = 10;
const MOST_SAMPLES = 3;

interface Tally {
  count: number;
  readonly first: Example;
}

/** A value that could be read in two ways, and a value for each way, if the column has both. */
export type Doubt = { readonly ambiguous: Example; readonly witnesses: readonly Example[] };

export interface Verdict {
  /** The way that the column's values show. Rows that go against it fail alone. */
  readonly shown?: string;
  /** The way in which a run reads the column: the one that is shown, or else the usual one, if there is a usual one. */
  readonly way?: string;
  /** Set if some value needs a way and there is none. A run is then refused. */
  readonly doubt?: Doubt;
}

/** What the values of one column show of one matter. */
export class NotationVotes {
  /** The first few values that could be read both ways. */
  readonly samples = new Set<string>();
  private readonly tallies = new Map<string, Tally>();
  private bothWays?: Tally;
  private readonly waysOf: (text: string) => readonly string[];
  private readonly usualWay?: string;

  constructor(
    readonly matter: Matter,
    { dialect }: Pick<Reading, 'dialect'>,
  ) {
    this.waysOf = matter === 'decimal' ? possibleMarks : possibleDateOrders;
    // Semicolons stand between cells in countries where the comma is the decimal mark, so there a point may well be
    // none. Dates have no usual order.
    if (matter === 'decimal' && dialect?.delimiter !== ';') this.usualWay = '.';
  }

  add(text: string, line: number): void {
    const ways = this.waysOf(text);
    const [way] = ways;
    if (way === undefined) return;
    const newTally = (): Tally => ({ count: 0, first: { value: clipped(text), line } });
    if (ways.length === 1) {
      getOrAdd(this.tallies, way, newTally).count++;
      return;
    }
    this.bothWays ??= newTally();
    this.bothWays.count++;
    if (this.samples.size < MOST_SAMPLES) this.samples.add(text);
  }

  /** Whether a run reads the column in some way even if no value shows one. */
  get hasUsualWay(): boolean {
    return this.usualWay !== undefined;
  }

  /** The first value that could be read both ways, if there is one. */
  get ambiguous(): Example | undefined {
    return this.bothWays?.first;
  }

  /** The value that shows a way, if it is the only one and settles several others. It may then be a slip. */
  loneVote(way: string): Example | undefined {
    const tally = this.tallies.get(way);
    return tally?.count === 1 && (this.bothWays?.count ?? 0) > 1 ? tally.first : undefined;
  }

  verdict(): Verdict {
    const { ambiguous } = this;
    const ranked = [...this.tallies].map(([way, tally]) => ({ way, ...tally })).sort((a, b) => b.count - a.count);
    const [most, least] = ranked;
    if (ambiguous && most && least && most.count < least.count * CLEAR_MAJORITY) {
      return { doubt: { ambiguous, witnesses: [most.first, least.first] } };
    }
    const way = most?.way ?? this.usualWay;
    return ambiguous && !way ? { doubt: { ambiguous, witnesses: [] } } : { shown: most?.way, way };
  }
}

/** The matter that a column's values can leave open, if any. */
export function matterOf(column: Column): Matter | undefined {
  if (isNumeric(column)) return 'decimal';
  return isDated(column) ? 'dates' : undefined;
}

/** The decimal marks with which a text is a number. There are none for a number that has no mark at all. */
function possibleMarks(text: string): DecimalMark[] {
  if (!/[.,]/.test(text)) return [];
  const number = bareNumber(text);
  return (['.', ','] as const).filter((mark) => plainNumber(number, mark) !== undefined);
}

/** The orders in which a text is a date. There are none for a date that is the same in both. */
function possibleDateOrders(text: string): DateOrder[] {
  const readings = ISO_DATE.test(text) ? undefined : dateReadings(text);
  return typeof readings !== 'object' || readings.dmy === readings.mdy ? [] : possibleOrders(readings);
}
