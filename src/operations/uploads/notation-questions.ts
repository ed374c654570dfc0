// Makes the questions about dates, decimal marks and percentages that an upload leaves open. Each choice shows how some
// of the file's own values would be read with it.

import type { LoadedMigration } from '../../input/migration/load.js';
import { amountIn, bareNumber } from '../../model/values/amounts.js';
import { dateReadings } from '../../model/values/date-notation.js';
import { plainNumber } from '../../model/values/number-notation.js';
import { someOf } from '../../text.js';
import { keyFor } from './headings.js';
import type { Answers, Choice, Question } from './matching.js';
import type { Finding } from './notation-findings.js';

const LONG_DATE = new Intl.DateTimeFormat('en-GB', { dateStyle: 'long', timeZone: 'UTC' });

function dateIn(text: string, order: 'dmy' | 'mdy'): string {
  const readings = dateReadings(text) as Record<typeof order, string>;
  return LONG_DATE.format(new Date(readings[order].slice(0, 10)));
}

/** Writes a number with spaces between its thousands, so that the example cannot itself be read in two ways. */
function numberIn(text: string, mark: '.' | ','): string {
  const [whole = '', fraction] = plainNumber(bareNumber(text), mark)!.split('.');
  return fraction === undefined
    ? whole.replace(/\B(?=(\d{3})+$)/g, ' ')
    : `${whole}.${fraction} (about ${Math.round(Number(`${whole}.${fraction}`))})`;
}

function percentIn(text: string, power: number): string {
  const { number } = amountIn(text)!;
  return String(Number(`${plainNumber(number, '.') ?? plainNumber(number, ',')}e${power}`));
}

/** For each answer: how a value reads with it. */
const READINGS = {
  dates: { dmy: (text: string) => dateIn(text, 'dmy'), mdy: (text: string) => dateIn(text, 'mdy') },
  decimal: { '.': (text: string) => numberIn(text, '.'), ',': (text: string) => numberIn(text, ',') },
  percent: { fraction: (text: string) => percentIn(text, -2), number: (text: string) => percentIn(text, 0) },
};

export const NOTATION_SETTINGS = Object.keys(READINGS) as (keyof typeof READINGS)[];

/**
 * The questions for one file, whose findings are `findings`. An answer holds for every column of every file that shares
 * the file's migration, and `entryFindings` are the findings of them all. So the way that other columns show is
 * proposed. A choice that goes against them says so, and is never taken over from an earlier upload.
 */
export function notationQuestions(
  loaded: LoadedMigration,
  findings: readonly Finding[],
  entryFindings: readonly Finding[],
  given: Answers['input'],
  isRecalled: boolean,
): Question[] {
  return NOTATION_SETTINGS.flatMap((setting) => {
    const open = findings.filter((finding) => finding.setting === setting && !finding.shown);
    const ofSetting = entryFindings.filter((finding) => finding.setting === setting);
    const settled = ofSetting.filter(({ shown }) => shown);
    // There is nothing to ask if each open column has a usual way that another column bears out.
    if (open.every(({ usual }) => usual && settled.some(({ shown }) => shown === usual))) return [];

    const columnsAgainst = (way: string): string[] => {
      const against = settled.filter(({ shown }) => shown !== way);
      return [...new Set(against.map(({ file, column }) => (loaded.entry ? `${file}: ${column}` : column)))];
    };
    const texts = [...new Set(open.flatMap(({ samples }) => samples))].slice(0, 3);
    const choices = Object.entries(READINGS[setting]).map(([value, read]): Choice => {
      const samples = texts.map((text) => `${text} is ${read(text)}`);
      const against = columnsAgainst(value);
      if (against.length === 0) return { value, samples };
      const warning = `This would also hold for ${someOf(against)}, whose values show the other way. They would be misread, or fail.`;
      return { value, samples, warning };
    });

    const key = keyFor(loaded, setting);
    const isContested = columnsAgainst(given[key] ?? '').length > 0 || ofSetting.some(({ isMixed }) => isMixed);
    const answer = isRecalled && isContested ? undefined : given[key];
    const usual = ofSetting.every((finding) => finding.usual) ? open[0]?.usual : undefined;
    const proposed = settled.length > 0 ? choices.find(({ warning }) => !warning)?.value : usual;
    return {
      setting,
      key,
      columns: [...new Set(open.map(({ column }) => column))],
      choices,
      answer: answer ?? proposed ?? null,
      isOpen: answer === undefined,
    };
  });
}
