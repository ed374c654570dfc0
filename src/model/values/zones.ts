// Turns a local time into a moment, for the times in a file that have no offset of their own (`input.timezone`).

import { getOrAdd } from '../../maps.js';

const DAY_MS = 86_400_000;
const MOST_DAYS_KEPT = 100_000;
const OFFSET = /([-+−])(\d\d)(?::?(\d\d))?(?::(\d\d))?$/;

/** The offset from UTC at the end of a text, in milliseconds. A text that ends in none gives 0. */
function offsetIn(text: string): number {
  const [, sign, hours = 0, minutes = 0, seconds = 0] = OFFSET.exec(text) ?? [];
  return (sign === '+' ? 1000 : -1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

/** A time zone by its IANA name, or a fixed offset. The constructor throws a `RangeError` for an unknown one. */
export class Zone {
  /** A fixed offset needs no formatter. */
  private readonly format?: Intl.DateTimeFormat;
  /**
   * The offset at the start of each day. Asking `Intl` for every value would take longer than all the other work on a
   * row.
   */
  private readonly offsetsByDay = new Map<number, number>();

  constructor(readonly name: string) {
    if (/^[-+](0\d|1[0-4])(:?[0-5]\d)?$/.test(name)) return;
    this.format = new Intl.DateTimeFormat('en-US', { timeZone: name, timeZoneName: 'longOffset' });
  }

  /**
   * The first moment at which the zone's clocks show a time, or undefined if the clocks skip that time. `clock` is the
   * time in milliseconds, read as if it were in UTC.
   */
  momentOf(clock: number): number | undefined {
    const day = Math.floor(clock / DAY_MS);
    const before = this.offsetOn(day - 1);
    const after = this.offsetOn(day + 2);
    if (before === after) return clock - before;
    const moments = [clock - before, clock - after].sort((a, b) => a - b);
    return moments.find((moment) => moment + this.offsetAt(moment) === clock);
  }

  private offsetOn(day: number): number {
    if (this.offsetsByDay.size > MOST_DAYS_KEPT) this.offsetsByDay.clear();
    return getOrAdd(this.offsetsByDay, day, () => this.offsetAt(day * DAY_MS));
  }

  private offsetAt(moment: number): number {
    return offsetIn(this.format?.format(moment) ?? this.name);
  }
}

export function isZone(name: string): boolean {
  try {
    return new Zone(name).name === name;
  } catch {
    return false;
  }
}
