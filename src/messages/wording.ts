// The shape of an entry of the catalogue, and the functions with which the files in `en/` declare their entries.

import type { Message } from './message.js';

/** The parts of a message's text. They are kept apart because different readers get different parts. */
export interface Words {
  /** What is wrong. Everyone is shown this. */
  readonly problem: string;
  /** What the person who has the file can do about it. Everyone is shown this too. */
  readonly remedy?: string;
  /** What someone with the migration or a terminal can do. Only this part may name a setting, a flag or a command. */
  readonly advice?: string;
}

/** Gives the text of a message that is an argument of another, for the same reader. */
export type Say = (message: Message) => string;

/** One entry of the catalogue. */
export interface Wording<Args> {
  /**
   * The parts of a `clause` are joined into one line: "problem: remedy, or advice". The parts of `sentences` are whole
   * sentences, and follow each other. The parts of `lines` each begin a line, for a problem that is itself a list.
   */
  readonly form: 'clause' | 'sentences' | 'lines';
  words(args: Args, say: Say): Words;
  /** For a row's fault: the arguments that differ from row to row. Rows that agree on the others share a cause. */
  readonly rowArgs?: readonly string[];
  /** For a row's fault: the broken rule, without the row's values. By default it is the problem. */
  cause?(args: Args): string;
}

export function clause<Args extends object>(words: (args: Args, say: Say) => Words): Wording<Args> {
  return { form: 'clause', words };
}

export function sentences<Args extends object>(words: (args: Args, say: Say) => Words): Wording<Args> {
  return { form: 'sentences', words };
}

export function lines<Args extends object>(words: (args: Args, say: Say) => Words): Wording<Args> {
  return { form: 'lines', words };
}

/** Declares a fault whose text quotes the row. The type of `cause` keeps the row's values out of its group's name. */
export function rowFault<Args extends object, const RowArg extends keyof Args & string>(entry: {
  readonly words: (args: Args) => Words;
  readonly rowArgs: readonly RowArg[];
  readonly cause: (args: NoInfer<Omit<Args, RowArg>>) => string;
}): Wording<Args> {
  return { form: 'clause', ...entry };
}
