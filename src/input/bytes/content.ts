import type { FileFormat } from '../../migrate/input-settings.js';

/** The first bytes of a compound file, and of the bare records that Excel 2 to 4 and some report tools write. */
const XLS = /^(d0cf11e0|09(00|02|04|08)(04|06|08|10)00)/;
const HTML_START =
  /^(?:<\?xml[^>]*>\s*)?<(?:!doctype html|(?:html|head|body|meta|style|title|link|div|center|font|span|form|br|p|h\d)[\s/>])/i;

export function binaryFormat(start: Buffer): 'zip' | 'xls' | 'parquet' | undefined {
  const hex = start.toString('hex', 0, 5);
  if (/^504b0(304|506)/.test(hex)) return 'zip';
  if (XLS.test(hex)) return 'xls';
  return hex === '5041523115' ? 'parquet' : undefined;
}

/** The format of a text that begins with a tag. A header may too, as `<DATE>,<OPEN>` does, but it closes none. */
export function markupFormat(head: string): FileFormat | undefined {
  if (!/^\s*</.test(head)) return undefined;
  const start = head
    .slice(0, 100_000)
    .trimStart()
    .replace(/^(?:<!--.{0,2000}?-->\s*)+/s, '');
  if (/<(\w+:)?Workbook\s[^>]*urn:schemas-microsoft-com:office:spreadsheet/.test(start.slice(0, 4000))) return 'xls';
  if (/<office:document\s/.test(start.slice(0, 4000))) return 'ods';
  if (HTML_START.test(start) || /^(?:<\?xml[^>]*>\s*)?<table[\s>][^]*?<t[dh][\s>]/i.test(start)) return 'html';
  return /^<(\?xml|!doctype)/i.test(start) || (/^<[^<>]*>\s*(<|$)/.test(start) && /<\/|\/>/.test(start))
    ? 'xml'
    : undefined;
}

/** What an operating system or a spreadsheet leaves in a folder. */
export function isLitter(name: string): boolean {
  return /(^|\/)(\.(?!\/)|~\$|__MACOSX(\/|$)|Thumbs\.db$|desktop\.ini$)/i.test(name);
}
