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
/** chardet names the ISO code page unless it meets a byte that only Windows's has. These two agree on the rest. */
const WINDOWS_NAMES: Readonly<Record<string, string>> = { 'ISO-8859-1': WESTERN, 'ISO-8859-9': 'windows-1254' };
const LATIN = /^(windows-125[0247]|ISO-8859-2)$/;
/** Fewer accented letters than this say nothing of their language. */
const ENOUGH_LETTERS = 12;

/** Tried after those that chardet offers, which knows only some. */
const COMMON = [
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
/** What another code page's bytes hardly ever spell when read as UTF-8: an accented letter or a sign, or a word of one script. */
const LIKELY_UTF8 =
  /[\u00a0-\u017f\u2010-\u2122]|\p{Script=Cyrillic}{3}|\p{Script=Greek}{3}|\p{Script=Hebrew}{3}|\p{Script=Arabic}{3}|[\u0900-\ud7ff]{2}/u;

interface Sample {
  /** The lines that are not UTF-8, as Latin-1. */
  sample: string;
  /** Counts of the stretches of bytes beyond ASCII. */
  utf8Runs: number;
  otherRuns: number;
  firstUtf8: number;
  firstOther: number;
}

/** The encoding of a file that is not UTF-8: one in which its `headings` are found, or else the likeliest. */
export async function guessCodePage(
  source: Source,
  headings: readonly string[],
): Promise<{ encoding: string; warning: Message; guesses: EncodingGuess[] }> {
  const { sample, utf8Runs, otherRuns, firstUtf8, firstOther } = await sampleOf(source);
  const ranked = rankedFor(sample);
  const start = await firstBytes(source, SAMPLE_BYTES);
  const sought = headings.map(looseHeading).filter((heading) => /\P{ASCII}/u.test(heading));
  const foundIn = (name: string): number => {
    const text = sought.length > 0 ? looseHeading(iconv.decode(start, name)) : '';
    return sought.filter((heading) => text.includes(heading)).length;
  };
  const [{ name: encoding, found }] = ranked
    .map((name) => ({ name, found: foundIn(name) }))
    .sort((a, b) => b.found - a.found) as [{ name: string; found: number }];
  const isSettled = found > foundIn('utf-8') && (utf8Runs === 0 || !LATIN.test(encoding));
  if (foundIn('utf-8') > found || (!isSettled && utf8Runs * 4 >= otherRuns)) {
    throw refusal('mixed-encodings', { file: source.name, line: firstOther });
  }
  const readings = new Map<string, string>();
  for (const name of [encoding, ...ranked])
    if (!readings.has(excerpt(sample, name))) readings.set(excerpt(sample, name), name);
  const guesses = [...readings].slice(0, 6).map(([sample, encoding]) => ({ encoding, sample }));
  const utf8Line = utf8Runs > 0 && LATIN.test(encoding) ? firstUtf8 : undefined;
  const warning = message('encoding-guessed', {
    encoding,
    sample: excerpt(sample, encoding),
    others: guesses.slice(1, 3),
    utf8Line,
  });
  return { encoding, guesses, warning };
}

/** The first words with letters beyond ASCII, as an encoding reads them. */
function excerpt(sample: string, encoding: string): string {
  const text = iconv.decode(Buffer.from(sample.slice(0, 4000), 'latin1'), encoding);
  const words = text.split(/[ \t\r\n,;|"<>]+/).filter((word) => /\P{ASCII}/u.test(word));
  return [...new Set(words)].slice(0, 3).join(' ').slice(0, 40);
}

/** The code pages in which all of the sample is text, the likeliest first. */
function rankedFor(sample: string): string[] {
  const high = sample.match(/[\x80-\xff]+/g) ?? [];
  const letters = high.join('').length;
  // Accents stand alone among ASCII letters, where other scripts fill whole words.
  const isLatin = letters < high.length * 2;
  const bytes = Buffer.from(sample, 'latin1');
  const fits = (name: string): boolean =>
    !/^(UTF|ASCII)/.test(name) && iconv.encodingExists(name) && !iconv.decode(bytes, name).includes('\ufffd');
  const guesses = chardet
    .analyse(bytes)
    .map(({ name, confidence }) => ({ name: WINDOWS_NAMES[name] ?? name, confidence }))
    .filter(({ name }) => fits(name));
  const western = guesses.find(({ name }) => name === WESTERN);
  const best = guesses.find(({ name }) => LATIN.test(name) === isLatin);
  const isClear = letters >= ENOUGH_LETTERS && (!isLatin || (best?.confidence ?? 0) > (western?.confidence ?? 0) * 1.3);
  const alike = guesses.filter(({ name }) => LATIN.test(name) === isLatin).map(({ name }) => name);
  return [...new Set([best && (isClear || !western) ? best.name : WESTERN, ...alike, ...COMMON.filter(fits)])];
}

function isLikelyUtf8(run: string): boolean {
  const text = Buffer.from(run, 'latin1').toString();
  const sound = text.replaceAll('\ufffd', '');
  // A stray byte may stand within a long word.
  return LIKELY_UTF8.test(sound) && Buffer.byteLength(sound) >= run.length - (run.length > 6 ? 2 : 0);
}

async function sampleOf(source: Source): Promise<Sample> {
  const found = { sample: '', utf8Runs: 0, otherRuns: 0, firstUtf8: 0, firstOther: 0 };
  let [line, rest] = [0, ''];
  const take = (text: string): void => {
    line++;
    const runs = text.match(/[\x80-\xff]+/g) ?? [];
    const isValid = runs.length === 0 || isUtf8(Buffer.from(text, 'latin1'));
    const likely = isValid ? runs.length : runs.filter(isLikelyUtf8).length;
    found.utf8Runs += likely;
    found.otherRuns += runs.length - likely;
    if (likely > 0) found.firstUtf8 ||= line;
    if (!isValid) {
      found.firstOther ||= line;
      found.sample += `${text.slice(Math.max(0, text.search(/[\x80-\xff]/) - 200)).slice(0, SAMPLE_BYTES)}\n`;
    }
  };
  for await (const bytes of chunksOf(source)) {
    const lines = (rest + bytes.toString('latin1')).split(/\r\n|\r(?!$)|\n/);
    rest = lines.pop()!;
    lines.forEach(take);
    // A line without end is judged in parts, each cut after an ASCII character.
    if (rest.length > SAMPLE_BYTES) {
      const cut = rest.length - /[\x80-\xff]{0,64}$/.exec(rest.slice(-64))![0].length;
      take(rest.slice(0, cut));
      [line, rest] = [line - 1, rest.slice(cut)];
    }
    if (found.sample.length > SAMPLE_BYTES) return found;
  }
  take(rest);
  return found;
}
