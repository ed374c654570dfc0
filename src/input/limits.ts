import { refusal } from '../errors.js';
import { type InputSettings, type Limits, limitsOf } from '../migrate/input-settings.js';

/** Up to this size, a file may be as repetitive as it likes. */
const FREE_EXPANSION = 64 << 20;

/** Holds one file to the limits. */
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
    this.check(
      'rowSize',
      texts.reduce((sum, { length }) => sum + length, 0),
      line,
    );
  }

  checkExpansion(unpacked: number, packed: number): void {
    if (unpacked > FREE_EXPANSION) this.check('expansion', unpacked / packed);
  }
}
