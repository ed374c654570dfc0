// The words in which the page asks about input settings, and shows the answers. Its users do not know the settings'
// names.

export const QUESTIONS: Readonly<Record<string, string>> = {
  sheet: 'Which sheet has the data?',
  header: 'Which row has the headings?',
  encoding: 'Which of these is spelt rightly?',
  dates: 'Which comes first in a date?',
  decimal: 'What stands before the decimals?',
  percent: 'How is a percentage stored?',
};

/** By a setting's name and value. */
const CHOICES: Readonly<Record<string, string>> = {
  'dates dmy': 'Day first',
  'dates mdy': 'Month first',
  'decimal .': 'A decimal point',
  'decimal ,': 'A decimal comma',
  'percent fraction': 'As a fraction',
  'percent number': 'As a number',
};

export function choiceText(setting: string, value: string): string {
  if (setting === 'header') return value.includes(':') ? `Rows ${value.replace(':', ' and ')}` : `Row ${value}`;
  return CHOICES[`${setting} ${value}`] ?? value;
}

const SUBJECTS: Readonly<Record<string, string>> = { header: 'headings', decimal: 'numbers', percent: 'percentages' };

/** One answer in a few words, such as `dates: day first`. In an export, the key begins with its file and a colon. */
export function answerText(key: string, value: string): string {
  const settingStart = key.lastIndexOf(':') + 1;
  const filePrefix = key.slice(0, settingStart);
  const setting = key.slice(settingStart);
  const choice = choiceText(setting, value);
  // A value with no wording of its own, such as a sheet's name, keeps its case.
  const shown = choice === value ? value : choice.toLowerCase();
  return `${filePrefix} ${SUBJECTS[setting] ?? setting}: ${shown}`.trim();
}
