// Guesses the code page of a text that is not UTF-8, or refuses the text if it is UTF-8 with stray bytes. Bytes are
// handled here as Latin-1 strings, which have one character for each byte. A run is a stretch of bytes beyond ASCII.

import { isUtf8 } from 'node:buffer';
import chardet from 'chardet';
import iconv from 'iconv-lite';
import { refusal } from '../../errors.js';
import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { looseHeading } from '../../migrate/cells/headings.js';
import type { EncodingGuess } from '../opened-file.js';
import { chunksOf, firstBytes, type Source } from '../source.js';

const WESTERN = 'windows-1252';
const SAMPLE_BYTES = 64_000;
/**
 * chardet names the ISO code page unless it meets a byte that only the Windows code page has. In these pairs, the two
 * agree on all other bytes.
 */
const WINDOWS_NAMES: Readonly<Record<string, string>> = { 'ISO-8859-1': WESTERN, 'ISO-8859-9': 'windows-1254' };
const LATIN = /^(windows-125[0247]|ISO-8859-2)$/;
/** Fewer accented letters than this say nothing of their language. */
const ENOUGH_LETTERS = 12;

/** The code pages to try after those that chardet offers, since chardet knows only some. */
const COMMON_CODE_PAGES = [
  WESTERN,
  'windows-1250',
  'windows-1251',
  'windows-1253',
  'windows-1254',
  'windows-1255',
  'windows-1256',
  'windows-1257',
  'windows-874',
  'GB18030',
  'Big5',
  'Shift_JIS',
  'EUC-KR',
  'EUC-JP',
  'KOI8-R',
  'ISO-8859-2',
  'cp866',
  'cp850',
  'cp852',
  'macintosh',
];
/**
 * Matches what another code page's bytes hardly ever spell when they are read as UTF-8: an accented letter, a sign, or
 * a word in one script.
 */
const LIKELY_UTF8 =
  /[\u00a0-\u017f\u2010-\u2122]|\p{Script=Cyrillic}{3}|\p{Script=Greek}{3}|\p{Script=Hebrew}{3}|\p{Script=Arabic}{3}|[\u0900-\ud7ff]{2}/u;

interface Sample {
  /** The bytes of the lines that are not valid UTF-8. */
  sample: string;
  /** How many runs look like UTF-8, and how many do not. */
  utf8Runs: number;
  otherRuns: number;
  firstUtf8Line: number;
  firstOtherLine: number;
}

/** Picks the code page in which the most of the mapped `headings` are found, or else the likeliest code page. */
export async function guessCodePage(
  source: Source,
  headings: readonly string[],
): Promise<{ encoding: string; warning: Message; guesses: EncodingGuess[] }> {
  const { sample, utf8Runs, otherRuns, firstUtf8Line, firstOtherLine } = await sampleOf(source);
  const ranked = rankedCodePages(sample);
  const start = await firstBytes(source, SAMPLE_BYTES);
  const sought = headings.map(looseHeading).filter((heading) => /\P{ASCII}/u.test(heading));
  const headingsFoundIn = (name: string): number => {
    const text = sought.length > 0 ? looseHeading(iconv.decode(start, name)) : '';
    return sought.filter((heading) => text.includes(heading)).length;
  };
  const { name: encoding, found } = ranked
    .map((name) => ({ name, found: headingsFoundIn(name) }))
    .reduce((best, next) => (next.found > best.found ? next : best));
  const isSettled = found > headingsFoundIn('utf-8') && (utf8Runs === 0 || !LATIN.test(encoding));
  if (headingsFoundIn('utf-8') > found || (!isSettled && utf8Runs * 4 >= otherRuns)) {
    throw refusal('mixed-encodings', { file: source.name, line: firstOtherLine });
  }
  const guesses = distinctGuesses(sample, [encoding, ...ranked]).slice(0, 6);
  const utf8Line = utf8Runs > 0 && LATIN.test(encoding) ? firstUtf8Line : undefined;
  const warning = message('encoding-guessed', {
    encoding,
    sample: excerpt(sample, encoding),
    others: guesses.slice(1, 3),
    utf8Line,
  });
  return { encoding, guesses, warning };
}

