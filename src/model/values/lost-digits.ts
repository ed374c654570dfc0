// Recognises long numbers, such as barcodes, that a spreadsheet has shortened to scientific notation.

const SCIENTIFIC = /(?<![\da-z.,])\d(?:[.,](\d+)e\+?|e\+)(\d{1,3})(?![\da-z])/i;
/** A spreadsheet turns to scientific notation at twelve digits, and sooner in a narrow column. */
const LEAST_EXPONENT = 7;

/** Whether a text holds a long number as a spreadsheet shortens it: `4.00638E+12`, but not the code `1E5`. */
export function hasLostDigits(text: string): boolean {
  if (!text.includes('E') && !text.includes('+')) return false;
  const [, fraction = '', exponent] = SCIENTIFIC.exec(text) ?? [];
  return Number(exponent) >= LEAST_EXPONENT && fraction.length < Number(exponent);
}
