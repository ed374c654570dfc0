import { fullText } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';

/**
 * The database did not write exactly the records that it was given: another client changed one, or a trigger declined
 * it.
 */
export class NotWritten extends Error {
  constructor(readonly data: Message) {
    super(fullText(data));
  }
}
