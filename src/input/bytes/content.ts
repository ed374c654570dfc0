// Tells a file's format from its first bytes or characters, and tells litter from data by its name.

import type { FileFormat } from '../../migrate/input-settings.js';

/**
 * Matches, in hex, the start of a compound file, or of the bare records that Excel 2 to 4 and some report tools write.
 */
const XLS = /^(d0cf11e0|09(00|02|04|08)(04|06|08|10)00)/;
const ZIP = /^504b0(304|506)/;
const PARQUET = '5041523115';
const HTML_START =
  /^(?:<\?xml[^>]*>\s*)?<(?:!doctype html|(?:html|head|body|meta|style|title|link|div|center|font|span|form|br|p|h\d)[\s/>])/i;

export function binaryFormat(start: Buffer): 'zip' | 'xls' | 'parquet' | undefined {
  const hex = start.toString('hex', 0, 5);
  if (ZIP.test(hex)) return 'zip';
  if (XLS.test(hex)) return 'xls';
  return hex === PARQUET ? 'parquet' : undefined;
}

/**
 * Tells the format of a text that begins with a tag. A CSV header such as `<DATE>,<OPEN>` also seems to begin with a
 * tag, but it closes none, and gives undefined.
 */
export function markupFormat(head: string): FileFormat | undefined {
  if (!/^\s*</.test(head)) return undefined;
  const start = head
    .slice(0, 100_000)
    .trimStart()
    .replace(/^(?:<!--.{0,2000}?-->\s*)+/s, '');
  if (/<(\w+:)?Workbook\s[^>]*urn:schemas-microsoft-com:office:spreadsheet/.test(start.slice(0, 4000))) return 'xls';
  if (/<office:document\s/.test(start.slice(0, 4000))) return 'ods';
  if (HTML_START.test(start) || /^(?:<\?xml[^>]*>\s*)?<table[\s>][^]*?<t[dh][\s>]/i.test(start)) return 'html';
  const isDeclared = /^<(\?xml|!doctype)/i.test(start);
  const isXml = isDeclared || (/^<[^<>]*>\s*(<|$)/.test(start) && /<\/|\/>/.test(start));
  return isXml ? 'xml' : undefined;
}

/**
 * Whether a path is a hidden, lock or thumbnail file, which an operating system or a spreadsheet leaves in a folder.
 */
export function isLitter(name: string): boolean {
  return /(^|\/)(\.(?!\/)|~\$|__MACOSX(\/|$)|Thumbs\.db$|desktop\.ini$)/i.test(name);
}
