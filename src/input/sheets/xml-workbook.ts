// Rewrites the parts of an XML workbook (Excel 2003's format) that SheetJS would misread.

const TYPED_VALUE = /(Type=["'])(Number|DateTime|Boolean)(["'](?: ?\/>|>([^<]*)))/g;
/** A time with no date is written on this day. */
const FIRST_DAY = '1899-12-31';

export function forSheetJs(text: string): string {
  // SheetJS takes a text with no XML declaration for HTML.
  const declared = text.startsWith('<?xml') ? text : `<?xml version="1.0"?>${text}`;
  return declared
    .split('<![CDATA[')
    .map((section, index) => (index === 0 ? section : escapedSection(section)))
    .join('')
    .replace(/&#(x[\da-f]{5,6}|\d{5,7});/gi, wideCharacter)
    .replace(TYPED_VALUE, (whole, before: string, type: string, after: string, value: string | undefined = '') =>
      isOfType(type, value.trim()) ? whole : `${before}String${after}`,
    );
}

/** Turns the CDATA at the start of `section` into escaped text, because SheetJS takes CDATA for a tag. */
function escapedSection(section: string): string {
  const end = section.indexOf(']]>');
  if (end === -1) throw new Error('a CDATA section is not closed');
  const text = section.slice(0, end).replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
  return text + section.slice(end + 3);
}

/** Resolves the numeric entity of a character such as an emoji, whose number SheetJS would cut to 16 bits. */
function wideCharacter(entity: string, digits: string): string {
  const code = Number(`0${digits}`);
  return code > 0xffff && code <= 0x10_ffff ? String.fromCodePoint(code) : entity;
}

/**
 * Whether a value fits its declared type. SheetJS would turn any other value into 0, NaN or a negative count of days,
 * so such a value is declared a string instead.
 */
function isOfType(type: string, value: string): boolean {
  if (type === 'Number') return value !== '' && !Number.isNaN(Number(value));
  return type === 'DateTime' ? value >= FIRST_DAY : value !== '';
}
