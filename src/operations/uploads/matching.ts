// The types of the Match step: what the user is asked about an upload, and what they answer.

import type { MessageArgs } from '../../messages/message.js';

/** What a user says of a file, as `--column` and `--input` would. An empty heading leaves its column out. */
export interface Answers {
  readonly columns: Readonly<Record<string, string>>;
  readonly input: Readonly<Record<string, string>>;
}

/** A column that the migration reads. */
export interface ColumnMatch {
  readonly name: string;
  /** The key under which an answer to this is given. */
  readonly key: string;
  readonly optional: boolean;
  /** The file's heading for the column. It is empty if the column is left out, and null if no heading was found. */
  readonly heading: string | null;
  /** How the heading was found. */
  readonly by: 'name' | 'likeness' | 'answer' | null;
}

export const SETTINGS = ['sheet', 'header', 'encoding', 'dates', 'decimal', 'percent'] as const;
export type Setting = (typeof SETTINGS)[number];

export interface Choice {
  readonly value: string;
  /** How some of the file reads with this choice. */
  readonly samples: readonly string[];
  /** What speaks against this choice. */
  readonly warning?: string;
}

/** A setting that the file leaves open. */
export interface Question {
  readonly setting: Setting;
  /** The key under which an answer to this is given. */
  readonly key: string;
  /** The columns that the question is about. It is empty if the question is about the whole file. */
  readonly columns: readonly string[];
  readonly choices: readonly Choice[];
  /** The answer given, or else the one that would be assumed. Null if there is neither. */
  readonly answer: string | null;
  /** The user has not answered the question, and should. */
  readonly isOpen: boolean;
}

export interface FileMatch {
  readonly name: string;
  readonly headings: readonly { readonly name: string; readonly samples: readonly string[] }[];
  readonly columns: readonly ColumnMatch[];
  readonly questions: readonly Question[];
}

/** How an upload's files fit its migration. */
export interface Matching {
  readonly files: readonly FileMatch[];
  /** The answers that were given or remembered, with the proposals. Send these on to the check. */
  readonly answers: Answers;
  /** Some of the answers are those for an earlier file with these headings. */
  readonly isRemembered: boolean;
  /** Something is proposed or unanswered, so a person should look. */
  readonly isOpen: boolean;
  /** Why the upload could not be loaded with these answers: as text, and then as data. */
  readonly refusal: string | null;
  readonly refusalId: string | null;
  readonly refusalArgs: MessageArgs | null;
}