/** Keeps only the first of any encodings that read the sample alike. */
function distinctGuesses(sample: string, encodings: readonly string[]): EncodingGuess[] {
  const guesses = new Map<string, EncodingGuess>();
  for (const encoding of encodings) {
    const words = excerpt(sample, encoding);
    if (!guesses.has(words)) guesses.set(words, { encoding, sample: words });
  }
  return [...guesses.values()];
}

/** The sample's first words that have letters beyond ASCII, as an encoding reads them. */
function excerpt(sample: string, encoding: string): string {
  const text = iconv.decode(Buffer.from(sample.slice(0, 4000), 'latin1'), encoding);
  const words = text.split(/[ \t\r\n,;|"<>]+/).filter((word) => /\P{ASCII}/u.test(word));
  return [...new Set(words)].slice(0, 3).join(' ').slice(0, 40);
}

/** The code pages in which all of the sample is text, the likeliest first. */
function rankedCodePages(sample: string): string[] {
  const runs = sample.match(/[\x80-\xff]+/g) ?? [];
  const letters = runs.join('').length;
  // Accents stand alone among ASCII letters, where other scripts fill whole words.
  const isLatin = letters < runs.length * 2;
  const bytes = Buffer.from(sample, 'latin1');
  const fits = (name: string): boolean =>
    !/^(UTF|ASCII)/.test(name) && iconv.encodingExists(name) && !iconv.decode(bytes, name).includes('\ufffd');
  const guesses = chardet
    .analyse(bytes)
    .map(({ name, confidence }) => ({ name: WINDOWS_NAMES[name] ?? name, confidence }))
    .filter(({ name }) => fits(name));
  const western = guesses.find(({ name }) => name === WESTERN);
  const inScript = guesses.filter(({ name }) => LATIN.test(name) === isLatin);
  const [best] = inScript;
  const beatsWestern = (best?.confidence ?? 0) > (western?.confidence ?? 0) * 1.3;
  const isClear = letters >= ENOUGH_LETTERS && (!isLatin || beatsWestern);
  const first = best && (isClear || !western) ? best.name : WESTERN;
  return [...new Set([first, ...inScript.map(({ name }) => name), ...COMMON_CODE_PAGES.filter(fits)])];
}

function isLikelyUtf8(run: string): boolean {
  const text = Buffer.from(run, 'latin1').toString();
  const validText = text.replaceAll('\ufffd', '');
  // A stray byte may stand within a long word.
  return LIKELY_UTF8.test(validText) && Buffer.byteLength(validText) >= run.length - (run.length > 6 ? 2 : 0);
}

/** Reads lines until it has enough that are not UTF-8, and counts the runs on the way. */
async function sampleOf(source: Source): Promise<Sample> {
  const found = { sample: '', utf8Runs: 0, otherRuns: 0, firstUtf8Line: 0, firstOtherLine: 0 };
  let line = 0;
  let rest = '';
  const addLine = (text: string): void => {
    line++;
    const runs = text.match(/[\x80-\xff]+/g) ?? [];
    const isValid = runs.length === 0 || isUtf8(Buffer.from(text, 'latin1'));
    const utf8Runs = isValid ? runs.length : runs.filter(isLikelyUtf8).length;
    found.utf8Runs += utf8Runs;
    found.otherRuns += runs.length - utf8Runs;
    if (utf8Runs > 0) found.firstUtf8Line ||= line;
    if (!isValid) {
      found.firstOtherLine ||= line;
      const start = Math.max(0, text.search(/[\x80-\xff]/) - 200);
      found.sample += `${text.slice(start, start + SAMPLE_BYTES)}\n`;
    }
  };
  for await (const bytes of chunksOf(source)) {
    const lines = (rest + bytes.toString('latin1')).split(/\r\n|\r(?!$)|\n/);
    rest = lines.pop()!;
    lines.forEach(addLine);
    // A very long line is judged in parts. Each is cut after an ASCII character, so that no UTF-8 character is split.
    if (rest.length > SAMPLE_BYTES) {
      const tail = rest.slice(-64);
      const cut = rest.length - tail.length + tail.search(/[\x80-\xff]*$/);
      addLine(rest.slice(0, cut));
      // The rest is still on the same line.
      line--;
      rest = rest.slice(cut);
    }
    if (found.sample.length > SAMPLE_BYTES) return found;
  }
  addLine(rest);
  return found;
}
