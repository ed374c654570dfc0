// Enforces `input.limits`, which keep a huge or hostile file from using up memory or disk. Every reader checks sizes as
// it goes.

import { refusal } from '../errors.js';
import { type InputSettings, type Limits, limitsOf } from '../migrate/input-settings.js';

/** The limit on expansion applies only to content that unpacks to more bytes than this. */
const FREE_EXPANSION = 64 << 20;

/** Checks one file against the limits, and refuses the file as soon as it breaks one. */
export class SizeCheck {
  readonly limits: Limits;

  constructor(
    readonly file: string,
    settings: InputSettings,
  ) {
    this.limits = limitsOf(settings);
  }

  /** Refuses the file if `amount` is over a limit. `isInQuotes` says that an unclosed quote may be the real cause. */
  check(setting: keyof Limits, amount: number, line?: number, isInQuotes?: boolean): void {
    const limit = this.limits[setting];
    if (amount <= limit) return;
    throw refusal('over-limit', { file: this.file, line, setting, limit, isInQuotes });
  }

  checkCells(texts: readonly string[], line: number): void {
    this.check('columns', texts.length, line);
    for (const { length } of texts) this.check('cellSize', length, line);
    const rowSize = texts.reduce((sum, { length }) => sum + length, 0);
    this.check('rowSize', rowSize, line);
  }

  /** Refuses a file whose content is too many times larger than its packed size, as a zip bomb's is. */
  checkExpansion(unpacked: number, packed: number): void {
    if (unpacked > FREE_EXPANSION) this.check('expansion', unpacked / packed);
  }
}
