// A workbook stores dates, times and percentages as plain numbers, and only a cell's number format tells them apart.
// This file reads those formats, and turns a stored number into the cell that the sheet shows.

import type { Cell } from '../../migrate/cells/source-row.js';
import { PLAIN_NUMBER } from '../../model/values/number-notation.js';
import { decimalText } from '../../model/values/numbers.js';
import { serialDate, serialTime } from '../../model/values/serial-dates.js';

/**
 * What a cell's number stands for. A numeric format means an ordinary number, and is the width to which zeros pad it,
 * as in a postcode. 0 means no padding.
 */
export type NumberFormat = 'date' | 'time' | 'duration' | 'percent' | number;

const SHOWN_DIGITS = 15;
const ANY_DECIMAL = { name: '', kind: 'decimal', sqlType: 'numeric', castType: 'numeric', nullable: true } as const;

/** The format of an id that a workbook uses without defining it, by ECMA-376 part 1, 18.8.30. */
export function builtInFormat(id: number): NumberFormat {
  const within = (...ranges: [from: number, to: number][]): boolean =>
    ranges.some(([from, to]) => id >= from && id <= to);
  if (id === 9 || id === 10) return 'percent';
  if (id === 46 || id === 79) return 'duration';
  if (within([18, 21], [32, 33], [45, 47], [75, 76], [78, 80])) return 'time';
  return within([14, 22], [27, 36], [50, 58], [71, 81]) ? 'date' : 0;
}

/** Reads a format code such as `dd/mm/yyyy` or `00000`. */
export function formatOf(code: string): NumberFormat {
  // Literal text, colours and conditions are dropped, and only the section for positive numbers counts.
  const placeholders = code
    .slice(0, 500)
    .replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general|am\/pm|a\/p/gi, '')
    .replace(/;.*/s, '');
  if (placeholders.includes('%')) return 'percent';
  if (/\[[hms]+\]/i.test(placeholders)) return 'duration';
  if (/[dy]/i.test(placeholders)) return 'date';
  if (/[hs]/i.test(placeholders)) return 'time';
  if (/m/i.test(placeholders) && !/[0#]/.test(placeholders)) return 'date';
  return /^0[-0 \\]{0,30}0$/.test(code) ? code.replace(/[^0]/g, '').length : 0;
}

/** Dates and times become ISO text, and other numbers get the digits that the sheet shows. */
export function numberCell(stored: string, format: NumberFormat, from1904: boolean): Cell {
  const value = Number(stored);
  if (!PLAIN_NUMBER.test(stored) || !Number.isFinite(value)) return { kind: 'error', text: stored };
  const isSmall = Math.abs(value) < 10 ** SHOWN_DIGITS;
  if (isSmall && (format === 'duration' || (format === 'time' && value < 1))) return serialTime(value);
  const date = typeof format === 'string' && format !== 'percent' && serialDate(value, from1904);
  if (date) return date;
  const shown = Number(value.toPrecision(SHOWN_DIGITS));
  // A longer number keeps its exponent, so that a column of whole numbers sees that it has lost digits.
  const text = isSmall ? decimalText(ANY_DECIMAL, String(shown)) : shown.toExponential().toUpperCase();
  if (format === 'percent' && isSmall) return { kind: 'number', text, isPercent: true };
  return { kind: 'number', text: typeof format === 'number' && /^\d+$/.test(text) ? text.padStart(format, '0') : text };
}
