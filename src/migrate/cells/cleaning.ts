import type { InputSettings } from '../input-settings.js';

const INVISIBLE = /[\s\u200b-\u200f\u202a-\u202e\u2060\u2066-\u2069]/;
/** The two joiners mean something in emoji and in scripts such as Persian, and nothing after a Latin letter. */
const ZERO_WIDTH =
  /[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]|(?<![\u0370-\uffff])[\u200c\u200d]/g;
const TEXT_FORMULA = /^="(?:[^"]|"")*"$/;
/** The longest text that a spreadsheet's formula can hold. */
const LONGEST_FORMULA = 8192;
const FIRST_ZERO_WIDTH = 0x200b;

/** Without spaces and zero-width characters at its ends. */
export function trimmed(given: string): string {
  const text = given.trim();
  if (!(text.charCodeAt(0) >= FIRST_ZERO_WIDTH || text.charCodeAt(text.length - 1) >= FIRST_ZERO_WIDTH)) return text;
  let [start, end] = [0, text.length];
  while (start < end && INVISIBLE.test(text[start]!)) start++;
  while (end > start && INVISIBLE.test(text[end - 1]!)) end--;
  return text.slice(start, end);
}

/** One spelling for texts that look alike. */
export function normalized(text: string): string {
  return text
    .replace(ZERO_WIDTH, '')
    .replace(/\p{Zs}/gu, ' ')
    .normalize('NFC');
}

/** Exports write `="007"` so that a spreadsheet keeps the zeros. */
export function withoutTextFormula(text: string): string {
  return text[0] === '=' && text.length <= LONGEST_FORMULA && TEXT_FORMULA.test(text)
    ? text.slice(2, -1).replaceAll('""', '"')
    : text;
}

/** A cell's text as the settings have it read. Spaces mean nothing around a number, so there `mustTrim` is set. */
export function cleaned(given: string, { trim, normalize }: InputSettings, mustTrim = false): string {
  const trims = trim !== false || mustTrim;
  let text = trims ? trimmed(given) : given;
  if (text[0] === '=') text = trims ? trimmed(withoutTextFormula(text)) : withoutTextFormula(text);
  return normalize ? normalized(text) : text;
}
