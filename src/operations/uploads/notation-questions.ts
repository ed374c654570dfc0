import type { LoadedMigration } from '../../input/migration/load.js';
import { amountIn, bareNumber } from '../../model/values/amounts.js';
import { dateReadings } from '../../model/values/date-notation.js';
import { plainNumber } from '../../model/values/number-notation.js';
import { someOf } from '../../text.js';
import { keyFor } from './headings.js';
import type { Answers, Question } from './matching.js';
import type { Finding } from './notation-findings.js';

const LONG_DATE = new Intl.DateTimeFormat('en-GB', { dateStyle: 'long', timeZone: 'UTC' });

function dateIn(text: string, order: 'dmy' | 'mdy'): string {
  const readings = dateReadings(text) as Record<typeof order, string>;
  return LONG_DATE.format(new Date(readings[order].slice(0, 10)));
}

/** With spaces between thousands, so that it cannot itself be read in two ways. */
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
 * What a file's values leave open. An answer holds for all the columns of all its entry's files, of which `shared` are
 * the findings. So what those settle is proposed, and a choice that goes against it says so, and is never recalled.
 */
export function notationQuestions(
  loaded: LoadedMigration,
  findings: readonly Finding[],
  shared: readonly Finding[],
  given: Answers['input'],
  isRecalled: boolean,
): Question[] {
  return NOTATION_SETTINGS.flatMap((setting) => {
    const open = findings.filter((one) => one.setting === setting && !one.way);
    const settled = shared.filter((one) => one.setting === setting && one.way);
    const against = (value: string): string[] => [
      ...new Set(
        settled
          .filter(({ way }) => way !== value)
          .map(({ file, column }) => (loaded.entry ? `${file}: ${column}` : column)),
      ),
    ];
    // No answer would be better than the usual way, if other columns bear that out.
    if (open.every(({ usual }) => usual && settled.some(({ way }) => way === usual))) return [];

    const texts = [...new Set(open.flatMap(({ samples }) => samples))].slice(0, 3);
    const choices = Object.entries(READINGS[setting]).map(([value, read]) => ({
      value,
      samples: texts.map((text) => `${text} is ${read(text)}`),
      ...(against(value).length > 0 && {
        warning: `This would also hold for ${someOf(against(value))}, whose values show the other way. They would be misread, or fail.`,
      }),
    }));
    const key = keyFor(loaded, setting);
    const isContested =
      against(given[key] ?? '').length > 0 || shared.some((one) => one.setting === setting && one.isMixed);
    const answer = isRecalled && isContested ? undefined : given[key];
    const proposed =
      settled.length > 0
        ? choices.find(({ warning }) => !warning)?.value
        : shared.every((one) => one.setting !== setting || one.usual)
          ? open[0]!.usual
          : undefined;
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
