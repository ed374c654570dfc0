// Settles a text file's encoding, and decodes the file piece by piece for the readers of CSV, JSON, XML and HTML.

import { isAscii, isUtf8 } from 'node:buffer';
import { StringDecoder } from 'node:string_decoder';
import { RowgraftError } from '../../errors.js';
import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { malformed } from '../../migrate/cells/source-row.js';
import { quoted } from '../../text.js';
import type { EncodingGuess, RawRow } from '../opened-file.js';
import { chunksOf, firstBytes, type Source } from '../source.js';

/** A file whose encoding is settled. */
export interface TextFile {
  readonly name: string;
  readonly encoding: string;
  readonly warnings: readonly Message[];
  /** What any refusal of the file must add: that its encoding was only guessed. */
  readonly hints: readonly Message[];
  readonly guesses?: readonly EncodingGuess[];
  pieces(): AsyncGenerator<string>;
  /** Returns the row with a fault if its `text` came from bytes that are not valid in the encoding. */
  checked(row: RawRow, text: string): RawRow;
}

const BYTE_ORDER_MARKS = [
  { encoding: 'utf-32le', hex: 'fffe0000' },
  { encoding: 'utf-32be', hex: '0000feff' },
  { encoding: 'utf-8', hex: 'efbbbf' },
  { encoding: 'utf-16le', hex: 'fffe' },
  { encoding: 'utf-16be', hex: 'feff' },
];

/** How many characters `headOf` reads, at the least, of a text that has lines. */
const HEAD_SIZE = 1_000_000;

/**
 * Settles the encoding by the first of these that applies: a byte-order mark, which is certain; the user's `setting`;
 * the zero bytes of UTF-16; being valid UTF-8; the file's own declaration; a guess, which the mapped `headings` help.
 */
export async function openText(
  source: Source,
  setting: string | undefined,
  headings: readonly string[] = [],
): Promise<TextFile> {
  const start = await firstBytes(source);
  const marked = BYTE_ORDER_MARKS.find(({ hex }) => start.toString('hex', 0, 4).startsWith(hex))?.encoding;
  const known = marked ?? (setting === undefined ? unmarkedUtf16(start) : await knownEncoding(setting));
  const isValidUtf8 = (known ?? 'utf-8') === 'utf-8' && (await kindOfBytes(source)) !== 'other';
  // The setting names another encoding for what looks like UTF-8. The setting holds, with a warning.
  const isOverruled = !marked && setting !== undefined && known !== 'utf-8' && (await kindOfBytes(source)) === 'utf-8';
  const isSettled = Boolean(known) || isValidUtf8;
  const declared = isSettled ? undefined : await declaredEncoding(start);
  let guess;
  if (!isSettled && !declared) {
    const { guessCodePage } = await import('./code-pages.js');
    guess = await guessCodePage(source, headings);
  }
  const encoding = known ?? declared ?? guess?.encoding ?? 'utf-8';
  const hints = guess ? [guess.warning] : [];
  const fault = malformed('bytes-not-in-encoding', { encoding });
  return {
    name: source.name,
    encoding,
    warnings: isOverruled ? [message('encoding-overruled', { encoding })] : hints,
    hints,
    guesses: guess?.guesses,
    pieces: () => decoded(source, encoding),
    checked: (row, text) => (isValidUtf8 || !text.includes('\ufffd') ? row : { ...row, fault }),
  };
}

