import { isAscii, isUtf8 } from 'node:buffer';
import { StringDecoder } from 'node:string_decoder';
import { RowgraftError } from '../../errors.js';
import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { malformed } from '../../migrate/cells/source-row.js';
import { quoted } from '../../text.js';
import type { EncodingGuess, RawRow } from '../opened-file.js';
import { chunksOf, firstBytes, type Source } from '../source.js';

/** A file as text. */
export interface TextFile {
  readonly name: string;
  readonly encoding: string;
  readonly warnings: readonly Message[];
  /** For a refusal of the file. */
  readonly hints: readonly Message[];
  readonly guesses?: readonly EncodingGuess[];
  pieces(): AsyncGenerator<string>;
  /** Fails a row in whose `text` some bytes were no character. */
  checked(row: RawRow, text: string): RawRow;
}

const MARKS = [
  ['utf-32le', 'fffe0000'],
  ['utf-32be', '0000feff'],
  ['utf-8', 'efbbbf'],
  ['utf-16le', 'fffe'],
  ['utf-16be', 'feff'],
] as const;

/** A byte-order mark is certain, so it wins even over the setting. */
export async function openText(
  source: Source,
  setting: string | undefined,
  headings: readonly string[] = [],
): Promise<TextFile> {
  const start = await firstBytes(source);
  const marked = MARKS.find(([, mark]) => start.toString('hex', 0, 4).startsWith(mark))?.[0];
  const named = marked ?? (setting === undefined ? unmarkedUtf16(start) : await knownEncoding(setting));
  const isExact = (named ?? 'utf-8') === 'utf-8' && (await kindOfBytes(source)) !== 'other';
  const isOverruled = !marked && setting !== undefined && named !== 'utf-8' && (await kindOfBytes(source)) === 'utf-8';
  const declared = named || isExact ? undefined : await declaredEncoding(start);
  const guess =
    named || isExact || declared ? undefined : await (await import('./code-pages.js')).guessCodePage(source, headings);
  const encoding = named ?? declared ?? guess?.encoding ?? 'utf-8';
  const hints = guess ? [guess.warning] : [];
  const fault = malformed('bytes-not-in-encoding', { encoding });
  return {
    name: source.name,
    encoding,
    warnings: isOverruled ? [message('encoding-overruled', { encoding })] : hints,
    hints,
    guesses: guess?.guesses,
    pieces: () => decoded(source, encoding),
    checked: (row, text) => (isExact || !text.includes('\ufffd') ? row : { ...row, fault }),
  };
}

/** The one that an XML declaration or an HTML page names. */
async function declaredEncoding(start: Buffer): Promise<string | undefined> {
  const text = start.toString('latin1');
  const name = /^\s*</.test(text)
    ? /(?:^<\?xml[^>]*encoding|<meta[^>]*charset)\s*=\s*["']?([\w-]+)/i.exec(text)?.[1]
    : undefined;
  return name === undefined || /^utf-?(16|32)/i.test(name) ? undefined : knownEncoding(name).catch(() => undefined);
}

async function knownEncoding(name: string): Promise<string> {
  if (/^utf-?8(-sig|-bom)?$/i.test(name)) return 'utf-8';
  // As in browsers: files that claim to be Latin-1 hold Windows's quotes and euro sign, and never control codes.
  if (/^(latin-?1|iso-?8859-1|ansi)$/i.test(name)) return 'windows-1252';
  const { default: iconv } = await import('iconv-lite');
  if (iconv.encodingExists(name) && !/^(hex|base64)$/i.test(name)) return name;
  throw new RowgraftError(`input.encoding: there is no encoding ${quoted(name)}. Try utf-8, utf-16le or windows-1252.`);
}

/** Separators and line ends have a zero byte in UTF-16, always on the same side. */
function unmarkedUtf16(start: Buffer): string | undefined {
  const zeros = [0, 0];
  start.forEach((byte, at) => byte === 0 && zeros[at % 2]!++);
  const [even = 0, odd = 0] = zeros;
  if (Math.max(even, odd) < Math.max(4, start.length / 16) || Math.min(even, odd) * 4 > Math.max(even, odd))
    return undefined;
  const encoding = odd > even ? 'utf-16le' : 'utf-16be';
  // A cell that is padded with NULs has them side by side.
  return start.includes('\0\0\0') ? undefined : encoding;
}

async function kindOfBytes(source: Source): Promise<'ascii' | 'utf-8' | 'other'> {
  let allAscii = true;
  let rest = Buffer.alloc(0);
  for await (const chunk of chunksOf(source, 1 << 20)) {
    const bytes = rest.length === 0 ? chunk : Buffer.concat([rest, chunk]);
    let end = bytes.length;
    // The last character may go on in the next chunk.
    while (end > 0 && bytes.length - end < 4 && bytes[end - 1]! >= 0x80) if (bytes[--end]! >= 0xc0) break;
    if (!isUtf8(bytes.subarray(0, end))) return 'other';
    allAscii &&= isAscii(chunk);
    rest = Buffer.from(bytes.subarray(end));
  }
  return allAscii ? 'ascii' : isUtf8(rest) ? 'utf-8' : 'other';
}

async function* decoded(source: Source, encoding: string): AsyncGenerator<string> {
  const decoder =
    encoding === 'utf-8' ? new StringDecoder() : (await import('iconv-lite')).default.getDecoder(encoding);
  let [size, begun] = [0, false];
  for await (const bytes of chunksOf(source, source.chunkSize)) {
    const text = decoder.write(bytes);
    yield begun ? text : text.replace(/^\ufeff+/, '');
    size += bytes.length;
    begun ||= text !== '';
  }
  // iconv-lite drops half a character at the end of UTF-16 without a trace.
  yield (decoder.end() ?? '') + (/^utf-?16/i.test(encoding) && size % 2 === 1 ? '\ufffd' : '');
}

/** The start of a text: enough to hold its titles and its header. */
export async function headOf(text: TextFile, longestLine: number): Promise<string> {
  let [head, hasLine] = ['', false];
  for await (const piece of text.pieces()) {
    head += piece;
    hasLine ||= /[\r\n]/.test(piece);
    if (head.length > (hasLine ? HEAD_SIZE : longestLine)) break;
  }
  return head;
}

const HEAD_SIZE = 1_000_000;
