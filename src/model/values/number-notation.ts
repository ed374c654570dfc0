export type DecimalMark = '.' | ',';

/** A number as programs write it. */
export const PLAIN_NUMBER = /^[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?$/i;

/** Groups are of three digits, or in the Indian way of two and then three. One number has one group mark. */
function grammar(point: string, group: string): RegExp {
  const grouped = `[1-9]\\d{0,2}([${group}\\s'’])(?:(?:\\d{3}\\3)*|(?:\\d\\d\\3)+)\\d{3}`;
  return new RegExp(`^([-+−]?)(${grouped}|\\d*)(${point}\\d*)?(e[-+]?\\d+)?$`, 'i');
}

const GRAMMARS = { '.': grammar('\\.', ','), ',': grammar(',', '.') };

/** The plain form of a number that is written with this decimal mark. Undefined if it is not one. */
export function plainNumber(text: string, mark: DecimalMark): string | undefined {
  // Accounting systems put the minus last.
  const signed = text.endsWith('-') ? `-${text.slice(0, -1)}` : text;
  const [, sign, whole = '', group, fraction = '', exponent = ''] = GRAMMARS[mark].exec(signed) ?? [];
  if (whole === '' && fraction.length < 2) return undefined;
  const digits = group === undefined ? whole : whole.replaceAll(group, '');
  return `${sign === '−' ? '-' : sign}${digits}${fraction.replace(',', '.')}${exponent}`;
}