/** The encoding that an XML declaration or an HTML page names, if it is known and can be true of these bytes. */
async function declaredEncoding(start: Buffer): Promise<string | undefined> {
  const text = start.toString('latin1');
  if (!/^\s*</.test(text)) return undefined;
  const name = /(?:^<\?xml[^>]*encoding|<meta[^>]*charset)\s*=\s*["']?([\w-]+)/i.exec(text)?.[1];
  return name === undefined || /^utf-?(16|32)/i.test(name) ? undefined : knownEncoding(name).catch(() => undefined);
}

async function knownEncoding(name: string): Promise<string> {
  if (/^utf-?8(-sig|-bom)?$/i.test(name)) return 'utf-8';
  // Latin-1 is read as browsers read it. Files that claim it hold the quotes and euro sign of Windows, and never
  // control codes.
  if (/^(latin-?1|iso-?8859-1|ansi)$/i.test(name)) return 'windows-1252';
  const { default: iconv } = await import('iconv-lite');
  if (iconv.encodingExists(name) && !/^(hex|base64)$/i.test(name)) return name;
  throw new RowgraftError(`input.encoding: there is no encoding ${quoted(name)}. Try utf-8, utf-16le or windows-1252.`);
}

/** Tells UTF-16 that has no byte-order mark. Its separators and line ends have a zero byte, always on the same side. */
function unmarkedUtf16(start: Buffer): string | undefined {
  let even = 0;
  let odd = 0;
  start.forEach((byte, index) => {
    if (byte !== 0) return;
    if (index % 2 === 0) even++;
    else odd++;
  });
  const hasEnoughZeros = Math.max(even, odd) >= Math.max(4, start.length / 16);
  const areOnOneSide = Math.min(even, odd) * 4 <= Math.max(even, odd);
  if (!hasEnoughZeros || !areOnOneSide) return undefined;
  const encoding = odd > even ? 'utf-16le' : 'utf-16be';
  // Zero bytes side by side are not UTF-16, but a cell that is padded with NULs.
  return start.includes('\0\0\0') ? undefined : encoding;
}

async function kindOfBytes(source: Source): Promise<'ascii' | 'utf-8' | 'other'> {
  let allAscii = true;
  let rest = Buffer.alloc(0);
  for await (const chunk of chunksOf(source, 1 << 20)) {
    const bytes = rest.length === 0 ? chunk : Buffer.concat([rest, chunk]);
    const end = startOfLastCharacter(bytes);
    if (!isUtf8(bytes.subarray(0, end))) return 'other';
    allAscii &&= isAscii(chunk);
    rest = Buffer.from(bytes.subarray(end));
  }
  if (allAscii) return 'ascii';
  return isUtf8(rest) ? 'utf-8' : 'other';
}

/** Where a last UTF-8 character begins that may go on in the next chunk. After an ASCII byte, this is the length. */
function startOfLastCharacter(bytes: Buffer): number {
  let start = bytes.length;
  while (start > 0 && bytes.length - start < 4) {
    const byte = bytes.readUInt8(start - 1);
    if (byte < 0x80) break;
    start--;
    const isLeadByte = byte >= 0xc0;
    if (isLeadByte) break;
  }
  return start;
}

async function* decoded(source: Source, encoding: string): AsyncGenerator<string> {
  const decoder =
    encoding === 'utf-8' ? new StringDecoder() : (await import('iconv-lite')).default.getDecoder(encoding);
  let size = 0;
  let hasBegun = false;
  for await (const bytes of chunksOf(source, source.chunkSize)) {
    const text = decoder.write(bytes);
    yield hasBegun ? text : text.replace(/^\ufeff+/, '');
    size += bytes.length;
    hasBegun ||= text !== '';
  }
  // iconv-lite drops half a character at the end of UTF-16 without a trace.
  const endsInHalf = /^utf-?16/i.test(encoding) && size % 2 === 1;
  yield (decoder.end() ?? '') + (endsInHalf ? '\ufffd' : '');
}

/** The start of a text: enough to hold its titles and its header. */
export async function headOf(text: TextFile, longestLine: number): Promise<string> {
  let head = '';
  let hasLine = false;
  for await (const piece of text.pieces()) {
    head += piece;
    hasLine ||= /[\r\n]/.test(piece);
    if (head.length > (hasLine ? HEAD_SIZE : longestLine)) break;
  }
  return head;
}
