import type { MessageArgs } from '../../messages/message.js';

/** What a user says of a file, as `--column` and `--input` would. An empty heading leaves its column out. */
export interface Answers {
  readonly columns: Readonly<Record<string, string>>;
  readonly input: Readonly<Record<string, string>>;
}

/** A column that the migration reads. */
export interface ColumnMatch {
  readonly name: string;
  /** Its name in the answers. */
  readonly key: string;
  readonly optional: boolean;
  /** Empty if it is left out, and null if none was found. */
  readonly heading: string | null;
  readonly by: 'name' | 'likeness' | 'answer' | null;
}

export const SETTINGS = ['sheet', 'header', 'encoding', 'dates', 'decimal', 'percent'] as const;
export type Setting = (typeof SETTINGS)[number];

export interface Choice {
  readonly value: string;
  /** How something in the file reads with it. */
  readonly samples: readonly string[];
  /** What speaks against it. */
  readonly warning?: string;
}

/** A setting that the file leaves open. */
export interface Question {
  readonly setting: Setting;
  /** Its name in the answers. */
  readonly key: string;
  /** The columns that it concerns, if only some. */
  readonly columns: readonly string[];
  readonly choices: readonly Choice[];
  /** The answer given, or else the one that would be assumed. Null if there is neither. */
  readonly answer: string | null;
  /** It has no answer, and should have. */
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
  /** What is shown: the answers that were given or remembered, with the proposals. */
  readonly answers: Answers;
  /** Some of them are those for an earlier file with these headings. */
  readonly isRemembered: boolean;
  /** Something is proposed or unanswered, so a person should look. */
  readonly isOpen: boolean;
  /** Why it could not be loaded with these answers. */
  readonly refusal: string | null;
  readonly refusalId: string | null;
  readonly refusalArgs: MessageArgs | null;
}
