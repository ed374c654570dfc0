// Reads dates and times as spreadsheets store them: as a count of days, called a serial, whose fraction is the time of
// day.

const HOUR_MS = 3_600_000;
const DAY_MS = 86_400_000;
const EPOCH_1900 = Date.UTC(1899, 11, 30);
const EPOCH_1904 = Date.UTC(1904, 0, 1);
const YEAR_10000 = Date.UTC(10_000, 0, 1);
/** Spreadsheets count a 29 February 1900, although 1900 was not a leap year. */
const PHANTOM_DAY = 60;

/**
 * A serial as an ISO date, with its time to the millisecond unless that is midnight. Undefined if it is out of range.
 */
export function serialDate(serial: number, from1904 = false): string | undefined {
  if (!(serial >= (from1904 ? 0 : 1))) return undefined;
  if (!from1904 && Math.floor(serial) === PHANTOM_DAY) return '1900-02-29';
  let epoch = EPOCH_1904;
  if (!from1904) epoch = serial < PHANTOM_DAY ? EPOCH_1900 + DAY_MS : EPOCH_1900;
  const moment = epoch + Math.round(serial * DAY_MS);
  if (moment >= YEAR_10000) return undefined;
  return new Date(moment)
    .toISOString()
    .slice(0, -1)
    .replace(/(T00:00:00)?\.000$/, '')
    .replace('T', ' ');
}

/** A count of days as hours, minutes and seconds, however many hours that is. */
export function serialTime(serial: number): string {
  const total = Math.round(Math.abs(serial) * DAY_MS);
  const sign = serial < 0 ? '-' : '';
  const hours = String(Math.floor(total / HOUR_MS)).padStart(2, '0');
  const minutesAndSeconds = new Date(total % HOUR_MS).toISOString().slice(13, -1).replace('.000', '');
  return `${sign}${hours}${minutesAndSeconds}`;
}
