// Reads numbers that have grouped digits or a decimal comma, such as `1.234,5` or `12'000`.

export type DecimalMark = '.' | ',';

/** A number as programs write it. */
export const PLAIN_NUMBER = /^[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?$/i;

/**
 * The pattern of a number with a given decimal mark. Digits are grouped in threes, or in the Indian way: twos, and then
 * a last three. A space or an apostrophe may stand for `group`, but one number uses the same mark throughout.
 */
function grammar(point: string, group: string): RegExp {
  const grouped = `[1-9]\\d{0,2}([${group}\\s'’])(?:(?:\\d{3}\\3)*|(?:\\d\\d\\3)+)\\d{3}`;
  return new RegExp(`^([-+−]?)(${grouped}|\\d*)(${point}\\d*)?(e[-+]?\\d+)?$`, 'i');
}

const GRAMMARS = { '.': grammar('\\.', ','), ',': grammar(',', '.') };

/**
 * Rewrites a number that has this decimal mark as programs write it. Returns undefined if the text is no such number.
 */
export function plainNumber(text: string, mark: DecimalMark): string | undefined {
  // Accounting systems put the minus last.
  const signed = text.endsWith('-') ? `-${text.slice(0, -1)}` : text;
  const [, sign, whole = '', group, fraction = '', exponent = ''] = GRAMMARS[mark].exec(signed) ?? [];
  if (whole === '' && fraction.length < 2) return undefined;
  const digits = group === undefined ? whole : whole.replaceAll(group, '');
  return `${sign === '−' ? '-' : sign}${digits}${fraction.replace(',', '.')}${exponent}`;
}
