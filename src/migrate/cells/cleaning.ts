// Removes from a cell's text what is not part of its value: spaces, invisible characters, and the `="..."` around a
// code.

import type { InputSettings } from '../input-settings.js';

const INVISIBLE = /[\s\u200b-\u200f\u202a-\u202e\u2060\u2066-\u2069]/;
/**
 * The characters that `normalize` drops. The two joiners matter in emoji and in scripts such as Persian, so they are
 * dropped only where they mean nothing, as after a Latin letter.
 */
const ZERO_WIDTH =
  /[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]|(?<![\u0370-\uffff])[\u200c\u200d]/g;
const TEXT_FORMULA = /^="(?:[^"]|"")*"$/;
/** The longest text that a spreadsheet's formula can hold. */
const LONGEST_FORMULA = 8192;
const FIRST_ZERO_WIDTH = 0x200b;

/** The text without spaces and zero-width characters at its ends. */
export function trimmed(given: string): string {
  const text = given.trim();
  const mayHaveInvisibleEnd =
    text.charCodeAt(0) >= FIRST_ZERO_WIDTH || text.charCodeAt(text.length - 1) >= FIRST_ZERO_WIDTH;
  if (!mayHaveInvisibleEnd) return text;
  let start = 0;
  let end = text.length;
  while (start < end && INVISIBLE.test(text.charAt(start))) start++;
  while (end > start && INVISIBLE.test(text.charAt(end - 1))) end--;
  return text.slice(start, end);
}

/** Gives texts that look alike one spelling: no zero-width characters, plain spaces, and Unicode form NFC. */
export function normalized(text: string): string {
  return text
    .replace(ZERO_WIDTH, '')
    .replace(/\p{Zs}/gu, ' ')
    .normalize('NFC');
}

/** Turns `="007"` into `007`. Exports write such a formula so that a spreadsheet keeps the zeros. */
export function withoutTextFormula(text: string): string {
  return text[0] === '=' && text.length <= LONGEST_FORMULA && TEXT_FORMULA.test(text)
    ? text.slice(2, -1).replaceAll('""', '"')
    : text;
}

/**
 * Cleans a cell's text as the settings say. `mustTrim` overrides `trim: false`, as for a number, where spaces mean
 * nothing.
 */
export function cleaned(given: string, { trim, normalize }: InputSettings, mustTrim = false): string {
  const trims = trim !== false || mustTrim;
  let text = trims ? trimmed(given) : given;
  if (text[0] === '=') text = trims ? trimmed(withoutTextFormula(text)) : withoutTextFormula(text);
  return normalize ? normalized(text) : text;
}
