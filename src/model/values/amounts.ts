// Reads numbers as reports write them: with a currency, with a percent sign, or in the parentheses that mean negative.

/** A number, taken apart from what a report has put around it. */
export interface Amount {
  /** The number with its sign. Its decimal mark and grouping are still the file's. */
  readonly number: string;
  readonly currency?: string;
  readonly isPercent: boolean;
}

/** The signs of currencies that are written in letters other than their ISO code, as alternatives for a regex. */
export const LOCAL_SIGNS = 'kr|Kr|zł|Kč|Ft|lei|S?Fr|Rs|Rp|RM|руб|грн|лв|円|元|원';
const CURRENCY = `[A-Z]{0,3}\\p{Sc}|[A-Z]{3}|(?:${LOCAL_SIGNS})\\.?`;
const AMOUNT = new RegExp(
  `^(?<before>[-+−(\\s]*)(?<leading>${CURRENCY})?(?<within>[-+−(\\s]*)(?<digits>[.,]?\\d(?:[\\d.,'’\\s]*\\d)?)` +
    `(?<after>[-)\\s]*)(?<trailing>${CURRENCY}|%)?(?<last>[-)\\s]*)$`,
  'u',
);
const LONGEST_AMOUNT = 100;
/** The marks that may stand around the digits, and the sign that each means. */
const SIGNS = new Map([
  ['', ''],
  ['+', ''],
  ['-', '-'],
  ['−', '-'],
  ['()', '-'],
]);

let currencyCodes: Set<string> | undefined;

function isCurrencyCode(text: string): boolean {
  currencyCodes ??= new Set([...Intl.supportedValuesOf('currency'), 'RMB']);
  return currencyCodes.has(text);
}

/**
 * Reads a number that has a currency, a percent sign or enclosing parentheses. Returns undefined for any other text.
 */
export function amountIn(text: string): Amount | undefined {
  if (text.length > LONGEST_AMOUNT || !/[^-+\d.,]/.test(text)) return undefined;
  const parts = AMOUNT.exec(text)?.groups;
  if (!parts) return undefined;
  const { before, leading, within, digits, after, trailing, last } = parts;
  const marks = `${before}${within}${after}${last}`.replace(/\s/g, '');
  const sign = SIGNS.get(marks);
  const unit = leading ?? trailing;
  if (sign === undefined || (leading && trailing) || (!unit && marks !== '()')) return undefined;
  if (unit && /^[A-Z]{3}$/.test(unit) && !isCurrencyCode(unit)) return undefined;
  return {
    number: `${sign}${digits}`,
    currency: unit === '%' ? undefined : unit?.replace(/\.$/, ''),
    isPercent: unit === '%',
  };
}

/** The text without its currency, percent sign or parentheses. A text that is not an amount is returned as it is. */
export function bareNumber(text: string): string {
  return amountIn(text)?.number ?? text;
}
