import { RowgraftError } from '../../errors.js';
import { quoted } from '../../text.js';

/** A text that its column cannot take. `rule` reads on from the value: "is not a whole number". */
export class InvalidValue extends RowgraftError {
  readonly rule: string;

  constructor(text: string, rule: string) {
    super(`${quoted(text)} ${rule}`);
    this.rule = rule;
  }
}
